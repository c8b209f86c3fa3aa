"""Punjwani's (2019) methods: the capacities relaxed, and cover cuts added to the subproblem."""

import math
from collections.abc import Callable
from contextlib import closing
from typing import Any

import numpy as np
from pyscipopt import SCIP_PARAMSETTING, quicksum

from bnp import Run, new_model, until_stopped
from bnp.lagrangean import DualBound, Relaxed, solve_lagrangean
from pricers.allocation.data import SUM_ERROR
from pricers.jit import Floats, Ints
from problems._allocation.structure import Allocation, Layout
from problems._shared.sub_mip import solve_sub_mip
from problems.assignment.instance import Assignment

_ROUNDS = 10  # of covers at each set of multipliers, unless the instance gives `cover_rounds`
_NODES = 200  # for a subproblem, which then contributes only its dual bound
_TYPICAL_PRICE, _HIGHEST_PRICE = 1e3, 1e9  # in SCIP; cutting a price down keeps the bound valid


def accumulating(run: Run, allocation: Allocation) -> None:
    """Add covers at each set of multipliers, and keep them all."""
    with until_stopped(run), closing(_Subproblem(run, allocation)) as subproblem:
        _ascend(run, subproblem.tighten, subproblem.plain_bound().multipliers)


def restarting(run: Run, allocation: Allocation) -> None:
    """Add covers at each set of multipliers, and drop them before the next."""
    with until_stopped(run), closing(_Subproblem(run, allocation)) as subproblem:
        _ascend(run, subproblem.tighten_afresh, subproblem.plain_bound().multipliers)


def feasible(run: Run, allocation: Allocation) -> None:
    """Add covers at the LP's duals until the subproblem gives a solution, and then only ascend."""
    with until_stopped(run), closing(_Subproblem(run, allocation)) as subproblem:
        multipliers = subproblem.plain_bound().multipliers
        subproblem.tighten(multipliers, rounds=math.inf)
        _ascend(run, subproblem.solve, multipliers)


def _ascend(run: Run, subproblem: Callable[[Floats], Relaxed | None], start: Floats) -> DualBound:
    return solve_lagrangean(run, subproblem, start, update="cutting-planes")


