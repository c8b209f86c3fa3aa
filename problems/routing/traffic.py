"""When a vehicle arrives. Its speed changes while it is under way, so none overtakes another."""

from typing import Any

import numpy as np

from bnp import InputError
from bnp.inputs import array
from pricers.jit import Floats, Ints

TIME_TOLERANCE = 1e-9  # of the times that add up to an arrival: spreadsheets save about ten digits
_CLOCK_ROUNDING = 1e-11  # of a due time: ten times what the path pricer leaves to rounding
_SPEED_RANGE = 1000  # a wider one would magnify rounding errors beyond the tolerance of the checker


class Traffic:
    """The arguments are fields of `Routing`. In the methods, one end of the arc may be a slice."""

    def __init__(
        self, length: Floats, periods: Floats | None, speed: Floats | None, road: Ints | None
    ) -> None:
        self.length, self._is_constant = length, speed is None
        self.periods = np.zeros(1) if periods is None else periods
        self.speed = np.ones((1, 1)) if speed is None else speed
        self.road = np.broadcast_to(0, length.shape) if road is None else road
        covered = np.cumsum(self.speed[:, :-1] * np.diff(self.periods), axis=1)
        self.mileage = np.pad(covered, ((0, 0), (1, 0)))
        """[road][period]: what a vehicle that never stops has covered when the period begins."""

    def arrival(self, tail: Any, head: Any, leave: float) -> Any:
        if self._is_constant:
            return leave + self.length[tail, head]
        return self._after(leave, self.road[tail, head], self.length[tail, head])

    def departure(self, tail: Any, head: Any, arrival: float) -> Any:
        if self._is_constant:
            return arrival - self.length[tail, head]
        return self._after(arrival, self.road[tail, head], -self.length[tail, head])

    def steady_from(self, ready: Floats) -> float:
        """Return the time from which no vehicle waits and no speed changes."""
        return float(max(ready.max(), self.periods[-1]))

    def deadlines(self, ready: Floats, due: Floats, service: Floats) -> Floats:
        """Return the due times with a tolerance that no huge due time, meant as never, widens."""
        longest = np.where(self.length < np.inf, self.length, 0).max(axis=1)
        work = float((service + longest / self.speed.min()).sum())  # no route takes more
        if self._is_constant:
            return due * (1 + _CLOCK_ROUNDING) + TIME_TOLERANCE * np.minimum(due, work)
        # Departures are found backward from the end of the day, and carry its rounding errors.
        last_due = float(due[np.isfinite(due)].max(initial=0))
        return due + TIME_TOLERANCE * min(last_due, self.steady_from(ready) + work)

    def _after(self, time: float, road: Any, length: Any) -> Any:
        period = np.count_nonzero(self.periods[1:] <= time)
        goal = self.mileage[road, period] + self.speed[road, period] * (time - self.periods[period])
        goal = goal + length
        last = (goal >= self.mileage[road, 1:].T).sum(axis=0)
        return self.periods[last] + (goal - self.mileage[road, last]) / self.speed[road, last]


def checked_speeds(periods: Any, speed: Any, road: Any, stops: int) -> dict[str, Any]:
    """Return the three fields of `Routing`, with `speed` as [road][period]."""
    if periods is None and speed is None and road is None:
        return {"periods": None, "speed": None, "road": None}
    if periods is None or speed is None:
        raise InputError(f"{'periods' if periods is None else 'speed'}: varying speeds need it")
    periods = array("periods", periods, [None], least=0)
    if not len(periods) or periods[0] or (np.diff(periods) <= 0).any():
        raise InputError("periods: expected the time at which each begins, rising from 0")
    is_table = np.iterable(speed) and any(map(np.iterable, speed))
    speed = np.atleast_2d(array("speed", speed, [None] * is_table + [len(periods)], least=0))
    if speed.min() * _SPEED_RANGE <= speed.max():
        raise InputError(f"speed: each must be more than {1 / _SPEED_RANGE:g} of the highest")
    if road is None and len(speed) > 1:
        raise InputError(f"road: there are speeds for {len(speed)} roads, so each arc needs one")
    if road is not None:
        road = array("road", road, [stops, stops], least=0, whole=True).astype(np.int64)
        road.flags.writeable = False
        for tail, head in np.argwhere(road >= len(speed))[:1]:
            raise InputError(f"road[{tail}][{head}]: there are {len(speed)} roads, counted from 0")
    return {"periods": periods, "speed": speed, "road": road}
