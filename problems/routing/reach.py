"""When and with what load a vehicle can be at each stop, and what that rules out.

A detour may be quicker than the direct arc, so every limit comes from shortest paths. Those need
not make one elementary route, so the limits are safe, but not always reached.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bnp.inputs import exact_sum
from pricers.jit import Floats
from problems.routing.instance import Routing

_ROUNDING = 1e-12  # of a sum of times or loads that is taken in another order than the checker's


class Reach(NamedTuple):
    """What holds on every route that passes the checker."""

    earliest: Floats
    """No service starts sooner. It is infinite at a stop that cannot be reached in time."""
    latest: Floats
    """No service starts later, with the checker's tolerance. The depot's is the latest return."""
    arcs: NDArray[np.bool_]
    """[from][to]: whether a route may use the arc."""


def reach(problem: Routing) -> Reach:
    """Return the time windows and the arcs that are left."""
    ready, deadline = problem.ready, problem._deadline
    traffic, everyone = problem._traffic, slice(None)

    def start_after(tail: int, start: float) -> Floats:
        starts = np.maximum(ready, traffic.arrival(tail, everyone, start + problem.service[tail]))
        return np.where(starts <= deadline, starts, math.inf)

    def start_before(head: int, negated_start: float) -> Floats:
        if negated_start == -math.inf:
            return np.where(problem._travel[:, head] < math.inf, -deadline, math.inf)
        leave = traffic.departure(everyone, head, -negated_start)
        return -np.minimum(deadline, leave - problem.service)

    earliest = _least_from_depot(problem.stops, ready[0], start_after)
    latest = -_least_from_depot(problem.stops, -deadline[0], start_before)
    latest += _ROUNDING * deadline[np.isfinite(deadline)].max(initial=0)
    leaves = enumerate(earliest + problem.service)
    arrival = np.maximum(earliest, [traffic.arrival(tail, everyone, at) for tail, at in leaves])
    demand, capacity = problem._whole_loads
    arcs = (arrival < math.inf) & (arrival <= latest) & (demand[:, None] + demand <= capacity)
    np.fill_diagonal(arcs, False)
    return Reach(earliest, latest, arcs)


def shortage(problem: Routing) -> str:
    """Return why there is no solution, naming the customer if one is the cause, or else ""."""
    if problem.stops > 1 and problem._deadline[0] < problem.ready[0]:
        return f"{problem._stop(0)} closes before it opens{_midnight(problem)}"
    for stop, cause in _unserved(problem).items():
        return f"no vehicle can serve {problem._stop(stop)}: {cause}"
    demand, capacity = problem._whole_loads
    if problem.stops > 1 and not problem._fleet:
        return "there are customers, but no vehicles"
    if int(demand.sum()) > problem._fleet * capacity:
        need = problem.measure_of("demand", exact_sum(problem.demand))
        room = problem.measure_of("demand", problem._fleet * exact_sum(problem.capacity))
        return f"the customers need {need}, but {problem._vehicles_in_words} can carry only {room}"
    return ""


def _unserved(problem: Routing) -> dict[int, str]:
    """Return the cause for each customer that is on no route, the plainest causes first."""
    demand, capacity = problem._whole_loads
    earliest, latest, _ = reach(problem)
    toll = np.where(problem._travel < math.inf, 0, math.inf)
    there = _least_from_depot(problem.stops, 0, lambda tail, load: load + toll[tail] + demand)
    back = _least_from_depot(problem.stops, 0, lambda head, load: load + toll[:, head] + demand)
    limit = problem.measure_of("demand", problem.capacity) if problem.capacity < math.inf else ""
    causes = {
        f"its demand is over the capacity of {limit}": demand > capacity,
        f"it is due before it is ready{_midnight(problem)}": problem._deadline < problem.ready,
        "no arcs lead to it from the depot": there == math.inf,
        "no arcs lead from it to the depot": back == math.inf,
        "it cannot be reached by its due time": earliest == math.inf,
        "the vehicle would be back at the depot too late": earliest > latest,
        f"with the customers on the way, the load is over the capacity of {limit}": (
            there + back - demand > capacity * (1 + _ROUNDING)
        ),
    }
    unserved: dict[int, str] = {}
    for cause, holds in causes.items():
        for stop in np.flatnonzero(holds[1:]).tolist():
            unserved.setdefault(stop + 1, cause)
    return unserved


def _midnight(problem: Routing) -> str:
    return "; write 2:00 of the next day as 26:00" * (problem.unit_of("due") == "h")


def _least_from_depot(stops: int, first: float, extend: Callable[[int, float], Floats]) -> Floats:
    """Dijkstra's method. `extend` gives the value at each stop that follows one with a value."""
    least, is_open = np.full(stops, math.inf), np.ones(stops, dtype=bool)
    least[0] = first
    while (waiting := np.where(is_open, least, math.inf)).min() < math.inf:
        is_open[stop := int(waiting.argmin())] = False
        least[is_open] = np.minimum(least, extend(stop, least[stop]))[is_open]
    return least
