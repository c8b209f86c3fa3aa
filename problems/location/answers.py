"""A plan in the user's words."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from bnp import inputs
from problems.location import plans
from problems.location.plans import Plan
from problems.location.roles import SITE

if TYPE_CHECKING:
    from problems.location.instance import Location


def headline(problem: "Location", plan: Plan) -> str:
    count, kept = len(plan.opened), len(problem.existing)
    facts = [f"{count} site{'s' * (count != 1)} open" + f" ({count - kept} new)" * bool(kept)]
    if not problem.minimax:
        facts.append(f"total cost {plans.cost(problem, plan):.10g}")
    if _minds_distance(problem):
        facts.append(f"greatest distance {distance(problem, plans.farthest(problem, plan))}")
    return ", ".join(facts)


def report(problem: "Location", plan: Plan) -> str:
    lines, loads = [], plans.loads(problem, plan)
    noun = (
        heading.capitalize() if (heading := problem.heading_of("site")).lower() in SITE else "Site"
    )
    for site in plan.opened.tolist():
        entries = np.flatnonzero(plan.site == site).tolist()
        names = ", ".join(_customer(problem, plan, entry) for entry in entries) or "no customers"
        name = problem.label("site", site) + " (existing)" * (site in problem.existing)
        load = amount(problem, loads[entries].sum())
        if (capacity := problem.capacity[site]) < math.inf:
            load += f" of {amount(problem, capacity)}"
        lines.append(f"{noun} {name}, load {load}: {names}")
    return "\n".join(lines)


def rows(problem: "Location", plan: Plan) -> Iterator[dict[str, Any]]:
    """Yield a row for each customer of a site, and for a fixed cost, so that costs add up."""
    loads = plans.loads(problem, plan)
    columns: dict[str, Any] = {
        "customer": [problem.label("customer", customer) for customer in plan.customer],
        **({"share": plan.share} if problem.split else {}),
        "demand": list(map(_rounded, loads)) if problem.split else loads,
        "cost": problem.cost[plan.site, plan.customer] * plan.share,
    }
    if problem.distance is not None or _minds_distance(problem):
        columns["distance"] = problem._distance[plan.site, plan.customer]
    for site in plan.opened:
        entries, name = np.flatnonzero(plan.site == site), {"site": problem.label("site", site)}
        if problem.fixed_cost[site] or not len(entries):
            yield name | dict.fromkeys(columns) | {"cost": problem.fixed_cost[site]}
        for entry in entries:
            yield name | {key: column[entry] for key, column in columns.items()}


def site_rows(problem: "Location", plan: Plan) -> Iterator[dict[str, Any]]:
    loads = plans.loads(problem, plan)
    for site in plan.opened.tolist():
        capacity = problem.capacity[site]
        yield {
            "site": problem.label("site", site),
            **(
                {"existing": "yes" if site in problem.existing else "no"}
                if problem.existing
                else {}
            ),
            "customers": int((plan.site == site).sum()),
            "demand": _rounded(loads[plan.site == site].sum()),
            "capacity": capacity if capacity < math.inf else None,
            "fixed_cost": problem.fixed_cost[site],
        }


def amount(problem: "Location", value: float) -> str:
    """Return a demand or a capacity with its unit."""
    unit = problem.unit_of("demand") or problem.unit_of("capacity")
    return inputs.show_measure(_rounded(value), unit)


def distance(problem: "Location", value: float) -> str:
    unit = problem.unit_of("distance") or problem.unit_of("cost") * (problem.distance is None)
    return f"{value:.10g} {unit}".rstrip()


def _rounded(load: float) -> float:
    """Drop the noise that a float share leaves."""
    return float(f"{load:.12g}")


def _minds_distance(problem: "Location") -> bool:
    return problem.minimax or problem.max_distance is not None


def _customer(problem: "Location", plan: Plan, entry: int) -> str:
    name, share = problem.label("customer", plan.customer[entry]), plan.share[entry]
    if share >= 1:
        return name
    demand = problem.demand[plan.customer[entry]]
    return f"{name} ({amount(problem, share * demand)} of {amount(problem, demand)})"
