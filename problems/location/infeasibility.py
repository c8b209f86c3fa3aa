"""Reasons for infeasibility that need no search."""

from collections.abc import Mapping

import numpy as np

import bnp
from bnp import inputs
from problems.location.compact import site_model
from problems.location.instance import Location


def plain_reason(problem: Location) -> str | None:
    demand, capacity = problem._whole_sizes()
    allowed = np.isfinite(problem.cost)
    for customer in np.flatnonzero(~(allowed & (demand <= capacity[:, None])).any(axis=0)):
        name = problem.label("customer", customer)
        if not allowed[:, customer].any():
            return f"no site may serve customer {name}"
        largest = problem.capacity[allowed[:, customer]].max()
        return (
            f"customer {name} fits no site: its demand is {problem.demand[customer]:.15g}, "
            f"and the largest capacity open to it is {largest:.15g}"
        )
    if reason := _contradiction(problem._counts(), len(capacity)):
        return reason
    largest = np.sort(problem.capacity)[::-1][: problem.max_open]
    if len(demand) and not len(largest):
        return "no site may open"
    if np.isfinite(largest).all() and inputs.exact_sum(largest) < inputs.exact_sum(problem.demand):
        return (
            f"the total demand of {problem.demand.sum():.15g} exceeds the total capacity of "
            f"{largest.sum():.15g} in the {len(largest)} sites that may open"
        )
    return None


def _contradiction(counts: Mapping[str, bnp.Count], sites: int) -> str | None:
    """Name limits on open sites that cannot all hold, none of them needlessly."""
    for name, count in counts.items():
        if count.lower > min(count.upper, len(count.blocks)):
            most = min(count.upper, len(count.blocks))
            return f"at least {count.lower} sites must open in {name}, but at most {most} can"
    if len(counts) == 1 or _can_hold(counts, sites):
        return None
    culprits = dict(counts)
    for name in counts:
        if not _can_hold(rest := {k: v for k, v in culprits.items() if k != name}, sites):
            culprits = rest
    return f"the limits on open sites contradict each other in {' and '.join(culprits)}"


def _can_hold(counts: Mapping[str, bnp.Count], sites: int) -> bool:
    model, _ = site_model([0.0] * sites, counts.values())
    model.hideOutput()
    model.setParams({"limits/nodes": 1000, "misc/catchctrlc": False})
    model.optimizeNogil()
    status = model.getStatus()
    model.free()
    return bool(status != "infeasible")
