"""Prices routes by their duration. Row k is the customer at stop k + 1.

The arc from stop i to stop j has the position i × stops + j.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from bnp import Column, Decision, Decomposition, Duals, Node, Priced, Run
from pricers.jit import Flags
from pricers.routes.data import Roads
from pricers.routes.timed import Question, Route, TimedLabelling
from problems.paths import ArcSum, AvoidArcs, Path
from problems.paths.decisions import Fixing, Memory, SubsetRow, flags
from problems.routing.instance import Routing
from problems.routing.reach import reach
from problems.routing.roads import roads

_ROUTES = 100  # a round
_NEIGHBOURS = 8  # that a customer remembers at first
_QUICK_ARCS = 8  # out of each stop, in the quickest pass
_SLOW_ROUND = 0.05  # nominal seconds of exact pricing, from which a third quick pass pays
_LOOSE_EFFORT = 4  # times a round's work: without loads, routes may have no end but the day's
_FIX_AGAIN = 0.7  # of the gap at which fixing was last tried
_EFFORT, _LEAST_EFFORT = 20, 0.2  # of fixing: times a round's work, and nominal seconds
_MARGIN = 1e-9  # of the cutoff, for rounding
_SHORT = 1e-3  # of the day or the capacity: a cycle of smaller steps could be run almost for ever


class TimedPricer:
    def __init__(self, run: Run) -> None:
        assert isinstance(run.problem, Routing)
        self.run: Run | None = run
        self._problem = run.problem
        self.single = np.ones(run.problem.stops - 1, dtype=bool)
        """The rows that are covered at most once."""
        self.round_work = 0.0
        """The nominal seconds of the latest exact round, or infinity if that gave up."""
        self._arcs = reach(run.problem).arcs
        forward, backward = roads(run.problem, self._arcs)
        capacity = run.problem._whole_loads[1]
        self._first_memory = _first_memory(forward, capacity)
        self.labelling = TimedLabelling(forward, backward, capacity, lambda: run.stopped)
        self.master: Decomposition
        self._work = 0.0
        self._failed_fixing = math.inf
        self._patience = 2.0 if forward.demand.any() else 0.0
        """How many more rounds that overlook the loads may fail. Each success adds a half."""

    def __call__(self, duals: Duals, node: Node) -> Priced:
        question, earlier = self._question(duals, node), self._work
        routes, bound = self._exactly(question)
        self.round_work = math.inf if bound == -math.inf else self._work - earlier
        work, self._work = self._work, 0.0
        bounds = [bound - question.threshold]
        return Priced(self.columns(routes), bounds=bounds, gave_up=bound == -math.inf, work=work)

    def _exactly(self, question: Question) -> tuple[list[Route], float]:
        """Where loads seldom matter, first overlook them. The bound holds all the same."""
        if self._patience > 0:
            loose = question._replace(minds_load=False)
            effort = _SLOW_ROUND + _LOOSE_EFFORT * self.round_work
            routes, bound = self.labelling.best_routes(loose, _ROUTES, True, effort)
            self._work += self.labelling.work
            demand, capacity = self._problem._whole_loads
            fitting = [route for route in routes if demand[list(route)].sum() <= capacity]
            if fitting[:1] == routes[:1] and bound > -math.inf:
                self._patience += 0.5
                return fitting, bound
            self._patience -= 1
        found = self.labelling.best_routes(question, _ROUTES, is_exact=True)
        self._work += self.labelling.work
        return found

    def fix(self, duals: Duals, node: Node, cutoff: float) -> list[Decision]:
        """Rule out the arcs that are on no route within the gap, if that has shrunk enough."""
        last = min([self._failed_fixing, *(fixing.gap for fixing in node.of(Fixing))])
        gap = self.master.reduced_cost_limits(duals, node, np.zeros(1), cutoff)[0]
        if not gap < _FIX_AGAIN * last or self.round_work == math.inf:
            return []
        question = self._question(duals, node)
        least = np.array([self._exactly(question)[1] - question.threshold])
        limit = self.master.reduced_cost_limits(duals, node, least, cutoff)[0]
        threshold = question.threshold + limit + _MARGIN * abs(cutoff)
        question = question._replace(threshold=threshold, minds_load=self._patience <= 0)
        effort = max(_LEAST_EFFORT, _EFFORT * self.round_work)
        is_useful = self.labelling.useful_arcs(question, effort) if limit < math.inf else None
        self._work += self.labelling.work
        if is_useful is None:
            self._failed_fixing = gap
            return []
        return [Fixing((AvoidArcs(np.flatnonzero(~is_useful)),), gap)]

    def quickly(self, effort: int, duals: Duals, node: Node) -> list[Column]:
        """Efforts 0 and 2 use only the best arcs. Efforts 0 and 1 compare only costs and times."""
        if effort == 2 and 0 < self.round_work < _SLOW_ROUND:
            return []
        question = self._question(duals, node)
        if effort != 1:
            cost = question.price + question.weight * np.where(self._arcs, self._problem._travel, 0)
            dearest = np.argsort(cost[1:, 1:], axis=1, kind="stable")[:, _QUICK_ARCS:]
            np.put_along_axis(question.price[1:, 1:], dearest, math.inf, axis=1)
        routes = self.labelling.best_routes(question, _ROUTES // 2, is_exact=effort == 2)[0]
        self._work += self.labelling.work
        return self.columns(routes)

    def memory(self, node: Node) -> Flags:
        """Return which rows each row remembers at a node."""
        grown = node.of(Memory)
        return grown[-1].table(node.row_count) if grown else self._first_memory

    def columns(self, routes: Sequence[Sequence[int]]) -> list[Column]:
        """Return those of some routes that can be on time, each at its least duration."""
        columns, stops = [], self._problem.stops
        for route in routes:
            if (duration := self.labelling.schedule(route)[1]) == math.inf:
                continue
            vertices, visits = (0, *route, 0), tuple(stop - 1 for stop in route)
            path = Path(vertices, tuple(i * stops + j for i, j in pairwise(vertices)), visits)
            rows = tuple(sorted(set(visits)))
            times = None if len(rows) == len(visits) else list(map(visits.count, rows))
            columns.append(Column(cost=duration, rows=rows, coefficients=times, payload=path))
        return columns

    def _question(self, duals: Duals, node: Node) -> Question:
        stops = self._problem.stops
        earned = np.append(0.0, np.where(node.forbidden[0], -math.inf, duals.rows))
        price, cuts = np.where(self._arcs, -earned, math.inf).ravel(), []
        for row, dual in duals.extra.items():
            if isinstance(row, ArcSum):
                price[row.arcs] -= dual
            elif isinstance(row, SubsetRow) and dual < 0:
                cuts.append(row)
        for avoided in (*node.of(AvoidArcs), *(fixing.avoided[0] for fixing in node.of(Fixing))):
            price[avoided.arcs] = math.inf
        holds, remembers = np.zeros((2, stops, len(cuts)), dtype=bool)
        for position, cut in enumerate(cuts):
            holds[np.add(cut.items, 1), position] = True
            remembers[1:, position] = flags(cut.packed, stops - 1)
        return Question(
            price=price.reshape(stops, stops),
            weight=duals.cost_weight,
            threshold=duals.blocks[0],
            remembers=np.pad(self.memory(node), (1, 0)),
            cut_holds=holds,
            cut_remembers=remembers,
            penalty=np.array([-duals.extra[cut] for cut in cuts]),
        )


def _first_memory(roads: Roads, capacity: int) -> Flags:
    """Each customer remembers its neighbours, and all that take hardly any time or room."""
    between = np.maximum(roads.length, roads.length.T)[1:, 1:]  # a cycle needs both ways
    memory = np.zeros(between.shape, dtype=bool)
    nearest = np.argsort(between, axis=1, kind="stable")[:, :_NEIGHBOURS]
    np.put_along_axis(memory, nearest, True, axis=1)
    top_speed = (np.diff(roads.mileage) / np.diff(roads.times)).max()
    step = roads.service + roads.length.min(axis=1) / top_speed
    is_brief = step <= _SHORT * (roads.due[0] - roads.ready[0])
    return memory | (is_brief & (roads.demand <= _SHORT * capacity))[1:]
