"""Random customers in a square, with the depot in the middle."""

from dataclasses import replace
from typing import Any

import numpy as np

from bnp.inputs import check_size, flag, number, whole
from problems._shared.distances import cost_matrix
from problems.routing.instance import Routing

_SIDE = 100
_LARGEST_DEMAND = 30
_SERVICE = 10
_DAY = 400  # time for about eight stops
_PERIODS = (0, 0.2, 0.3, 0.7, 0.8)  # in days
_SPEEDS = ((1.5, 1.0, 1.5, 1.0, 1.5), (1.2, 0.7, 1.1, 0.7, 1.2), (0.9, 0.4, 0.8, 0.5, 0.9))


def generate(
    customers: int,
    *,
    capacity: int = 100,
    window: float | None = None,
    rush_hours: bool = False,
    seed: int = 0,
) -> Routing:
    """Return customers with demands of 1 to 30, each of which a vehicle can serve.

    With `window`, each has a time window of that length in a day of 400, and takes 10 to serve.
    With `rush_hours`, speeds vary over that day.
    """
    stops = whole("customers", customers) + 1
    check_size("customers × customers", stops**2)
    capacity = whole("capacity", capacity, least=_LARGEST_DEMAND)
    rng = np.random.default_rng(whole("seed", seed))
    points = rng.integers(_SIDE + 1, size=(stops, 2))
    demand = rng.integers(1, _LARGEST_DEMAND + 1, size=stops)
    points[0], demand[0] = _SIDE // 2, 0
    distance = cost_matrix(points, rounding="nearest")
    if window is None and not flag("rush_hours", rush_hours):
        return Routing(distance, demand, capacity, points=points)
    half = _DAY if window is None else number("window", window, least=0) / 2
    middle = np.round(rng.uniform(distance[0], _DAY - _SERVICE - distance[0]))
    ready, due = np.maximum(middle - half, 0), np.minimum(middle + half, _DAY)
    service = np.full(stops, _SERVICE)
    ready[0], due[0], service[0] = 0, _DAY, 0
    times: dict[str, Any] = {"ready": ready, "due": due, "service": service}
    problem = Routing(distance, demand, capacity, points=points, **times)
    return with_rush_hours(problem, rng) if flag("rush_hours", rush_hours) else problem


def with_rush_hours(problem: Routing, rng: np.random.Generator) -> Routing:
    """Give each pair of customers one of three roads at random, in a day with two rush hours.

    Roads from and to the depot are the fastest, so a customer that could be served alone still can.
    """
    road = np.triu(rng.integers(len(_SPEEDS), size=problem.distance.shape))
    road[0] = 0
    periods = np.multiply(_PERIODS, problem.due[0])
    return replace(
        problem, periods=periods, speed=np.array(_SPEEDS), road=road + np.triu(road, 1).T
    )
