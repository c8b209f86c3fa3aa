"""A solution as arrays, whether or not demand is split, and its checker."""

import math
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bnp import InvalidSolution, Solution, inputs

if TYPE_CHECKING:
    from problems.location.instance import Location

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

# Shares such as a third are floats. So their sum may miss 1, and a load its capacity, by this part.
_SHARE_NOISE = 1e-9


class Plan(NamedTuple):
    """The open sites, and an entry in the other three for each site that serves a customer."""

    opened: Ints
    site: Ints
    customer: Ints
    share: Floats


def read(problem: "Location", solution: Solution) -> Plan:
    sites, customers = problem.cost.shape
    opened = inputs.indices("open", inputs.solution_field(solution, "open"), sites)
    if problem.split and ("shares" in solution or "assignment" not in solution):
        return Plan(opened, *_shares(inputs.solution_field(solution, "shares"), sites, customers))
    assignment = inputs.solution_field(solution, "assignment")
    site = inputs.indices("assignment", assignment, sites, length=customers)
    return Plan(opened, site, np.arange(customers), np.ones(customers))


def written(problem: "Location", plan: Plan) -> Solution:
    """Return a plan as a solution. Unless demand is split, it lists the customers in order."""
    if not problem.split:
        return {"open": plan.opened.tolist(), "assignment": plan.site.tolist()}
    shares = zip(plan.site.tolist(), plan.customer.tolist(), plan.share.tolist(), strict=True)
    return {"open": plan.opened.tolist(), "shares": [list(share) for share in shares]}


def cost(problem: "Location", plan: Plan) -> float:
    service = problem.cost[plan.site, plan.customer] * plan.share
    return math.fsum([*service.tolist(), *problem.fixed_cost[plan.opened].tolist()])


def farthest(problem: "Location", plan: Plan) -> float:
    return max(problem._distance[plan.site, plan.customer].tolist(), default=0.0)


def loads(problem: "Location", plan: Plan) -> Floats:
    """Return the demand that each entry stands for."""
    return problem.demand[plan.customer] * plan.share


def without_idle(problem: "Location", plan: Plan) -> Plan:
    """Close the sites that serve nobody, as far as that costs nothing and the limits allow."""
    idle = [site for site in np.setdiff1d(plan.opened, plan.site) if problem.fixed_cost[site] >= 0]
    counts = [count for count in problem._counts().values() if count.lower] if idle else []
    opened = set(plan.opened.tolist())
    for site in sorted(idle, key=lambda site: -problem.fixed_cost[site]):
        if all(len(opened.intersection(c.blocks) - {site}) >= c.lower for c in counts):
            opened.remove(site)
    return plan._replace(opened=np.array(sorted(opened), dtype=np.int64))


def check(problem: "Location", plan: Plan) -> None:
    if len(set(plan.opened.tolist())) < len(plan.opened):
        raise InvalidSolution("open: a site is listed twice")
    for site in sorted(set(problem.existing) - set(plan.opened.tolist())):
        raise InvalidSolution(f"site {problem.label('site', site)} exists, but is not open")
    _check_customers(problem, plan)
    _check_sites(problem, plan)
    for name, count in problem._counts().items():
        if not count.lower <= (inside := np.isin(plan.opened, count.blocks).sum()) <= count.upper:
            limits = f"{count.lower} to {count.upper}"
            raise InvalidSolution(f"{inside} sites are open in {name}, not {limits}")


def _check_customers(problem: "Location", plan: Plan) -> None:
    is_barred = problem._allowed[plan.site, plan.customer] == math.inf
    for entry in np.flatnonzero(is_barred | ~np.isin(plan.site, plan.opened)):
        site, customer = plan.site[entry], plan.customer[entry]
        why = "may not serve it" if problem.cost[site, customer] == math.inf else "is too far away"
        why = why if site in plan.opened else "is closed"
        raise InvalidSolution(
            f"customer {problem.label('customer', customer)} is at "
            f"site {problem.label('site', site)}, which {why}"
        )
    served = np.bincount(plan.customer, plan.share, minlength=len(problem.demand))
    for customer in np.flatnonzero(abs(served - 1) > _SHARE_NOISE):
        name = problem.label("customer", customer)
        raise InvalidSolution(f"the shares of customer {name} add up to {served[customer]:.12g}")


def _check_sites(problem: "Location", plan: Plan) -> None:
    amounts = loads(problem, plan)
    # Only a site that is nearly full needs an exact sum. Whole numbers add up exactly anyway.
    totals = np.bincount(plan.site, amounts, len(problem.capacity))
    is_whole = (amounts == np.floor(amounts)).all() and totals.sum() < 2**52
    is_clear = totals * (1 if is_whole else 1 + _SHARE_NOISE) <= problem.capacity
    for site in plan.opened[~is_clear[plan.opened]].tolist():
        load, capacity = amounts[plan.site == site], problem.capacity[site]
        is_within = problem.split and load.sum() <= capacity * (1 + _SHARE_NOISE)
        if not (is_within or inputs.fits(load, capacity)):
            raise InvalidSolution(
                f"site {problem.label('site', site)} has a load of {load.sum():.15g}, "
                f"over its capacity {capacity:.15g}"
            )
    if problem.concentrator:
        for site in np.intersect1d(plan.opened, plan.customer[plan.site != plan.customer]):
            raise InvalidSolution(
                f"site {problem.label('site', site)} is open but does not serve "
                f"{'all of ' * problem.split}customer {problem.label('customer', site)}"
            )


def _shares(entries: Any, sites: int, customers: int) -> tuple[Ints, Ints, Floats]:
    """Return the sites, customers and fractions of the entries whose fraction is not 0."""
    for position, entry in enumerate(entries):
        if not isinstance(entry, list | tuple) or len(entry) != 3:
            raise InvalidSolution(f"shares[{position}]: expected [site, customer, fraction]")
        is_number = isinstance(entry[2], Real) and not isinstance(entry[2], bool)
        if not (is_number and 0 <= entry[2] <= 1 + _SHARE_NOISE):
            found = f"{entry[2]!r:.40}"
            raise InvalidSolution(f"shares[{position}]: expected a fraction up to 1, found {found}")
    site = inputs.indices("the site in shares", [entry[0] for entry in entries], sites)
    customer = inputs.indices("the customer in shares", [entry[1] for entry in entries], customers)
    share = np.array([entry[2] for entry in entries], dtype=np.float64)
    return site[share > 0], customer[share > 0], share[share > 0]
