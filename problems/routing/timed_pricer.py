"""Prices routes by their duration. Row k is the customer at stop k + 1.

The arc from stop i to stop j has the position i × stops + j.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from bnp import Column, Duals, Node, Priced, Run
from pricers.jit import Flags, Floats
from pricers.routes.data import Roads
from pricers.routes.timed import Question, TimedLabelling
from problems.paths import ArcSum, AvoidArcs, Path
from problems.paths.decisions import Memory, SubsetRow, flags
from problems.routing.instance import Routing
from problems.routing.reach import reach

_ROUTES = 100  # a round
_NEIGHBOURS = 8  # that a customer remembers at first
_QUICK_ARCS = 8  # out of each stop, in the quickest pass
_LATE = 1e-12  # of the day: what is left to rounding, far within the checker's tolerance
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
        forward, backward = _roads(run.problem, self._arcs)
        capacity = run.problem._whole_loads[1]
        self._first_memory = _first_memory(forward, capacity)
        self.labelling = TimedLabelling(forward, backward, capacity, lambda: run.stopped)
        self._quick_work = 0.0

    def __call__(self, duals: Duals, node: Node) -> Priced:
        question = self._question(duals, node)
        routes, bound = self.labelling.best_routes(question, _ROUTES, is_exact=True)
        work, self._quick_work = self._quick_work + self.labelling.work, 0.0
        self.round_work = math.inf if bound == -math.inf else self.labelling.work
        bounds = [bound - question.threshold]
        return Priced(self.columns(routes), bounds=bounds, gave_up=bound == -math.inf, work=work)

    def quickly(self, has_few_arcs: bool, duals: Duals, node: Node) -> list[Column]:
        question = self._question(duals, node)
        if has_few_arcs:
            cost = question.price + question.weight * np.where(self._arcs, self._problem._travel, 0)
            dearest = np.argsort(cost[1:, 1:], axis=1, kind="stable")[:, _QUICK_ARCS:]
            np.put_along_axis(question.price[1:, 1:], dearest, math.inf, axis=1)
        routes = self.labelling.best_routes(question, _ROUTES // 2, is_exact=False)[0]
        self._quick_work += self.labelling.work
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
        for avoided in node.of(AvoidArcs):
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


def _roads(problem: Routing, arcs: Flags) -> tuple[Roads, Roads]:
    """Return the instance as the kernel takes it, and its mirror image."""
    traffic, (demand, capacity) = problem._traffic, problem._whole_loads
    length = np.where(arcs, traffic.length, math.inf)
    service, ready = problem.service.copy(), problem.ready.copy()
    ready[0], service[0] = ready[0] + service[0], 0
    # Once every stop is ready and the speeds are steady, leaving later gains nothing.
    slowest = np.where(arcs, length, 0).max(axis=1) / traffic.speed.min()
    end = max(ready.max(), traffic.periods[-1]) + (service + slowest).sum()
    end = max(min(end, problem.due[0]), ready[0])
    due = np.minimum(problem.due, end)
    due = np.minimum(due + _LATE * end, problem._deadline)
    beyond = end + traffic.periods[-1] or 1.0
    times = np.append(traffic.periods, traffic.periods[-1] + beyond)
    mileage = np.column_stack(
        [traffic.mileage, traffic.mileage[:, -1] + beyond * traffic.speed[:, -1]]
    )
    fastest = length / traffic.speed.max(axis=1)[traffic.road]
    forward = Roads(
        length=length,
        road=np.array(traffic.road, order="C"),
        times=times,
        mileage=mileage,
        ready=ready,
        due=due,
        service=service,
        too_late=_too_late(fastest, due + _LATE * end, service),
        demand=demand * (demand.sum() > capacity),  # loads that never matter would spoil dominance
    )
    backward = forward._replace(
        length=length.T.copy(),
        road=forward.road.T.copy(),
        times=-times[::-1],
        mileage=-mileage[:, ::-1],
        ready=-(due + service),
        due=-(ready + service),
        too_late=_too_late(fastest.T, _LATE * end - (ready + service), service),
    )
    return forward, backward


def _too_late(fastest: Floats, due: Floats, service: Floats) -> Floats:
    """A detour takes at least the quickest arc out of one stop and the quickest into the other."""
    detour = fastest.min(axis=1)[:, None] + (service[:, None] + fastest)[1:].min(axis=0)
    return np.array(due - np.minimum(fastest, detour), order="C")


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
