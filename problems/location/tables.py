"""Location as tables: sites and customers, with coordinates or with a table of costs."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bnp.inputs import Matrix, Table, TableLayout, number
from problems._shared.costs import Costs, SparseCosts, as_costs, held_if_small
from problems._shared.degrees import doubt_plane
from problems._shared.distances import Distances
from problems._shared.matrices import read_matrix
from problems._shared.register import Register, refuse_repeats
from problems.location.costs import scaled
from problems.location.roles import (
    CUSTOMER,
    ROLES,
    SITE,
    implied_roles,
    roles_of_tables,
    stated_roles,
)

Floats = NDArray[np.float64]

_TEXTS = {
    "site": (*SITE, "site name", "depot name", "from"),
    "customer": (*CUSTOMER, "customer name", "to"),
    "name": ("place", "location", "town", "city", "label", "id"),
    "type": ("kind", "role"),
    "existing": ("already open", "open already", "predefined", "must open"),
    "origin": (),
    "destination": (),
}
_NUMBERS = {
    "x": ("easting",),
    "y": ("northing",),
    "latitude": ("lat",),
    "longitude": ("lon", "lng", "long"),
    "demand": ("volume", "quantity", "weight"),
    "capacity": ("supply",),
    "fixed_cost": ("opening cost", "setup cost", "open cost", "rent"),
    "cost": (),
    "distance": (),
    "unit_cost": ("cost per unit", "cost/unit"),
}
_COORDINATES = ("x", "y", "latitude", "longitude")
_RANGES = {
    "demand": (0, math.inf),
    "capacity": (0, math.inf),
    "latitude": (-90, 90),
    "longitude": (-180, 360),
}
_ANY = (-math.inf, math.inf)
_SOURCES = ("cost", "unit_cost", "distance")  # the first that there is gives the costs
_FACTORS = ("per_unit", "cost_factor")  # the options that multiply them


class _Between(NamedTuple):
    """A value for each site and customer."""

    values: Floats | Costs
    unit: str


class _Plan:
    """Gathers the sites, the customers and the costs from tables in any order."""

    def __init__(self, site_fields: tuple[str, ...]) -> None:
        self._sites, self._customers = Register("site"), Register("customer")
        self._site_fields = site_fields

    def fields(self, tables: Sequence[Table], options: Mapping[str, Any]) -> dict[str, Any]:
        costs, between = self._read(tables)
        for register in (self._sites, self._customers):
            if not len(register):
                message = f"no table lists any {register.kind}s"
                raise tables[0].error(None, f"{message}; head their names with {register.kind!r}")
        fields = self._points(are_needed=costs is None)
        for table in tables if fields.get("geographic") else ():
            if "x" in table or "y" in table:
                table.note(None, "no use is made of x and y, since there are latitudes too")
        lacks_distances = _minds_distance(options) and "distance" not in between
        if costs is None or (lacks_distances and fields):
            between["distance"] = _straight(fields, tables)
            if not fields["geographic"]:
                doubt_plane(np.vstack([fields["site_points"], fields["customer_points"]]), tables)
        if costs is not None and lacks_distances:
            taken = "straight lines" if fields else "the costs"
            costs.note(None, f"there are no distances, so {taken} are taken for them")
        # A matrix of unit costs needs no demands: each customer then takes one unit.
        has_amounts = self._customers.has("demand") or (costs is not None and bool(_ends(costs)))
        per_unit = bool(options.get("per_unit")) or ("unit_cost" in between and has_amounts)
        if per_unit or self._customers.has("demand"):
            fields["demand"] = self._customers.values("demand")
        fields |= _costs(between, fields["demand"] if per_unit else 1, options)
        fields |= self._of_sites(tables[0], options)
        if costs is not None:
            self._note_forbidden_selves(costs, as_costs(fields["cost"]))
        _note_unused(fields, tables, options, per_unit)
        return fields | {"names": {"site": self._sites.names, "customer": self._customers.names}}

    def _read(self, tables: Sequence[Table]) -> tuple[Table | None, dict[str, _Between]]:
        """Enter all tables. Return the one of costs, if any, and the values for pairs by field."""
        beside = ("demand", "capacity", "fixed_cost", "existing")
        matrices = Matrix.find([t for t in tables if "type" not in t], list(ROLES), beside)
        lists = [table for table in tables if all(table is not each.table for each in matrices)]
        pairs = next((t for t in lists if _ends(t)), None)
        titled = {each.field_among(_SOURCES): each for each in matrices[::-1]}
        if pairs or titled.keys() not in ({"cost", "distance"}, {"unit_cost", "distance"}):
            titled = {k: each for k, each in titled.items() if each is matrices[0] and not pairs}
        of_pairs = [matrix.table for matrix in titled.values()]
        places = [t for t in tables if t not in of_pairs and not _ends(t)]
        for table, role in zip(places, roles_of_tables(places, len(tables)), strict=True):
            self._list(table, role)
        if pairs:
            return pairs, self._from_pairs(pairs)
        between = {}
        for field, matrix in titled.items():  # one without a title is costs and distances alike
            between[field or "distance"] = self._from_matrix(matrix, field or "cost")
        return next(iter(of_pairs), None), between

    def _of_sites(self, table: Table, options: Mapping[str, Any]) -> dict[str, Any]:
        sites, named = self._sites, options.get("existing", ())
        fields: dict[str, Any] = {
            field: sites.values(field, math.inf if field == "capacity" else 0)
            for field in filter(sites.has, self._site_fields)
        }
        if isinstance(named, str):
            named = [named] if named in sites else [name.strip() for name in named.split(",")]
        for name in map(str, named):
            self._note_existing(name, table, None)
        existing = np.flatnonzero(sites.given("existing") == 1).tolist()
        return fields | ({"existing": existing} if existing else {})

    def _note_existing(self, name: str, table: Table, row: int | None) -> None:
        if name not in self._sites:
            raise table.error(row, f"{name!r} is said to exist, but there is no such site")
        self._sites.note("existing", name, 1, table, row)

    def _own_fields(self, register: Register) -> tuple[str, ...]:
        return self._site_fields if register is self._sites else ("demand",)

    def _note_forbidden_selves(self, costs: Table, cost: Costs) -> None:
        customers = {name: number for number, name in enumerate(self._customers.names)}
        for site, name in enumerate(self._sites.names):
            if name in customers and not name.isdigit() and cost[site, customers[name]] == np.inf:
                message = f"{name!r} has no cost to itself, so it may not serve itself"
                costs.note(None, f"{message}; a pair needs a cost for each direction, if only 0")
                return

    def _list(self, table: Table, role: str | None) -> None:
        """Enter the rows of a table of places, each as a site, a customer or both."""
        names = table.names("site", "customer", "name") or list(map(str, range(len(table))))
        columns = {
            field: _column(table, field)
            for field in (*_COORDINATES, "demand", *self._site_fields)
            if field in table
        }
        if "type" in table:
            roles = stated_roles(table)
        elif role:
            roles = np.array([[role == each] * len(table) for each in ROLES])
        else:
            roles = implied_roles(table, columns)
        for register, has_role in zip((self._sites, self._customers), roles, strict=True):
            rows = np.flatnonzero(has_role).tolist()
            if rows:
                register.enrol(table, names, rows)
            for field in columns.keys() & {*_COORDINATES, *self._own_fields(register)}:
                for row in rows:
                    register.note(field, names[row], columns[field][row], table, row)
            for field in sorted(columns.keys() & self._own_fields(register)):
                for row in np.flatnonzero(~has_role & (abs(columns[field]) > 0))[:1].tolist():
                    message = f"{names[row]!r} has a {field}, but is not a {register.kind}"
                    raise table.error(
                        row, f"{message}; a column 'type' can say site, customer or both"
                    )
        is_existing = table.answers("existing")
        if "type" in table:
            is_existing |= [text.casefold() == "existing" for text in table.texts("type")]
        for row in np.flatnonzero(is_existing).tolist():
            self._note_existing(names[row], table, row)

    def _from_pairs(self, table: Table) -> dict[str, _Between]:
        ends = dict(zip((self._sites, self._customers), _ends(table), strict=True))
        keys = tuple(register.numbers(table, end) for register, end in ends.items())
        refuse_repeats(table, "site and customer", *keys)
        shape = len(self._sites), len(self._customers)
        source, between = next((field for field in _SOURCES if field in table), "cost"), {}
        for field in dict.fromkeys([source, *["distance"] * ("distance" in table)]):
            numbers = table.numbers(field, blank=math.inf if field in table else None)
            values = held_if_small(SparseCosts(field, shape, np.column_stack([*keys, numbers])))
            between[field] = _Between(values, table.unit(field))
        for register, end in ends.items():
            for field in self._own_fields(register):
                register.note_column(table, field, table.texts(end), _least(field))
        for row in np.flatnonzero(table.answers("existing")).tolist():
            self._note_existing(table.texts(ends[self._sites])[row], table, row)
        return between

    def _from_matrix(self, matrix: Matrix, field: str) -> _Between:
        registers, table = (self._sites, self._customers), matrix.table
        margins = {r: {own: _least(own) for own in self._own_fields(r)} for r in registers}
        entries = read_matrix(matrix, field, margins, are_places=True)
        self._sites.is_listed = self._customers.is_listed = True
        is_existing = table.answers("existing")
        for name, row in zip(matrix.rows, matrix.places, strict=True):
            if is_existing[row]:
                self._note_existing(name, table, row)
        what = f"{table.title}: the costs of all sites and customers"
        return _Between(entries.spread(what, list(map(len, registers))), table.unit(field))

    def _points(self, are_needed: bool) -> dict[str, Any]:
        registers = self._sites, self._customers
        given = {field for field in _COORDINATES if any(each.has(field) for each in registers)}
        if not (given or are_needed):
            return {}
        geographic = bool(given & {"latitude", "longitude"})
        axes = _COORDINATES[2:] if geographic else _COORDINATES[:2]
        points = {
            f"{r.kind}_points": np.column_stack([r.values(a) for a in axes]) for r in registers
        }
        return {**points, "geographic": geographic}


def _ends(table: Table) -> tuple[str, ...]:
    """Return the two columns of a list of pairs, if it is one. A lone Origin may be a country."""
    pairs = ("site", "customer"), ("origin", "destination")
    return next((pair for pair in pairs if all(end in table for end in pair)), ())


def _minds_distance(options: Mapping[str, Any]) -> bool:
    return "max_distance" in options or bool(options.get("minimax"))


def _straight(points: Mapping[str, Any], tables: Sequence[Table]) -> _Between:
    ends = points["site_points"], points["customer_points"]
    if points["geographic"]:
        return _Between(held_if_small(Distances(*ends, metric="great-circle")), "km")
    return _Between(held_if_small(Distances(*ends)), max(table.unit("x") for table in tables))


def _costs(
    between: Mapping[str, _Between], weight: Floats | int, options: Mapping[str, Any]
) -> dict[str, Any]:
    """Return the costs, and the distances too where those differ and matter."""
    source = next(between[field] for field in _SOURCES if field in between)
    factor = number("cost_factor", options.get("cost_factor", 1), least=0) * weight
    fields: dict[str, Any] = {"cost": scaled(source.values, factor)}
    distance = between.get("distance", source)
    if distance is not source or (_minds_distance(options) and np.any(factor != 1)):
        fields["distance"] = distance.values
    if distance.unit and (_minds_distance(options) or "distance" in fields):
        fields["units"] = {"distance": distance.unit}
    return fields


def _note_unused(
    fields: Mapping[str, Any], tables: Sequence[Table], options: Mapping[str, Any], per_unit: bool
) -> None:
    """Tell of the columns that were read, but cannot change the answer."""
    is_limited = "capacity" in options or np.isfinite(fields.get("capacity", math.inf)).any()
    if not (per_unit or is_limited) and np.any(fields.get("demand", 1) != 1):
        next((table for table in tables if "demand" in table), tables[0]).note(
            None,
            "the demand has no effect, since no site has a capacity; "
            "--per-unit multiplies each customer's distances or costs by it",
        )
    if options.get("minimax") and np.any(fields.get("fixed_cost", 0)):
        tables[0].note(None, "with --minimax, fixed costs have no effect; --max-open limits sites")


def _least(field: str) -> float:
    return _RANGES.get(field, _ANY)[0]


def _column(table: Table, field: str) -> Floats:
    least, most = _RANGES.get(field, _ANY)
    return table.numbers(field, least=least, most=most, blank=math.nan)


def _layout(*site_fields: str) -> TableLayout:
    return TableLayout(
        texts=_TEXTS,
        numbers=_NUMBERS,
        parse=lambda tables, options: _Plan(site_fields).fields(tables, options),
        same_unit=[("demand", "capacity"), ("x", "y")],
        has_matrices=True,
        rates=lambda options: _SOURCES if any(map(options.get, _FACTORS)) else ["unit_cost"],
    )


FACILITY = _layout("capacity", "fixed_cost")
P_MEDIAN = _layout("capacity")
