"""The overlay as a MIP, with a binary variable for each link that has a least rate."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from pyscipopt import Model, quicksum

from bnp import CompactModel, Solution

if TYPE_CHECKING:
    from problems.overlay.instance import Overlay


def build(problem: "Overlay") -> CompactModel:
    model = Model()
    model.setMaximize()
    top, worth = problem._top_rate(), problem._worth()
    rates = [model.addVar(f"rate_{k}", ub=top[k], obj=worth[k]) for k in range(len(top))]
    switches = {}
    at_node: list[list[Any]] = [[] for _ in problem.bandwidth]
    for link, rate in enumerate(rates):
        if 0 < problem.min_rate[link] <= top[link]:
            switches[link] = used = model.addVar(f"used_{link}", "B")
            model.addCons(rate <= top[link] * used)
            model.addCons(rate >= problem.min_rate[link] * used)
        for node in problem.links[link]:
            at_node[node].append(rate)
    for bandwidth, terms in zip(problem.bandwidth, at_node, strict=True):
        model.addCons(quicksum(terms) <= bandwidth)

    def decode(value: Callable[[Any], float]) -> Solution:
        rate = np.clip([value(variable) for variable in rates], problem.min_rate, top)
        rate[[link for link, used in switches.items() if value(used) < 0.5]] = 0.0
        return {"rate": rate.tolist()}

    return CompactModel(model, decode)
