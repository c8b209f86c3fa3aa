"""The compact model, in its strong form: each pair's variable is at most its site's."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from pyscipopt import Model, quicksum

import bnp
from problems.location.instance import Location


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
    demand, capacity = problem._whole_sizes()
    serves: list[dict[int, Any]] = [{} for _ in demand]
    for site, opened in enumerate(is_open):
        customers = np.flatnonzero(np.isfinite(problem.cost[site])).tolist()
        for customer in customers:
            name, cost = f"{site}_{customer}", problem.cost[site, customer]
            serves[customer][site] = model.addVar(f"x_{name}", "B", obj=cost)
            model.addCons(serves[customer][site] <= opened, f"open_{name}")
        if demand.sum() > capacity[site]:
            load = quicksum(float(demand[c]) * serves[c][site] for c in customers)
            model.addCons(load <= float(capacity[site]) * opened, f"capacity_{site}")
        if problem.concentrator:
            model.addCons(opened <= serves[site].get(site, 0), f"own_{site}")
    for customer, options in enumerate(serves):
        model.addCons(quicksum(options.values()) == 1, f"customer_{customer}")

    def decode(value: Callable[[Any], float]) -> bnp.Solution:
        return {
            "open": [site for site, opened in enumerate(is_open) if value(opened) > 0.5],
            "assignment": [max(options, key=lambda s: value(options[s])) for options in serves],
        }

    return bnp.CompactModel(model, decode)
