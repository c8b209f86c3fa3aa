"""The layout of Solomon (1987): the fleet, and then a line for each stop, the depot first."""

from typing import Any

import numpy as np

from bnp.inputs import Source, check_size
from problems._shared.distances import cost_matrix

_COLUMNS = ("number", "x", "y", "demand", "ready time", "due date", "service time")
_FLEET_HEADINGS = "VEHICLENUMBERCAPACITY"
_STOP_HEADINGS = "CUSTOMERCUSTNOXCOORDYCOORDDEMANDREADYTIMEDUEDATESERVICETIME"

Lines = list[tuple[int, list[str]]]


def read_solomon(source: Source) -> list[dict[str, Any]]:
    """Distances are rounded down to a tenth, as is usual for exact methods."""
    lines = source.lines()
    has_title = bool(lines) and _letters(lines[0][1]) != "VEHICLE"
    lines = _below(source, lines[has_title:], _FLEET_HEADINGS, "VEHICLE, NUMBER and CAPACITY")
    fleet = source.numbers(lines[:1])
    vehicles = fleet.whole("the number of vehicles")
    capacity = fleet.take(1, "the capacity", least=0)[0]
    fleet.end()
    lines = _below(source, lines[1:], _STOP_HEADINGS, "CUSTOMER, and CUST NO. to SERVICE TIME")
    check_size("stops × stops", len(lines) ** 2)
    stops: dict[int, list[float]] = {}
    for line, words in lines:
        if len(words) != len(_COLUMNS):
            raise source.error(line, f"expected {', '.join(_COLUMNS)}; found {len(words)} values")
        numbers = source.numbers([(line, words)])
        if (stop := numbers.whole("the number of a stop")) in stops:
            raise source.error(line, f"stop {stop} is listed twice")
        stops[stop] = numbers.take(2, f"the place of stop {stop}").tolist()
        for what in _COLUMNS[3:]:
            stops[stop].extend(numbers.take(1, f"the {what} of stop {stop}", least=0))
    table = np.array(list(stops.values()))
    fields = dict(zip(("demand", "ready", "due", "service"), table[:, 2:].T, strict=True))
    fields["points"] = table[:, :2]
    fields["distance"] = cost_matrix(10 * table[:, :2], rounding="down") / 10
    names = None if list(stops) == list(range(len(stops))) else list(map(str, stops))
    return [{"vehicles": vehicles, "capacity": capacity, "names": {"stop": names}, **fields}]


def _below(source: Source, lines: Lines, headings: str, shown: str) -> Lines:
    """Return the lines below some headings. Copies differ in how they space and break those."""
    found, line = "", source.text.count("\n") + 1
    for position, (line, words) in enumerate(lines):
        if found == headings:
            return lines[position:]
        if not (letters := _letters(words)) or not headings.startswith(found := found + letters):
            raise source.error(line, f"expected the headings {shown}")
    raise source.error(line, f"the file ends before the numbers under {shown}")


def _letters(words: list[str]) -> str:
    return "".join(filter(str.isalnum, "".join(words))).upper()
