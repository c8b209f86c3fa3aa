"""The overlay as a MIP, with a binary variable for each link that has a least rate."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from pyscipopt import Model, quicksum

from bnp import CompactModel, Solution, new_model

if TYPE_CHECKING:
    from problems.overlay.instance import Overlay


def build(problem: "Overlay") -> CompactModel:
    model = new_model()
    model.setMaximize()
    top, worth = problem._top_rate(), problem._worth()
    # Variables are shares of a link's top rate, so the solver's tolerances suit any unit.
    shares = [model.addVar(f"share_{k}", ub=1, obj=worth[k] * top[k]) for k in range(len(top))]
    switches = {}
    at_node: list[list[Any]] = [[] for _ in problem.bandwidth]
    for link, share in enumerate(shares):
        if 0 < problem.min_rate[link] <= top[link]:
            switches[link] = used = model.addVar(f"used_{link}", "B")
            model.addCons(share <= used)
            model.addCons(share >= problem.min_rate[link] / top[link] * used)
        for node in problem.links[link] if top[link] else ():
            at_node[node].append(top[link] / problem.bandwidth[node] * share)
    for terms in at_node:
        model.addCons(quicksum(terms) <= 1)
    if problem.connected:
        _connect(model, problem, switches)

    def decode(value: Callable[[Any], float]) -> Solution:
        rate = np.clip(top * [value(share) for share in shares], problem.min_rate, top)
        rate[[link for link, used in switches.items() if value(used) < 0.5]] = 0.0
        return {"rate": rate.tolist()}

    return CompactModel(model, decode)


def _connect(model: Model, problem: "Overlay", switches: dict[int, Any]) -> None:
    """Node 0 sends a unit to each other node over the links in use.

    For whole switches that says what the paper's row for each cut says. Those rows are stated for
    the cuts around single nodes, which the LP would break most.
    """
    others = len(problem.bandwidth) - 1
    inflows: list[list[Any]] = [[] for _ in problem.bandwidth]
    at_node: list[list[Any]] = [[] for _ in problem.bandwidth]
    for link, used in switches.items():
        flow = model.addVar(f"flow_{link}", lb=-others, ub=others)
        model.addCons(flow <= others * used)
        model.addCons(-flow <= others * used)
        for node, sign in zip(problem.links[link], (-1, 1), strict=True):
            inflows[node].append(sign * flow)
            at_node[node].append(used)
    for node in range(1, others + 1):
        model.addCons(quicksum(inflows[node]) == 1)
        model.addCons(quicksum(at_node[node]) >= 1)
