"""Good solutions, and the routes met on the way. Work is counted in rounds, so runs repeat."""

import math
from collections.abc import Iterator

import numpy as np

from bnp import Run
from pricers.jit import Ints
from pricers.routes.data import Roads
from pricers.routes.ruin import LEFT_OUT, Customers, Speeds, anneal, rings
from pricers.routes.schedule import room_to_schedule
from problems.routing.found import Found, Route, Sieve
from problems.routing.instance import Routing
from problems.routing.roads import roads

_NEIGHBOURS = 40  # among which a round finds the routes to ruin
_HOT, _COLD = 0.5, 0.02  # temperatures, in mean arcs of the solution
_FIRST_ROUNDS = 10  # for each customer
_GROWTH = 2  # of the rounds, from one annealing to the next
_ROUND_WORK = 1e-7  # seconds for each place
_VARYING = 6  # times the work, if speeds vary
_SLICE_WORK = 0.01
_GLANCES = 4  # at the current routes in a slice
_PYVRP_DELAY = 0.5  # seconds of one annealing. Shorter ones gain faster than PyVRP does
_PYVRP_SHARE = 0.5  # of the annealing's work


def first_solution(run: Run, sieve: Sieve | None = None) -> list[Route]:
    """Offer the result of a short annealing, if that serves everyone. Return the routes met."""
    problem = run.problem
    assert isinstance(problem, Routing)
    met: list[Route] = []
    if problem.stops == 1:
        run.offer({"routes": []})
        return met
    for found in Annealing(problem, run.rng).cool(
        _FIRST_ROUNDS * problem.stops, sieve or Sieve(run)
    ):
        met += found.routes
        if run.stopped:
            break
    return met


def search_routes(run: Run, sieve: Sieve | None = None) -> Iterator[Found]:
    """Search without end, in slices of about 10 ms, and offer each better solution.

    Each annealing is longer than the last. After the first few, PyVRP, if it is installed, works
    on the incumbent between them. It is imported only then, so a short solve never waits for it.
    """
    problem = run.problem
    assert isinstance(problem, Routing)
    annealing, sieve = Annealing(problem, run.rng), sieve or Sieve(run)
    rounds, polishing = _FIRST_ROUNDS * problem.stops, None
    while problem.stops > 1:
        rounds, work = rounds * _GROWTH, 0.0
        for found in annealing.cool(rounds, sieve):
            work += found.work
            yield found
        if work >= _PYVRP_DELAY and problem.speed is None:
            polishing = polishing or _by_pyvrp(run, sieve)
            while work > 0 and (polished := next(polishing, None)):
                work -= polished.work / _PYVRP_SHARE
                yield polished


def _by_pyvrp(run: Run, sieve: Sieve) -> Iterator[Found]:
    try:
        from problems.routing.local_search import iterate
    except ImportError:  # it is not installed, or is a release with another interface
        return
    yield from iterate(run, sieve)


class Annealing:
    """Ruin and recreate, on an instance that has customers."""

    def __init__(self, problem: Routing, rng: np.random.Generator) -> None:
        self._stops, self._data = problem.stops, _customers(problem)
        self._places = problem.stops + problem._fleet
        self._trial = rings(self._places)
        self._random = rng.integers(2**62, size=1)
        self._speeds: Speeds | None = None
        self._round_work = _ROUND_WORK * self._places
        if problem.speed is not None:
            ways = roads(problem, problem._travel < math.inf)[0]
            room = np.zeros(problem.stops, np.int64), room_to_schedule(ways, problem.stops)
            self._speeds = Speeds(ways, *room)
            self._data = _with_durations(self._data, problem, ways)
            self._round_work *= _VARYING

    def cool(self, rounds: int, sieve: Sieve) -> Iterator[Found]:
        """Anneal once, from no routes at all."""
        current = np.arange(self._places)
        current[: self._stops] = LEFT_OUT
        best = current.copy()
        anneal(self._data, self._speeds, self._trial, current, best, np.zeros(1), self._random)
        service = self._speeds.roads.service.sum() if self._speeds else 0
        mean_arc = max(self._trial.length.sum() - service, 0) / self._stops
        size = math.ceil(_SLICE_WORK / self._round_work)
        for first in range(0, rounds, size):
            cooled = np.arange(first, min(first + size, rounds)) / rounds
            met: list[Route] = []
            for part in np.array_split(mean_arc * _HOT * (_COLD / _HOT) ** cooled, _GLANCES):
                anneal(self._data, self._speeds, self._trial, current, best, part, self._random)
                met += self._routes(current)
            yield sieve.found(self._routes(best), met, self._round_work * len(cooled))

    def _routes(self, following: Ints) -> list[Route]:
        after, routes = following.tolist(), []
        for place in after[self._stops :]:
            route = []
            while place < self._stops:
                route.append(place)
                place = after[place]
            routes += [tuple(route)] * bool(route)
        return routes


def _customers(problem: Routing) -> Customers:
    demand, capacity = problem._whole_loads
    distance = np.where(problem._travel < math.inf, problem.distance, math.inf)
    nearest = np.argsort(np.minimum(distance, distance.T)[:, 1:], axis=1, kind="stable")
    dearest = 4 * distance[distance < math.inf].max() or 1.0
    return Customers(
        distance=distance,
        step=problem.service[:, None] + problem._travel,
        ready=problem.ready.copy(),
        due=problem._deadline.copy(),
        demand=demand,
        capacity=capacity,
        neighbours=1 + np.ascontiguousarray(nearest[:, :_NEIGHBOURS]),
        penalty=dearest * (1 + demand / max(demand.mean(), 1)),  # small ones fit in more easily
    )


def _with_durations(data: Customers, problem: Routing, ways: Roads) -> Customers:
    """An arc counts as its time at the mean speed, and the waiting that it cannot avoid."""
    traffic = problem._traffic
    time = ways.length / traffic.speed.mean(axis=1)[traffic.road]
    waiting = np.maximum(0, ways.ready - (ways.due + ways.service)[:, None] - time)
    day = 2 * (ways.due[0] - ways.ready[0]) or 1.0
    penalty = data.penalty * day / data.penalty.min()
    return data._replace(distance=time + waiting, ready=ways.ready, due=ways.due, penalty=penalty)
