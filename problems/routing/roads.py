"""An instance with varying speeds, as the kernels take it."""

import math

import numpy as np

from pricers.jit import Flags, Floats
from pricers.routes.data import Roads
from problems.routing.instance import Routing

_LATE = 1e-12  # of the day: what is left to rounding, far within the checker's tolerance


def roads(problem: Routing, arcs: Flags) -> tuple[Roads, Roads]:
    """Return the instance on some of its arcs, and its mirror image in time."""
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
