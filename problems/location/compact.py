"""The compact model, in its strong form: each pair's variable is at most its site's."""

import itertools
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from pyscipopt import Model, quicksum

import bnp
from problems.location import plans
from problems.location.instance import Location

Serves = list[dict[int, Any]]
"""For each customer, the variable of each site that may serve it."""


def site_model(fixed_cost: Iterable[float], counts: Iterable[bnp.Count]) -> tuple[Model, list[Any]]:
    """Return a model with a variable for each site, and limits on how many are open."""
    model = bnp.new_model("location")
    is_open = [model.addVar(f"y_{site}", "B", obj=cost) for site, cost in enumerate(fixed_cost)]
    for number, count in enumerate(counts):
        inside = quicksum(is_open[site] for site in count.blocks)
        if count.lower > 0:
            model.addCons(inside >= count.lower, f"least_{number}")
        if count.upper < len(count.blocks):
            model.addCons(inside <= count.upper, f"most_{number}")
    return model, is_open


def compact_model(problem: Location) -> bnp.CompactModel:
    model, is_open = site_model(problem.fixed_cost, problem._counts().values())
    serves = _add_service(model, problem, is_open)
    radii = _add_radius(model, problem, serves) if problem.minimax else {}

    def decode(value: Callable[[Any], float]) -> bnp.Solution:
        opened = [site for site, each in enumerate(is_open) if value(each) > 0.5]
        if problem.split:
            reached = [radius for radius, each in radii.items() if value(each) > 0.5]
            return _shared(problem._within(max(reached)) if radii else problem, opened)
        sites = [max(options, key=lambda site: value(options[site])) for options in serves]
        return {"open": opened, "assignment": sites}

    return bnp.CompactModel(model, decode)


def _add_service(model: Model, problem: Location, is_open: list[Any]) -> Serves:
    demand, capacity = problem._whole_sizes()
    serves: Serves = [{} for _ in demand]
    kind = "C" if problem.split else "B"
    for site, opened in enumerate(is_open):
        customers = np.flatnonzero(np.isfinite(problem._allowed_cost[site])).tolist()
        for customer in customers:
            name, cost = f"{site}_{customer}", problem.cost[site, customer]
            serves[customer][site] = model.addVar(f"x_{name}", kind, ub=1, obj=cost)
            model.addCons(serves[customer][site] <= opened, f"open_{name}")
        if demand.sum() > capacity[site]:
            load = quicksum(float(demand[c]) * serves[c][site] for c in customers)
            model.addCons(load - float(capacity[site]) * opened <= 0, f"capacity_{site}")
        if problem.concentrator:
            model.addCons(opened <= serves[site].get(site, 0), f"own_{site}")
    for customer, options in enumerate(serves):
        model.addCons(quicksum(options.values()) == 1, f"customer_{customer}")
    return serves


def _add_radius(model: Model, problem: Location, serves: Serves) -> dict[float, Any]:
    """Minimise the greatest distance, as a sum of steps.

    Return for each distance the variable that says whether a customer may be that far.
    """
    distances = np.unique(problem._distance[np.isfinite(problem._allowed_cost)]).tolist()
    reaches = {
        distance: model.addVar(f"reach_{k}", "B", lb=int(k == 0))
        for k, distance in enumerate(distances)
    }
    for nearer, farther in itertools.pairwise(reaches.values()):
        model.addCons(farther <= nearer)
    for customer, options in enumerate(serves):
        away = {site: float(problem._distance[site, customer]) for site in options}
        for distance in set(away.values()):
            beyond = quicksum(options[site] for site in options if away[site] >= distance)
            model.addCons(beyond <= reaches[distance])
    steps = np.diff(distances, prepend=0).tolist()
    model.setObjective(quicksum(s * x for s, x in zip(steps, reaches.values(), strict=True)))
    return reaches


def _shared(problem: Location, opened: list[int]) -> bnp.Solution:
    """SCIP's own shares may overload a site by its tolerance, so they are found anew."""
    from problems.location.flows import Flows

    if (plan := Flows(problem).plan(np.array(opened, dtype=np.int64))) is None:
        raise bnp.InvalidSolution("the open sites cannot serve all customers")
    return plans.written(problem, plan)
