"""Why an instance has no plan, and what it is short of."""

import math
from collections.abc import Mapping

import numpy as np

import bnp
from bnp import inputs
from problems._shared.shortfall import MOST_CHOICES, least_excess, listed
from problems.location.answers import amount, distance
from problems.location.compact import site_model
from problems.location.instance import Location


def plain_reason(run: bnp.Run, problem: Location) -> str | None:
    """Return a reason that needs no search, if there is one."""
    if (kept := len(problem.existing)) > problem.max_open:
        return f"{kept} sites are open already, but at most {problem.max_open} may be"
    return (
        _unserved_customer(problem)
        or _contradiction(run, problem._counts(), len(problem.capacity))
        or _too_little_capacity(problem)
    )


def closest_miss(problem: Location) -> str | None:
    """Say how many more sites, or else how much more capacity, would give a plan."""
    if problem._allowed._pair_count() > MOST_CHOICES or problem.cost.size > MOST_CHOICES**2:
        return None
    plain = problem._within(math.inf)
    if more := _more_sites(plain):
        near = "" if problem.max_distance is None else f" {_within(problem)}"
        return (
            f"serving every customer{near} takes {problem.max_open + more} sites, "
            f"but at most {problem.max_open} may open"
        )
    demand, capacity = problem._whole_sizes()
    unit = problem.demand.max() / max(demand.max(), 1) or 1.0
    excess = least_excess(plain, "capacity_", problem.capacity / unit - capacity)
    needs = [
        f"{amount(problem, (capacity[site] + more) * unit)} "
        f"of {amount(problem, problem.capacity[site])} at site {problem.label('site', site)}"
        for site, more in excess.items()
    ]
    return f"no plan fits, and the closest needs {listed(needs)}" if needs else None


def _more_sites(problem: Location) -> int:
    """Return how many more sites must be allowed to open, or 0 if that alone does not help."""
    excess = least_excess(problem, "most_", np.zeros(len(problem._counts())))
    return excess[0] if list(excess) == [0] else 0


def _unserved_customer(problem: Location) -> str | None:
    demand, capacity = problem._whole_sizes()
    for customer in _doubtful_customers(problem):
        allowed = np.isfinite(problem._allowed[:, customer])
        if (
            problem.split
            and allowed.any()
            and capacity[allowed].sum(dtype=object) >= demand[customer]
        ):
            continue
        if (capacity[allowed] >= demand[customer]).any():
            continue
        name, need = problem.label("customer", customer), amount(problem, problem.demand[customer])
        if len(room := problem.capacity[allowed]) and problem.split:
            held = amount(problem, room.sum())
            return f"customer {name} needs {need}, and the sites that may serve it hold {held}"
        if len(room):
            return (
                f"customer {name} fits no site: its demand is {need}, and the largest capacity "
                f"open to it is {amount(problem, room.max())}; --split lets sites share a customer"
            )
        away = problem._distance[np.isfinite(problem.cost[:, customer]), customer]
        if (nearest := away.min(initial=math.inf)) == math.inf:
            return f"no site may serve customer {name}"
        return (
            f"customer {name} has no site {_within(problem)}: "
            f"the nearest is at {distance(problem, nearest)}"
        )
    return None


def _doubtful_customers(problem: Location) -> list[int]:
    """Return those that do not fit their cheapest site."""
    (demand, capacity), costs = problem._whole_sizes(), problem._allowed
    if not costs.size:
        return list(range(len(demand)))
    site, cost = costs._nearest(np.arange(len(demand)), 1, np.arange(len(capacity)))
    return np.flatnonzero((cost[:, 0] == math.inf) | (capacity[site[:, 0]] < demand)).tolist()


def _too_little_capacity(problem: Location) -> str | None:
    kept = list(problem.existing)
    new = np.sort(np.delete(problem.capacity, kept))[::-1][: problem.max_open - len(kept)]
    largest = np.append(problem.capacity[kept], new)
    if len(problem.demand) and not len(largest):
        return "no site may open"
    if np.isfinite(largest).all() and inputs.exact_sum(largest) < inputs.exact_sum(problem.demand):
        return (
            f"the total demand of {amount(problem, problem.demand.sum())} exceeds the total "
            f"capacity of {amount(problem, largest.sum())} "
            f"in the {len(largest)} sites that may open"
        )
    return None


def _within(problem: Location) -> str:
    assert problem.max_distance is not None
    return f"within {distance(problem, problem.max_distance)}"


def _contradiction(run: bnp.Run, counts: Mapping[str, bnp.Count], sites: int) -> str | None:
    """Name limits on open sites that cannot all hold, none of them needlessly."""
    for name, count in counts.items():
        if count.lower > min(count.upper, len(count.blocks)):
            most = min(count.upper, len(count.blocks))
            return f"at least {count.lower} sites must open in {name}, but at most {most} can"
    if len(counts) == 1 or _can_hold(run, counts, sites):
        return None
    culprits = dict(counts)
    for name in counts:
        rest = {k: v for k, v in culprits.items() if k != name}
        if not run.stopped and not _can_hold(run, rest, sites):
            culprits = rest
    return f"the limits on open sites contradict each other in {' and '.join(culprits)}"


def _can_hold(run: bnp.Run, counts: Mapping[str, bnp.Count], sites: int) -> bool:
    model, _ = site_model([0.0] * sites, counts.values())
    model.setParam("limits/nodes", 1000)
    status = bnp.optimize_model(run, model)
    model.free()
    return status != "infeasible"
