"""The vehicle routing problem and its checker."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np

from bnp import CompactModel, InputError, InvalidSolution, Method, Problem, Solution
from bnp.inputs import (
    Option,
    array,
    exact_sum,
    fits,
    flag,
    indices,
    scale_exactly,
    solution_field,
    whole,
)
from pricers.jit import Floats, Ints
from problems._shared.graphs import amounts
from problems.routing.solomon import read_solomon
from problems.routing.tables import LAYOUT
from problems.routing.traffic import TIME_TOLERANCE, Traffic, checked_speeds
from problems.routing.vrplib import read_vrplib

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_DECIMALS = 6  # a finer step of the distances would not help to round a bound


class Visit(NamedTuple):
    previous: int
    stop: int
    arrival: float
    start: float
    """Of the service."""


@dataclass(frozen=True, eq=False, init=False)
class Routing(Problem):
    """Serve each customer once, on routes from and to the depot, at the least total distance.

    Stop 0 is the depot. A solution is `{"routes": [[stop, ...], ...]}`, without the depot.

    Args:
        distance: [from][to]. None or infinity forbids an arc. The diagonal is not used.
        demand: Of each stop; the depot's is 0.
        capacity: Of each vehicle. None sets no limit.
        vehicles: The most that may be used. None sets no limit.
        travel_time: [from][to]. By default an arc takes as long as its distance.
        ready, due: When service may start at each stop. A vehicle that is early waits. The depot's
            are the earliest start and the latest return. A due time of None sets no limit.
        service: How long each stop takes. The depot's is spent before a vehicle leaves.
        points: The x and y of each stop, for the map.
        geographic: Whether those are latitude and longitude instead.
        periods: When each period of the day begins, from 0 on. The last one has no end.
        speed: [period], or [road][period]. It divides the travel times, and changes while a vehicle
            is under way. With it the objective is the total duration of the routes, and a solution
            also has `"departures"`: when each vehicle leaves the depot.
        road: [from][to]: which row of `speed` holds on an arc.
    """

    distance: Floats
    demand: Floats
    capacity: float
    _: KW_ONLY
    vehicles: int | None
    travel_time: Floats | None
    ready: Floats
    due: Floats
    service: Floats
    points: Floats | None
    geographic: bool
    periods: Floats | None
    speed: Floats | None
    road: Ints | None

    name: ClassVar = "routing"
    formats: ClassVar = {"solomon": read_solomon, "vrp": read_vrplib}
    options: ClassVar = (
        Option("vehicles", int, "the most vehicles that may be used"),
        Option("capacity", float, "the capacity of a vehicle", like="demand"),
        Option("depot", str, "the name of the depot", for_tables=True),
        Option("average_speed", float, "distance per hour, for times of travel", for_tables=True),
    )
    tables: ClassVar = LAYOUT

    def __init__(
        self,
        distance: Any,
        demand: Any = None,
        capacity: float | None = None,
        *,
        vehicles: int | None = None,
        travel_time: Any = None,
        ready: Any = None,
        due: Any = None,
        service: Any = None,
        points: Any = None,
        geographic: bool = False,
        periods: Any = None,
        speed: Any = None,
        road: Any = None,
    ) -> None:
        distance = _square("distance", distance)
        stops = len(distance)

        def by_stop(name: str, values: Any, default: float) -> Floats:
            values = np.full(stops, default) if values is None else values
            return array(name, values, [stops], least=0, missing=default == math.inf)

        self._set(
            distance=distance,
            demand=by_stop("demand", demand, 0),
            capacity=float(array("capacity", capacity, (), least=0, missing=True)),
            vehicles=None if vehicles is None else whole("vehicles", vehicles),
            travel_time=None if travel_time is None else _square("travel_time", travel_time, stops),
            ready=by_stop("ready", ready, 0),
            due=by_stop("due", due, math.inf),
            service=by_stop("service", service, 0),
            points=None if points is None else array("points", points, [stops, 2]),
            geographic=flag("geographic", geographic),
            **checked_speeds(periods, speed, road, stops),
        )
        if self.demand[0]:
            raise InputError(f"demand[0]: stop 0 is the depot, but has demand {self.demand[0]:g}")
        scale_exactly("demand", self.demand, self.capacity)  # refuses loads with too many digits

    @property
    def stops(self) -> int:
        """How many there are, with the depot."""
        return len(self.distance)

    @cached_property
    def cost_step(self) -> float:
        if (decimals := self._decimals) is None or self.speed is not None:
            return 0.0
        steps = np.round(self.distance[np.isfinite(self.distance)] * 10**decimals)
        return (int(np.gcd.reduce(steps.astype(np.int64))) or 1) / 10**decimals

    def evaluate(self, solution: Solution) -> float:
        routes = self._routes(solution)
        departures = self._departures(solution)
        for number, route in enumerate(routes):
            if fault := self._fault(route, departures[number]):
                raise InvalidSolution(f"route {number} {fault}")
        if self.speed is None:
            return self._length(*routes)
        return math.fsum(map(self._duration, routes, departures))

    def methods(self) -> Mapping[str, Method]:
        if self.speed is not None:
            from problems.routing.timed_solver import solve_timed

            return {"auto": solve_timed}
        from problems.routing.compact import by_compact_model
        from problems.routing.solver import solve

        return {"auto": solve, "compact": by_compact_model}

    def compact_model(self) -> CompactModel:
        from problems.routing.compact import build

        if self.speed is not None:
            raise InputError("routing has no compact model when speeds vary")
        return build(self)

    def describe(self) -> str:
        parts = [f"{self.stops - 1} customer{'s' * (self.stops != 2)}"]
        parts += [f"at most {self._vehicles_in_words}"] * (self.vehicles is not None)
        if self.capacity < math.inf:
            parts.append(f"capacity {self.measure_of('demand', self.capacity)}")
        parts += ["time windows"] * self._has_windows
        parts += [] if self.periods is None else [f"speeds in {len(self.periods)} periods"]
        return f"{self.name}: {', '.join(parts)}"

    def headline(self, solution: Solution) -> str:
        from problems.routing.answer import headline

        return headline(self, solution)

    def report(self, solution: Solution) -> str:
        from problems.routing.answer import report

        return report(self, solution)

    def tabulate(self, solution: Solution) -> Iterator[dict[str, Any]]:
        from problems.routing.answer import rows

        return rows(self, solution)

    def draw(self, solution: Solution, ax: "Axes") -> float:
        from problems.routing.plot import draw

        return draw(self, solution, ax)

    @classmethod
    def generator(cls) -> Callable[..., Problem]:
        from problems.routing.generator import generate

        return generate

    def name_counts(self) -> Mapping[str, int]:
        return {"stop": self.stops}

    # What follows is for the solvers of this package.

    @cached_property
    def _whole_loads(self) -> tuple[Ints, int]:
        """Whole demands and a capacity, at most their sum, under which the same routes fit."""
        demand, capacity = scale_exactly("demand", self.demand, self.capacity)
        return demand, min(int(capacity), int(demand.sum()))

    @property
    def _fleet(self) -> int:
        """The most routes that a solution can have."""
        return self.stops - 1 if self.vehicles is None else min(self.vehicles, self.stops - 1)

    @property
    def _vehicles_in_words(self) -> str:
        return f"{self.vehicles} vehicle{'s' * (self.vehicles != 1)}"

    @property
    def _has_windows(self) -> bool:
        """Whether time can rule out a route."""
        return bool(np.isfinite(self.due).any())

    @cached_property
    def _travel(self) -> Floats:
        """The time on each arc, at speed 1. It is infinite where either matrix forbids the arc."""
        if self.travel_time is None:
            return self.distance
        return np.where(np.isfinite(self.distance), self.travel_time, math.inf)

    @cached_property
    def _traffic(self) -> Traffic:
        return Traffic(self._travel, self.periods, self.speed, self.road)

    @cached_property
    def _deadline(self) -> Floats:
        """The due times with the checker's tolerance."""
        return self._traffic.deadlines(self.ready, self.due, self.service)

    @cached_property
    def _decimals(self) -> int | None:
        """How many the distances have, if only a few."""
        finite = self.distance[np.isfinite(self.distance)]
        for decimals in range(_MOST_DECIMALS + 1):
            if decimals and finite.max() * 10**decimals > 1e12:  # sums would lose the last one
                break
            if (np.round(finite, decimals) == finite).all():
                return decimals
        return None

    def _length(self, *routes: Sequence[int]) -> float:
        """Return the total distance, with no more decimals than the distances have."""
        arcs = (arc for route in routes for arc in pairwise([0, *route, 0]))
        total = math.fsum(self.distance[arc] for arc in arcs)
        return total if self._decimals is None else round(total, self._decimals)

    def _visits(self, route: Sequence[int], departure: float | None = None) -> Iterator[Visit]:
        """Yield each stop of a route, and the return. By default it leaves as early as it may."""
        leave = self.ready[0] + self.service[0] if departure is None else departure
        for tail, head in pairwise([0, *route, 0]):
            arrival = self._traffic.arrival(tail, head, leave)
            start = max(self.ready[head], arrival)
            yield Visit(tail, head, arrival, start)
            leave = start + self.service[head]

    def _duration(self, route: Sequence[int], departure: float) -> float:
        # Any later departure lasts as long, and a far later one would swamp the digits.
        departure = min(departure, self._traffic.steady_from(self.ready))
        *_, back = self._visits(route, departure)
        return max(0.0, float(back.arrival - departure))

    def _fault(self, route: Sequence[int], departure: float | None = None) -> str:
        """Return why no vehicle can serve these customers in this order, or "" if one can."""
        if not fits(demand := self.demand[list(route)], self.capacity):
            load, most = (self.measure_of("demand", x) for x in (exact_sum(demand), self.capacity))
            return f"carries {load}, over the capacity of {most}"
        for tail, head, _, start in self._visits(route, departure):
            if self._travel[tail, head] == math.inf:
                return f"goes from {self._stop(tail)} to {self._stop(head)}, which is forbidden"
            if start > self._deadline[head]:
                due = f"after its due time of {self.due[head]:.12g}"
                return f"is at {self._stop(head)} at {start:.12g}, {due}"
        return ""

    def _departures(self, solution: Solution) -> list[float]:
        """Return when each vehicle leaves. Under constant speeds that is as early as it may."""
        count, earliest = len(solution["routes"]), self.ready[0] + self.service[0]
        if self.speed is None:
            return [earliest] * count
        departures = amounts(solution, "departures", [count])
        for number in np.flatnonzero(departures < earliest * (1 - TIME_TOLERANCE))[:1]:
            early = f"{departures[number]:.10g}, before the depot's time of {earliest:.10g}"
            raise InvalidSolution(f"route {number} leaves at {early}")
        return list(departures.tolist())

    def _stop(self, stop: Any) -> str:
        """Return a stop as a message names it."""
        if "stop" in self.names:
            return self.label("stop", stop)
        return f"customer {stop}" if stop else "the depot"

    def _routes(self, solution: Solution) -> list[list[int]]:
        """Return the routes, if they are few enough and hold each customer once."""
        listed = enumerate(solution_field(solution, "routes"))
        routes = [indices(f"routes[{k}]", route, self.stops).tolist() for k, route in listed]
        for number, route in enumerate(routes):
            if not route or 0 in route:
                fault = "lists the depot, which is stop 0" if route else "is empty"
                raise InvalidSolution(f"route {number} {fault}")
        visits = np.bincount([0, *(stop for route in routes for stop in route)], None, self.stops)
        for stop in np.flatnonzero(visits != 1)[:1]:
            raise InvalidSolution(f"{self._stop(stop)} is visited {visits[stop]} times")
        if len(routes) > self._fleet:
            raise InvalidSolution(
                f"{len(routes)} routes are too many for {self._vehicles_in_words}"
            )
        return routes


def _square(name: str, values: Any, stops: int | None = None) -> Floats:
    """Return a matrix over the stops, with a diagonal of zeros."""
    matrix = array(name, values, [stops, stops], least=0, missing=True).copy()
    if not len(matrix) or matrix.shape[0] != matrix.shape[1]:
        found = " × ".join(map(str, matrix.shape))
        raise InputError(f"{name}: expected a row and a column for each stop, found {found}")
    np.fill_diagonal(matrix, 0)
    matrix.flags.writeable = False
    return matrix
