"""Random customers in a square, with the depot in the middle."""

import numpy as np

from bnp.inputs import check_size, number, whole
from problems._shared.distances import cost_matrix
from problems.routing.instance import Routing

_SIDE = 100
_LARGEST_DEMAND = 30
_SERVICE = 10
_DAY = 400  # time for about eight stops


def generate(
    customers: int, *, capacity: int = 100, window: float | None = None, seed: int = 0
) -> Routing:
    """Return customers with demands of 1 to 30, each of which a vehicle can serve.

    With `window`, each has a time window of that length in a day of 400, and takes 10 to serve.
    """
    stops = whole("customers", customers) + 1
    check_size("customers × customers", stops**2)
    capacity = whole("capacity", capacity, least=_LARGEST_DEMAND)
    rng = np.random.default_rng(whole("seed", seed))
    points = rng.integers(_SIDE + 1, size=(stops, 2))
    demand = rng.integers(1, _LARGEST_DEMAND + 1, size=stops)
    points[0], demand[0] = _SIDE // 2, 0
    distance = cost_matrix(points, rounding="nearest")
    if window is None:
        return Routing(distance, demand, capacity, points=points)
    half = number("window", window, least=0) / 2
    middle = np.round(rng.uniform(distance[0], _DAY - _SERVICE - distance[0]))
    ready, due = np.maximum(middle - half, 0), np.minimum(middle + half, _DAY)
    service = np.full(stops, _SERVICE)
    ready[0], due[0], service[0] = 0, _DAY, 0
    return Routing(distance, demand, capacity, ready=ready, due=due, service=service, points=points)
