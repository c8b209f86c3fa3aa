"""The `lagrangean` method: the items' rows relaxed, a knapsack a block, and repair."""

import math

import numpy as np

from bnp import Node, Run, Solution
from bnp.lagrangean import Relaxed, solve_lagrangean
from pricers.allocation.data import UNDECIDED, new_space
from pricers.jit import Floats
from problems._allocation.heuristics import Repair
from problems._allocation.lagrangean import Lagrangean
from problems._allocation.neighbourhoods import improve
from problems._allocation.structure import Allocation, Shares

_REPAIR_PERIOD = 50
_ITERATIONS = 1500
_PATIENCE = 2  # neighbourhoods without a better solution, for each item


def solve_by_multipliers(run: Run, allocation: Allocation) -> None:
    node = Node(decisions=(), block_count=allocation.block_count, row_count=allocation.item_count)
    root = Lagrangean(allocation, node, new_space(allocation.model))
    if not root.is_feasible:
        return run.prove(math.inf)
    parts = _Parts(run, root)
    start = np.append(allocation.cheapest, np.zeros(len(root.model.limits)))
    dual = solve_lagrangean(
        run, parts.relax, start, repair=parts.repair, equalities=True, iterations=_ITERATIONS
    )
    if not run.stopped:
        with run.part("repair"):
            parts.round()
    if run.solution is not None and not run.stopped:
        root.state.multipliers[:] = dual.multipliers
        with run.part("neighbourhoods"):
            _polish(run, root)


def _polish(run: Run, root: Lagrangean) -> None:
    idle, best = 0, run.upper
    for _ in improve(run, root):
        idle, best = idle + 1 if run.upper == best else 0, run.upper
        if run.stopped or idle >= _PATIENCE * root.model.items:
            return


class _Parts:
    """A point is [block, item] for the shares, with a last column for the blocks' usage."""

    def __init__(self, run: Run, root: Lagrangean) -> None:
        self._run, self._root, self._repair = run, root, Repair(root.allocation)
        model, assigned = root.model, root.view.items["option"]
        anchors = model.blocks["anchor"][root.state.status == UNDECIDED]
        given = model.options[np.concatenate([assigned[assigned >= 0], anchors[anchors >= 0]])]
        self._given = np.zeros((len(model.blocks), model.items + 1))
        self._given[given["block"], given["item"]] = self._given[:, -1] = 1.0
        self._average, self._calls = self._given, 0

    def relax(self, multipliers: Floats) -> Relaxed:
        root, model, view = self._root, self._root.model, self._root.view
        root.state.multipliers[:] = multipliers
        bound = root.evaluate()
        picked = model.options[view.live["option"][view.picks[: view.blocks["end_pick"][-1]]]]
        point = self._given.copy()
        point[picked["block"], picked["item"]] = 1.0
        point *= view.blocks["used"][:, None]
        # A count has one multiplier, whose sign says which of its two limits is priced.
        opened, (least, most) = model.members @ point[:, -1], model.limits.T
        signs = multipliers[model.items :]
        priced = np.where(signs > 0, least, np.where(signs < 0, most, opened.clip(least, most)))
        violation = np.append(1 - point[:, :-1].sum(axis=0), priced - opened)
        if bound > root.allocation.ceiling:
            return Relaxed(point=point, cost=0.0, violation=violation, bound=math.inf)
        cost = bound - float(multipliers @ violation)
        return Relaxed(point=point, cost=cost, violation=violation, bound=bound)

    def repair(self, average: Floats, multipliers: Floats) -> Solution | None:
        self._average, self._calls = average, self._calls + 1
        if self._calls % _REPAIR_PERIOD == 1:
            self.round()
        return None  # the rounding offers its own solutions

    def round(self) -> None:
        self._repair.offer(self._run, Shares.of(self._average[:, :-1]), self._average[:, -1])
