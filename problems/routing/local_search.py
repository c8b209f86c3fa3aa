"""PyVRP's iterated local search, in slices. The routes that it meets feed the pool, as in Ribas et
al. (2011).

PyVRP's own loop cannot be left and taken up again, so this one drives its moves. It accepts a
solution that beats the current one or the one of some iterations ago, as PyVRP does.
"""

import math
from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np
from pyvrp import (
    Client,
    CostEvaluator,
    Depot,
    Location,
    ProblemData,
    RandomNumberGenerator,
    Solution,
    VehicleType,
    search,
)

from bnp import Run
from pricers.jit import Floats, Ints
from problems.routing.found import Found, Route, Sieve
from problems.routing.instance import Routing

_DIGITS = 6  # that the largest distance and time keep, since PyVRP counts in whole numbers
_FORBIDDEN = 10 ** (_DIGITS + 3)
_SLICE = 15  # iterations
_ITERATION_WORK = 8e-4  # seconds
_HISTORY = 100  # iterations
_FEASIBLE_SHARE = 0.5  # of the iterations, which the penalties aim at
_PENALTY = 5  # mean arcs, at first, for one customer too many or for being one arc late
_RISE, _FALL, _PENALTY_RANGE = 1.4, 0.9, 1e3


def iterate(run: Run, sieve: Sieve) -> Iterator[Found]:
    """Search without end. Whenever another part has improved the incumbent, go on from that."""
    problem = run.problem
    assert isinstance(problem, Routing)
    data = _data(problem)
    rng = RandomNumberGenerator(seed=int(run.rng.integers(2**31)))
    perturbation = search.PerturbationManager()  # the default one is shared by all searches
    improve = search.LocalSearch(data, rng, search.compute_neighbours(data), perturbation)
    for operator in search.OPERATORS:
        if operator.supports(data):
            improve.add_operator(operator(data))
    distance, duration = data.distance_matrix(0), data.duration_matrix(0)
    sizes = np.array([problem._whole_loads[0].mean(), duration.mean()])
    usual = _PENALTY * (1 + distance[distance < _FORBIDDEN].mean()) / np.maximum(sizes, 1)
    penalty = usual.copy()  # for each unit of excess load, and of lateness
    current = best = Solution.make_random(data, rng)
    history, upper = deque([current], _HISTORY), math.inf
    while True:
        if run.solution and run.upper < upper:
            routes = [[stop - 1 for stop in route] for route in run.solution["routes"]]
            current = best = Solution(data, routes)
            history = deque([current], _HISTORY)
        costs = CostEvaluator([penalty[0]], penalty[1], 0)
        faults = np.zeros(2)
        for iteration in range(_SLICE):
            new = improve(current, costs, exhaustive=iteration == 0)
            faults += new.has_excess_load(), new.has_time_warp()
            if costs.cost(new) < costs.cost(best):
                best = new
            if costs.penalised_cost(new) < max(map(costs.penalised_cost, (current, history[0]))):
                current = new
            history.append(current)
        met = _routes(current) + _routes(new)
        penalty *= np.where(faults > _SLICE * _FEASIBLE_SHARE, _RISE, _FALL)
        penalty = penalty.clip(usual / _PENALTY_RANGE, usual * _PENALTY_RANGE)
        found = sieve.found(_routes(best), met, _SLICE * _ITERATION_WORK)
        upper = run.upper
        yield found


def _routes(solution: Solution) -> list[Route]:
    return [
        tuple(visit.idx + 1 for visit in route if visit.is_client()) for route in solution.routes()
    ]


def _data(problem: Routing) -> ProblemData:
    """Times are rounded against the vehicle, so what PyVRP finds on time is on time."""
    demand, capacity = problem._whole_loads
    is_allowed = problem._travel < math.inf
    distance = np.where(is_allowed, problem.distance, 0)
    step = np.where(is_allowed, problem.service[:, None] + problem._travel, 0)
    scale = _scale(np.concatenate([step.ravel(), problem.ready, problem.due]))
    duration = _whole(step * scale, np.ceil) * problem._has_windows
    np.fill_diagonal(duration, 0)
    ready = _whole(problem.ready * scale, np.ceil)
    due = np.maximum(ready, _whole(np.minimum(problem.due * scale, 2**50), np.floor))
    windows: list[Any] = [
        {"tw_early": early, "tw_late": late} if problem._has_windows else {}
        for early, late in zip(ready.tolist(), due.tolist(), strict=True)
    ]
    return ProblemData(
        locations=[Location(0, 0)] * problem.stops,
        clients=[Client(k, [int(demand[k])], **windows[k]) for k in range(1, problem.stops)],
        depots=[Depot(0, **windows[0])],
        vehicle_types=[VehicleType(problem._fleet, [capacity], **windows[0])],
        distance_matrices=[
            np.where(is_allowed, _whole(distance * _scale(distance), np.round), _FORBIDDEN)
        ],
        duration_matrices=[duration],
    )


def _scale(values: Floats) -> float:
    """Return a power of ten, which keeps decimals exact."""
    largest = values[values < math.inf].max()
    return 10.0 ** min(_DIGITS - math.ceil(math.log10(largest or 1)), 300)


def _whole(values: Floats, rounding: Any) -> Ints:
    return rounding(values.round(6)).astype(np.int64)  # 0.3 × 10 is not above 3
