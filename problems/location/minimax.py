"""The least greatest distance, by bisection.

The optimum is one of the distances. Each trial asks whether some plan keeps within one of them.
"""

import itertools
import math
from collections.abc import Callable
from functools import partial

import numpy as np
from pyscipopt import quicksum

from bnp import Method, Run, Solution, optimize_model, solve_compact
from problems._shared.inner_run import InnerRun
from problems.location import plans
from problems.location.compact import site_model
from problems.location.instance import Location

_FIRST_NODES, _MORE_NODES = 300, 4  # for a trial, and how that grows from one bisection to the next
_SCIP_NODE = 20  # nodes of the search, which take about as long as one of the compact model
_LIMITS = ("min_open", "max_open", "concentrator", "regions", "existing", "split")
_PARTS = 10**4  # of the total demand, in the row that asks for enough capacity

Trial = Callable[[Run, Location, int], bool | None]
"""Offers what it finds within some nodes. Says whether a plan may exist, or None if undecided."""


def solve_minimax(run: Run, solve_cheapest: Method) -> None:
    """`solve_cheapest` is a method for the same instance with the cost as its objective."""
    problem = run.problem
    assert isinstance(problem, Location)
    distance = np.where(np.isfinite(problem._allowed_cost), problem._distance, math.inf)
    radii = np.unique(distance[np.isfinite(distance)])
    run.prove(distance.min(axis=0).max())

    # The family's own search finds plans soonest. SCIP's cuts are better at showing there is none.
    trials: list[Trial] = [_cover, partial(_assign, solve_cheapest), _assign_to_fewest]
    for attempt in itertools.count():
        for trial in trials if _has_capacities(problem) else trials[:1]:
            _bisect(run, radii, trial, _FIRST_NODES * _MORE_NODES**attempt)
        if run.stopped or run.lower == run.upper:
            return


def _bisect(run: Run, radii: np.ndarray, trial: Trial, nodes: int) -> None:
    """Narrow the radii between the bound and the incumbent. An undecided one is passed over."""
    problem = run.problem
    assert isinstance(problem, Location)
    low, high = int(np.searchsorted(radii, run.lower)), len(radii)
    while low < (high := min(high, int(np.searchsorted(radii, run.upper)))) and not run.stopped:
        middle = (low + high - 1) // 2
        may_exist = trial(run, problem._within(radii[middle]), nodes)
        if may_exist is False:
            run.prove(radii[middle + 1] if middle + 1 < len(radii) else math.inf)
        low, high = (low, middle) if may_exist else (middle + 1, high)


def _cover(run: Run, within: Location, nodes: int) -> bool | None:
    """Look for sites that reach every customer and can hold the total demand."""
    reaches = np.isfinite(within._allowed_cost)
    demand, capacity = within._whole_sizes()
    model, is_open = site_model([1.0] * len(reaches), within._counts().values())
    try:
        for column in np.unique(reaches, axis=1).T:
            model.addCons(quicksum(is_open[site] for site in np.flatnonzero(column)) >= 1)
        if total := int(demand.sum()):
            # Rounded up, so that SCIP's tolerances cannot cut off a set that holds the demand.
            parts = np.ceil(np.minimum(reaches @ demand, capacity) / total * _PARTS).tolist()
            model.addCons(quicksum(p * y for p, y in zip(parts, is_open, strict=True)) >= _PARTS)
        model.setParams({"limits/solutions": 1, "limits/totalnodes": nodes})
        with run.part("covering"):
            status = optimize_model(run, model)
            run.count(nodes=max(1, model.getNTotalNodes()))
        if not model.getNSols():
            return False if status == "infeasible" else None
        opened = np.flatnonzero([model.getVal(each) > 0.5 for each in is_open])
    finally:
        model.free()
    if not _has_capacities(within):
        nearest = np.where(reaches, within._distance, math.inf)[opened].argmin(axis=0)
        _offer(run, {"open": opened.tolist(), "assignment": opened[nearest].tolist()})
    return True


def _assign(method: Method, run: Run, within: Location, nodes: int) -> bool | None:
    method(trial := _Trial(run, within, nodes))
    if trial.solution is None:
        return False if trial.lower == math.inf else None
    _offer(run, trial.solution)
    return True


def _assign_to_fewest(run: Run, within: Location, nodes: int) -> bool | None:
    """With the number of sites as its objective, the model's bound soon passes the limit."""
    fewest = Location(
        np.where(np.isfinite(within.cost), 0, math.inf),
        within.demand,
        within.capacity,
        fixed_cost=1,
        **{field: getattr(within, field) for field in _LIMITS},
    )
    return _assign(solve_compact, run, fewest, nodes // _SCIP_NODE)


def _has_capacities(problem: Location) -> bool:
    """Whether a customer may be kept from its nearest open site."""
    demand, capacity = problem._whole_sizes()
    return problem.concentrator or bool((capacity < demand.sum()).any())


def _offer(run: Run, solution: Solution) -> None:
    problem = run.problem
    assert isinstance(problem, Location)
    run.offer(plans.written(problem, plans.without_idle(problem, plans.read(problem, solution))))


class _Trial(InnerRun):
    """Ends with its first solution, or after some nodes."""

    def __init__(self, outer: Run, problem: Location, nodes: int) -> None:
        super().__init__(outer, problem)
        self._most_nodes = nodes

    @property
    def nodes_left(self) -> float:
        return min(super().nodes_left, max(0, self._most_nodes - self.nodes))

    @property
    def stopped(self) -> bool:
        return super().stopped or self.solution is not None or not self.nodes_left
