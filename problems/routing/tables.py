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
_SHORT_UNITS = ("mm", "cm", "dm", "m", "in", "ft", "yd")  # in which no one gives a speed per hour
_TIMES = ("ready", "due", "service")
_OF_FLEET = ("capacity", "vehicles")
# The columns of a stop, with their least values. Those of the fleet are the same for all stops.
_OF_STOPS = {
    **dict.fromkeys(("x", "y", "latitude", "longitude"), -math.inf),
    **dict.fromkeys(("demand", *_TIMES, *_OF_FLEET), 0),
}


class _Between(NamedTuple):
    values: Floats
    """[from][to]."""
    unit: str
    table: Table


def _parse(tables: Sequence[Table], options: Mapping[str, Any]) -> dict[str, Any]:
    matrices = Matrix.find(tables, ("stop", "destination"), ("demand", *_TIMES))
    others = [table for table in tables if all(table is not each.table for each in matrices)]
    lists = [table for table in others if "destination" not in table]
    fleets = [table for table in lists if _is_fleet(table, lists)]
    lists = [table for table in lists if table not in fleets]
    stops, depots = Register("stop"), []
    for table in lists:
        depots += _list(table, stops)
    between = _between(matrices, [table for table in others if "destination" in table], stops)
    check_size("stops × stops", len(stops) ** 2)
    depot = _depot(stops, depots, options, (lists or tables)[0])
    fields = _points(stops, lists, are_needed=not between)
    if fields and "distance" not in between:
        between["distance"] = _straight_lines(fields, lists, has_times=bool(between))
    distance = between.get("distance") or between["travel_time"]
    units = {"distance": distance.unit, "due": _unit(tables, "due", *_TIMES, "travel_time")}
    _doubt_bare_times(tables, stops, between, units["due"], "average_speed" in options)
    _doubt_missing_times(between, stops.names)
    if "average_speed" in options:
        units["due"] = units["due"] or "h"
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
    fields |= _fleet(stops, fleets, tables[0])
    if stops.has("demand") and "capacity" not in {*fields, *options}:
        tables[0].note(None, "the demand has no effect, since no --capacity is given")
    names = [stops.names[stop] for stop in order]
    return fields | {"names": {"stop": names}, "units": {k: v for k, v in units.items() if v}}


def _is_fleet(table: Table, lists: Sequence[Table]) -> bool:
    """Whether a table tells only of vehicles, while others can list the stops."""
    fields = {field for field in _OF_STOPS if field in table}
    return bool(fields) and fields <= set(_OF_FLEET) and (len(lists) > 1 or len(table) == 1)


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
    between[field] = _Between(values, table.unit(field), table)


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
    for table in (table for table in lists if "latitude" in table):
        for row in np.flatnonzero(abs(table.numbers("latitude", blank=0)) > 90)[:1].tolist():
            raise table.error(row, "a latitude lies between -90 and 90; is this the longitude?")
    return {"points": points, "geographic": geographic}


def _straight_lines(fields: Mapping[str, Any], lists: Sequence[Table], has_times: bool) -> _Between:
    if has_times:
        found = "the straight lines between the coordinates are minimised, not the travel times"
        lists[0].note(None, f"{found}; to minimise those, drop the coordinates with --ignore")
    if fields["geographic"]:
        return _Between(cost_matrix(fields["points"], metric="great-circle"), "km", lists[0])
    doubt_plane(fields["points"], lists)
    return _Between(cost_matrix(fields["points"]), _unit(lists, "x", "y"), lists[0])


def _doubt_bare_times(
    tables: Sequence[Table],
    stops: Register,
    between: Mapping[str, _Between],
    unit: str,
    has_speed: bool,
) -> None:
    """A service of 10 beside a window from 8:00 is read as ten hours, but hardly means that."""
    given = [field for field in _TIMES if (stops.given(field) > 0).any()]
    if given and has_speed and not unit:
        tables[0].note(None, "the times name no unit, so they are taken to be in hours")
    # The reader itself tells of due times without a unit, since they lead their group.
    bare = [(x, field) for x in tables for field in given if field in x and field != "due"]
    bare += [(between[field].table, field) for field in between.keys() & {"travel_time"}]
    for table, field in bare if unit else ():
        if not table.unit(field):
            found = f"the {field.removesuffix('_time')} times name no unit"
            table.note(None, f"{found}, so they are taken to be in {unit}; head them with one")


def _doubt_missing_times(between: Mapping[str, _Between], names: Sequence[str]) -> None:
    if len(between) < len(_BETWEEN):
        return
    distance, time = (between[field] for field in _BETWEEN)
    lacks = (distance.values < math.inf) & (time.values == math.inf)
    np.fill_diagonal(lacks, False)
    for tail, head in np.argwhere(lacks)[:1]:
        way = f"from {names[tail]!r} to {names[head]!r}"
        time.table.note(None, f"pairs without a travel time are forbidden, such as {way}")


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
        unit = units["distance"]
        if unit in _SHORT_UNITS and speed < (km := convert(1, "km", unit)):
            found = f"the average speed is read as {speed:g} {unit} an hour"
            table.note(
                None, f"{found}, like the distances; for {speed:g} km/h, give {speed * km:.0f}"
            )
        hour = float(convert(1, "h", units["due"]))
        return {"travel_time": between["distance"].values * hour / speed}
    if "travel_time" in between:
        return {"travel_time": between["travel_time"].values} if "distance" in between else {}
    if has_windows and units["distance"] != units["due"]:
        raise table.error(None, f"there are due times, but no times of travel; {cure}")
    if has_windows:
        table.note(None, f"each trip is taken to last as long as its distance; or else {cure}")
    return {}


def _fleet(stops: Register, fleets: Sequence[Table], table: Table) -> dict[str, float]:
    for fleet in (fleet for fleet in fleets if len(fleet) > 1):
        cure = "give the fleet one row, with the columns capacity and vehicles"
        raise fleet.error(1, f"there is only one kind of vehicle; {cure}")
    fields = {}
    for field in _OF_FLEET:
        columns = [x.numbers(field, least=0, blank=math.nan) for x in fleets if field in x]
        given = np.concatenate([stops.given(field), *columns])
        values = np.unique(given[~np.isnan(given)]).tolist()
        if len(values) > 1:
            found = f"the {field} is both {values[0]:g} and {values[1]:g}"
            raise table.error(None, f"{found}, but there is only one kind of vehicle")
        if values:
            fields[field] = values[0]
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
        "travel_time": ("driving time", "drive time", "time", "minutes", "min", "hours"),
    },
    parse=_parse,
    same_unit=[("demand", "capacity"), ("x", "y"), ("due", "ready", "service", "travel_time")],
    has_matrices=True,
)