class _Subproblem:
    """Each task takes one option. A point marks the options taken."""

    def __init__(self, run: Run, allocation: Allocation) -> None:
        self._run, self._allocation = run, allocation
        self._options = options = allocation.model.options
        self._capacity = allocation.model.blocks["capacity"]
        self._unit = max(1.0, options["weight"].mean())  # keeps the multipliers near the costs
        self._model = model = new_model()
        # Most of these MIPs end at their root, where the defaults would take most of the time.
        model.setPresolve(SCIP_PARAMSETTING.OFF)
        model.setSeparating(SCIP_PARAMSETTING.OFF)
        model.setHeuristics(SCIP_PARAMSETTING.OFF)
        self._taken = [model.addVar(vtype="B") for _ in options]
        for task in range(allocation.item_count):
            model.addCons(self._count(np.flatnonzero(options["item"] == task)) == 1)
        self._covers: list[Any] = []
        assert isinstance(run.problem, Assignment)
        self._rounds = _ROUNDS if run.problem.cover_rounds is None else run.problem.cover_rounds

    def close(self) -> None:
        self._model.free()

    def plain_bound(self) -> DualBound:
        """Without covers each task takes its cheapest option, and the best bound is the LP's."""
        return _ascend(self._run, self._cheapest, np.zeros(len(self._capacity)))

    def tighten(self, multipliers: Floats, rounds: float | None = None) -> Relaxed | None:
        """Solve and cut in turn. Covers hold for every solution, so each solve gives a bound."""
        relaxed, rounds = self.solve(multipliers), self._rounds if rounds is None else rounds
        while relaxed and rounds and not self._run.stopped and self._add_covers(relaxed.point):
            relaxed, rounds = self.solve(multipliers), rounds - 1
        return relaxed

    def tighten_afresh(self, multipliers: Floats) -> Relaxed | None:
        while self._covers:
            self._model.delCons(self._covers.pop())
        return self.tighten(multipliers)

    def solve(self, multipliers: Floats) -> Relaxed | None:
        run, model = self._run, self._model
        if run.stopped:
            return None
        with run.part("covers"):
            run.count(subproblems=1)
            # SCIP sees only what an option costs above its task's cheapest, in a fitting unit.
            prices = self._prices(multipliers)
            cheapest = self._cheapest_options(prices)
            extra = prices - prices[cheapest][self._options["item"]]
            unit = float(np.median(extra[extra > 0])) / _TYPICAL_PRICE if extra.any() else 1.0
            scaled = zip((extra / unit).clip(max=_HIGHEST_PRICE).tolist(), self._taken, strict=True)
            model.setObjective(quicksum(price * taken for price, taken in scaled))
            bound = unit * solve_sub_mip(run, model, model.getNSols, _NODES)
            run.prove(bound := bound + self._plain_value(cheapest, multipliers))
            found = model.getNSols()
            chosen = np.flatnonzero([found and model.getVal(x) > 0.5 for x in self._taken])
            model.freeTransform()
            return self._relaxed(chosen, multipliers, bound) if found else None

    def _cheapest(self, multipliers: Floats) -> Relaxed:
        chosen = self._cheapest_options(self._prices(multipliers))
        bound = self._plain_value(chosen, multipliers)
        is_hopeless = bound > self._allocation.ceiling  # more than any solution costs
        return self._relaxed(chosen, multipliers, math.inf if is_hopeless else bound)

    def _cheapest_options(self, prices: Floats) -> Ints:
        ranked = np.lexsort((prices, self._options["item"]))
        return ranked[np.unique(self._options["item"][ranked], return_index=True)[1]]

    def _plain_value(self, cheapest: Ints, multipliers: Floats) -> float:
        """No solution exceeds a capacity, so none costs less than its prices less their worth."""
        terms = np.append(
            self._prices(multipliers)[cheapest], -multipliers * self._capacity / self._unit
        )
        size = abs(terms).sum() + abs(self._options["cost"][cheapest]).sum()
        return float(terms.sum() - SUM_ERROR * size)

    def _prices(self, multipliers: Floats) -> Floats:
        options = self._options
        return options["cost"] + multipliers[options["block"]] * options["weight"] / self._unit

    def _relaxed(self, chosen: Ints, multipliers: Floats, bound: float) -> Relaxed:
        """Describe a choice of options, and offer it if it is a solution."""
        allocation, taken = self._allocation, self._options[chosen]
        excess = -self._capacity
        np.add.at(excess, taken["block"], taken["weight"])
        if (excess <= 0).all():
            taken, everyone = np.sort(taken, order="item"), np.ones(len(excess), dtype=bool)
            self._run.offer(allocation.encode(Layout(taken["block"], taken["level"], everyone)))
        point = np.bincount(chosen, minlength=len(self._options)).astype(float)
        cost, violation = float(taken["cost"].sum()), excess / self._unit
        return Relaxed(point=point, cost=cost, violation=violation, bound=bound)

    def _add_covers(self, point: Floats) -> bool:
        """Limit each overloaded agent to as many of its options as the lightest of them allow.

        Options as heavy as the first that does not fit join the cut, which the thesis leaves out:
        any more members than the limit still weigh at least as much as those lightest.
        """
        before, weight = len(self._covers), self._options["weight"]
        for agent, capacity in enumerate(self._capacity):
            own = self._options["block"] == agent
            lightest = np.sort(weight[own & (point > 0)])
            fitting = int(np.searchsorted(lightest.cumsum(), capacity, side="right"))
            if fitting < len(lightest):
                members = np.flatnonzero(own & ((point > 0) | (weight >= lightest[fitting])))
                self._covers.append(self._model.addCons(self._count(members) <= fitting))
        self._run.count(covers=len(self._covers) - before)
        return len(self._covers) > before

    def _count(self, options: Ints) -> Any:
        return quicksum(self._taken[option] for option in options)
