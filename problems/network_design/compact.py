"""The strong arc formulation."""

from collections import defaultdict
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from pyscipopt import SCIP_PARAMSETTING, quicksum

from bnp import CompactModel, Solution, new_model

if TYPE_CHECKING:
    from problems.network_design.instance import NetworkDesign

_NOISE = 1e-10  # a smaller share of a commodity is the LP solver's rounding


def build(problem: "NetworkDesign") -> tuple[CompactModel, list[Any]]:
    """Return the model and the variables that open the arcs."""
    model = new_model()
    # The formulation is strong, so SCIP's usual effort on cuts and restarts about doubles the time.
    model.setSeparating(SCIP_PARAMSETTING.FAST)
    model.setHeuristics(SCIP_PARAMSETTING.FAST)
    model.setParams({"separating/maxroundsroot": 5, "separating/maxrounds": 0})
    model.setParam("presolving/maxrestarts", 0)
    arcs, demand, unit_cost = problem.arcs.tolist(), problem.demand.tolist(), problem._unit_costs
    opened = [
        model.addVar(f"open_{arc}", "B", obj=cost) for arc, cost in enumerate(problem.fixed_cost)
    ]
    # Variables are shares of a demand, so the solver's tolerances suit demands of any size.
    share: dict[tuple[int, int], Any] = {}
    for k, (origin, destination) in enumerate(problem.commodities.tolist()):
        if origin == destination or not demand[k]:
            continue
        leaving: dict[int, list[Any]] = defaultdict(list, {origin: [], destination: []})
        for arc, (tail, head) in enumerate(arcs):
            # No unit cost is negative, so some optimal flow has no cycle.
            if head not in (tail, origin) and tail != destination and problem.capacity[arc]:
                cost = unit_cost[arc, k] * demand[k]
                share[arc, k] = x = model.addVar(f"share_{arc}_{k}", ub=1, obj=cost)
                model.addCons(x <= min(1.0, problem.capacity[arc] / demand[k]) * opened[arc])
                leaving[tail].append(x)
                leaving[head].append(-x)
        for node, terms in leaving.items():
            model.addCons(quicksum(terms) == (node == origin) - (node == destination))
    for arc, capacity in enumerate(problem.capacity.tolist()):
        users = [k for k in range(len(demand)) if (arc, k) in share]
        if sum(demand[k] for k in users) > capacity:
            load = quicksum(demand[k] / capacity * share[arc, k] for k in users)
            model.addCons(load <= opened[arc])

    def decode(value: Callable[[Any], float]) -> Solution:
        chosen = np.array([value(variable) > 0.5 for variable in opened], dtype=bool)
        flow = np.zeros((len(arcs), len(demand)))
        for (arc, k), variable in share.items():
            if chosen[arc] and (part := value(variable)) > _NOISE:
                flow[arc, k] = float(f"{part * demand[k]:.13g}")  # 12, not 11.999999999999998
        chosen &= flow.any(axis=1) | (problem.fixed_cost < 0)
        return {"open": np.flatnonzero(chosen).tolist(), "flow": flow.tolist()}

    return CompactModel(model, decode), opened
