"""Routes in the user's words and units."""

import math
from collections.abc import Iterator
from typing import Any

from bnp import Solution
from bnp.inputs import exact_sum
from problems.routing.instance import Routing


def headline(problem: Routing, solution: Solution) -> str:
    count, total = len(solution["routes"]), _plain(problem.evaluate(solution))
    what, field = ("distance", "distance") if problem.speed is None else ("duration", "due")
    return f"{count} route{'s' * (count != 1)}, {what} {problem.measure_of(field, total)}"


def report(problem: Routing, solution: Solution) -> str:
    lines, depot = [], problem.label("stop", 0)
    for number, (route, departure) in enumerate(_trips(problem, solution)):
        parts = [f"distance {problem.measure_of('distance', _plain(problem._length(route)))}"]
        if problem.capacity < math.inf:
            load = problem.measure_of("demand", exact_sum(problem.demand[route]))
            parts.append(f"load {load} of {problem.measure_of('demand', problem.capacity)}")
        if _is_timed(problem):
            ends = departure, departure + problem._duration(route, departure)
            parts.append("from {} to {}".format(*(_time(problem, x) for x in ends)))
        stops = " -> ".join([depot, *(problem.label("stop", stop) for stop in route), depot])
        lines.append(f"route {number}: {stops} ({', '.join(parts)})")
    return "\n".join(lines) or "no vehicle is needed"


def rows(problem: Routing, solution: Solution) -> Iterator[dict[str, Any]]:
    """Yield a row for each arrival, at the depot too, so that the distances add up."""
    for number, (route, departure) in enumerate(_trips(problem, solution)):
        leave = departure
        for visit in problem._visits(route, departure):
            row = {
                "route": number,
                "from": problem.label("stop", visit.previous),
                "to": problem.label("stop", visit.stop),
                problem.heading_of("distance"): problem.distance[visit.previous, visit.stop],
                problem.heading_of("demand"): problem.demand[visit.stop],
            }
            if _is_timed(problem):
                times = {"departure": leave, "arrival": visit.arrival, "start": visit.start}
                row |= {problem.heading_of(x, like="due"): _plain(at) for x, at in times.items()}
            leave = visit.start + problem.service[visit.stop]
            yield row


def _trips(problem: Routing, solution: Solution) -> Iterator[tuple[list[int], float]]:
    return zip(problem._routes(solution), problem._departures(solution), strict=True)


def _is_timed(problem: Routing) -> bool:
    return problem._has_windows or problem.speed is not None or problem.travel_time is not None


def _time(problem: Routing, time: float) -> str:
    if problem.unit_of("due") == "h":
        return "{}:{:02}".format(*divmod(round(60 * time), 60))
    return problem.measure_of("due", _plain(time))


def _plain(value: float) -> float:
    return float(f"{value:.7g}") if value % 1 else value
