"""Routing as tables: the stops, with coordinates or with the distances between them."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from bnp import InputError
from bnp.inputs import Matrix, Table, TableLayout, check_size, convert, number
from pricers.jit import Floats
from problems._shared.degrees import doubt_plane
from problems._shared.distances import cost_matrix
from problems._shared.matrices import read_matrix
from problems._shared.register import Register, refuse_repeats

_DEPOT_WORDS = ("depot", "warehouse", "base", "hub", "yard")
_CUSTOMER_WORDS = ("customer", "client", "stop", "delivery", "")
_BETWEEN = ("distance", "travel_time")
_TIMES = ("ready", "due", "service")
# The columns of a stop, with their least values. The last two are the same for all stops.
_OF_STOPS = {
    **dict.fromkeys(("x", "y", "latitude", "longitude"), -math.inf),
    **dict.fromkeys(("demand", *_TIMES, "capacity", "vehicles"), 0),
}


class _Between(NamedTuple):
    values: Floats
    """[from][to]."""
    unit: str


def _parse(tables: Sequence[Table], options: Mapping[str, Any]) -> dict[str, Any]:
    matrices = Matrix.find(tables, ("stop", "destination"), ("demand", *_TIMES))
    others = [table for table in tables if all(table is not each.table for each in matrices)]
    lists = [table for table in others if "destination" not in table]
    stops, depots = Register("stop"), []
    for table in lists:
        depots += _list(table, stops)
    between = _between(matrices, [table for table in others if "destination" in table], stops)
    check_size("stops × stops", len(stops) ** 2)
    depot = _depot(stops, depots, options, (lists or tables)[0])
    fields = _points(stops, lists, are_needed=not between)
    units = {"distance": "km" if fields.get("geographic") else _unit(lists, "x", "y")}
    if not between:
        metric: Any = "great-circle" if fields["geographic"] else "euclidean"
        between["distance"] = _Between(
            cost_matrix(fields["points"], metric=metric), units["distance"]
        )
    distance = between.get("distance") or between["travel_time"]
    units = {"distance": distance.unit, "due": _unit(tables, "due", *_TIMES, "travel_time")}
    for field in filter(stops.has, ("demand", *_TIMES)):
        given = stops.given(field)
        if field == "demand" and np.isnan(np.delete(given, depot)).any():
            stops.note(field, stops.names[depot], 0, tables[0], None)
            stops.values(field)
        fields[field] = np.nan_to_num(given, nan=math.inf if field == "due" else 0)
    fields["distance"] = distance.values
    fields |= _travel_time(between, options, units, stops.has("due"), tables[0])
    order = [depot, *np.delete(np.arange(len(stops)), depot)]
    for field, values in fields.items():
        if isinstance(values, np.ndarray):
            fields[field] = values[np.ix_(order, order) if field in _BETWEEN else order]
    if stops.has("demand") and not stops.has("capacity") and "capacity" not in options:
        tables[0].note(None, "the demand has no effect, since no --capacity is given")
    fields |= _fleet(stops, tables[0])
    names = [stops.names[stop] for stop in order]
    return fields | {"names": {"stop": names}, "units": {k: v for k, v in units.items() if v}}


def _list(table: Table, stops: Register) -> list[str]:
    """Enter a table of stops. Return those that its column `type` calls a depot."""
    names = table.names("stop") or [str(len(stops) + row) for row in range(len(table))]
    stops.enrol(table, names)
    for field, least in _OF_STOPS.items():
        stops.note_column(table, field, names, least)
    kinds = [x.casefold() for x in table.texts("type", blank=True)] if "type" in table else []
    for row, kind in enumerate(kinds):
        if kind not in (*_DEPOT_WORDS, *_CUSTOMER_WORDS):
            raise table.error(row, f"expected depot or customer for the type, found {kind!r}")
    return [name for name, kind in zip(names, kinds, strict=False) if kind in _DEPOT_WORDS]


def _between(matrices: list[Matrix], pairs: list[Table], stops: Register) -> dict[str, _Between]:
    """Read the distances and the travel times. Without a table of stops, they name the stops."""
    for table in () if stops.is_listed else pairs:
        ends = zip(table.texts("stop"), table.texts("destination"), strict=True)
        for row, name in ((row, name) for row, names in enumerate(ends) for name in names):
            stops.number(name, table, row)
    for matrix in () if stops.is_listed else matrices:
        for name in (*matrix.columns, *matrix.rows):
            stops.number(name, matrix.table, None)
    stops.is_listed = True
    between: dict[str, _Between] = {}
    for matrix in matrices:
        field = matrix.field_among(_BETWEEN) or "distance"
        _enter(between, field, _from_matrix(matrix, field, stops), matrix.table)
    for table in pairs:
        for field in [field for field in _BETWEEN if field in table] or ["distance"]:
            _enter(between, field, _from_pairs(table, field, stops), table)
    return between


def _enter(between: dict[str, _Between], field: str, values: Floats, table: Table) -> None:
    if field in between:
        cure = "head one with Distance and the other with Travel time"
        raise table.error(None, f"an earlier table gives the {field} too; {cure}")
    between[field] = _Between(values, table.unit(field))


def _from_matrix(matrix: Matrix, field: str, stops: Register) -> Floats:
    (heads := Register("destination")).enrol(matrix.table, stops.names)
    margins = {stops: dict.fromkeys(("demand", *_TIMES), 0.0), heads: {}}
    entries = read_matrix(matrix, field, margins, least=0, are_places=True)
    return entries.spread("stops × stops", [len(stops)] * 2)


def _from_pairs(table: Table, field: str, stops: Register) -> Floats:
    tail, head = stops.numbers(table, "stop"), stops.numbers(table, "destination")
    refuse_repeats(table, "from and to", tail, head)
    check_size("stops × stops", len(stops) ** 2)
    values, is_given = np.full([len(stops)] * 2, math.inf), np.zeros([len(stops)] * 2, dtype=bool)
    values[tail, head] = table.numbers(field, least=0, blank=math.inf if field in table else None)
    is_given[tail, head] = tail != head
    if (is_given & is_given.T).any():
        return values
    table.note(None, "no pair is listed in both directions, so each row holds for both")
    return np.minimum(values, values.T)


def _depot(stops: Register, typed: list[str], options: Mapping[str, Any], table: Table) -> int:
    """The option says which, or else the column `type`, a name such as Depot, or the order."""
    if not len(stops):
        raise table.error(None, "no table lists any stops")
    named = [x for x in stops.names if set(x.casefold().split()) & set(_DEPOT_WORDS)]
    without_demand = [x for x in named if not stops.given("demand")[stops.names.index(x)] > 0]
    chosen = [str(options["depot"])] if "depot" in options else typed or without_demand
    if len(chosen) > 1:
        found = f"both {chosen[0]!r} and {chosen[1]!r} could be the depot"
        raise table.error(None, f"{found}, and there can be only one; name it with --depot")
    depot = stops.number((chosen or stops.names)[0], table, None)
    if stops.given("demand")[depot] > 0:
        found = f"{stops.names[depot]!r} is taken for the depot, but has a demand"
        raise table.error(None, f"{found}; name the depot with --depot, or in a column 'type'")
    if not chosen and not (stops.has("demand") and np.all(stops.given("demand")[1:] > 0)):
        table.note(None, f"{stops.names[0]!r} is taken for the depot; --depot can name another")
    return depot


def _points(stops: Register, lists: Sequence[Table], are_needed: bool) -> dict[str, Any]:
    geographic = stops.has("latitude") or stops.has("longitude")
    if not (geographic or are_needed or stops.has("x") or stops.has("y")):
        return {}
    axes = ("latitude", "longitude") if geographic else ("x", "y")
    points = np.column_stack([stops.values(axis) for axis in axes])
    if geographic and (stops.has("x") or stops.has("y")):
        lists[0].note(None, "no use is made of x and y, since there are latitudes too")
    if are_needed and not geographic:
        doubt_plane(points, lists)
    return {"points": points, "geographic": geographic}


def _travel_time(
    between: Mapping[str, _Between],
    options: Mapping[str, Any],
    units: Mapping[str, str],
    has_windows: bool,
    table: Table,
) -> dict[str, Floats]:
    cure = "give --average-speed, or a table of travel times"
    if "average_speed" in options:
        if "travel_time" in between:
            raise table.error(None, f"there are travel times already; {cure}, but not both")
        if not (speed := number("average_speed", options["average_speed"], least=0)):
            raise InputError("average_speed: must be more than 0")
        hour = float(convert(1, "h", units["due"])) if units["due"] else 1.0
        if units["distance"] and not units["due"]:
            table.note(None, "the times name no unit, so they are taken to be in hours")
        return {"travel_time": between["distance"].values * hour / speed}
    if "travel_time" in between:
        return {"travel_time": between["travel_time"].values} if "distance" in between else {}
    if has_windows and units["distance"] != units["due"]:
        raise table.error(None, f"there are due times, but no times of travel; {cure}")
    if has_windows:
        table.note(None, f"each trip is taken to last as long as its distance; or else {cure}")
    return {}


def _fleet(stops: Register, table: Table) -> dict[str, float]:
    fields = {}
    for field in filter(stops.has, ("capacity", "vehicles")):
        fields[field], *others = np.unique(stops.given(field)).tolist()
        if others := [other for other in others if not math.isnan(other)]:
            found = f"the {field} is both {fields[field]:g} and {others[0]:g}"
            raise table.error(None, f"{found}, but there is only one kind of vehicle")
    return fields


def _unit(tables: Sequence[Table], *fields: str) -> str:
    return next((unit for field in fields for table in tables if (unit := table.unit(field))), "")


LAYOUT = TableLayout(
    texts={
        "stop": ("name", "customer", "client", "place", "location", "town", "id", "from", "origin"),
        "destination": ("to",),
        "type": ("kind", "role"),
    },
    numbers={
        "x": ("easting", "xcoord"),
        "y": ("northing", "ycoord"),
        "latitude": ("lat",),
        "longitude": ("lon", "lng", "long"),
        "demand": ("load", "volume", "quantity", "weight", "pallets"),
        "ready": ("ready time", "earliest", "opens", "open", "window start"),
        "due": ("due time", "due date", "latest", "closes", "close", "window end", "deadline"),
        "service": ("service time", "unloading", "stop time"),
        "capacity": ("vehicle capacity",),
        "vehicles": ("trucks", "fleet"),
        "distance": (),
        "travel_time": ("driving time", "drive time", "time", "minutes"),
    },
    parse=_parse,
    same_unit=[("demand", "capacity"), ("x", "y"), ("due", "ready", "service", "travel_time")],
    has_matrices=True,
)
