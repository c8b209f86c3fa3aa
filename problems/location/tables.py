"""Location as tables: sites and customers, with coordinates or with a table of costs."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bnp.inputs import Table, TableLayout, check_size, number
from problems._shared.register import Register, refuse_repeats
from problems.location.distances import cost_matrix

Floats = NDArray[np.float64]

_SITE = ("depot", "warehouse", "facility", "plant", "hub")
_CUSTOMER = ("client", "shop", "store")
_TEXTS = {
    "site": (*_SITE, "site name", "depot name", "from"),
    "customer": (*_CUSTOMER, "customer name", "to"),
    "name": ("place", "location", "town", "city", "label", "id"),
    "type": ("kind", "role"),
}
_NUMBERS = {
    "x": ("easting",),
    "y": ("northing",),
    "latitude": ("lat",),
    "longitude": ("lon", "lng", "long"),
    "demand": ("volume", "quantity", "weight"),
    "capacity": ("supply",),
    "fixed_cost": ("opening cost", "setup cost", "open cost", "rent"),
    "cost": ("distance",),
    "unit_cost": ("cost per unit", "cost/unit"),
}
_COORDINATES = ("x", "y", "latitude", "longitude")
_ROLES = {"site": {"site", *_SITE}, "customer": {"customer", *_CUSTOMER}}


class _Plan:
    """Gathers the sites, the customers and the costs from tables in any order."""

    def __init__(self, site_fields: tuple[str, ...]) -> None:
        self._sites, self._customers = Register("site"), Register("customer")
        self._site_fields = site_fields

    def fields(self, tables: Sequence[Table], options: Mapping[str, Any]) -> dict[str, Any]:
        pairs = next((t for t in tables if "site" in t and "customer" in t), None)
        costs = pairs or next(filter(_is_matrix, tables), None)
        places = [t for t in tables if t is not costs and not ("site" in t and "customer" in t)]
        for table in places:
            self._list(table, is_alone=len(tables) == 1)
        fields = {}
        if costs is not None:
            fields["cost"] = self._from_pairs(costs) if pairs else self._from_matrix(costs)
        for register in (self._sites, self._customers):
            if not len(register):
                raise tables[0].error(None, f"no table lists any {register.kind}s")
        fields |= self._points(are_needed=costs is None)
        if costs is None:
            metric = "great-circle" if fields["geographic"] else "euclidean"
            ends = fields["site_points"], fields["customer_points"]
            fields["cost"] = cost_matrix(*ends, metric=metric)  # type: ignore[arg-type]
        per_unit = options.get("per_unit") or (pairs is not None and _is_per_unit(pairs))
        if per_unit or self._customers.has("demand"):
            fields["demand"] = self._customers.values("demand")
        factor = number("cost_factor", options.get("cost_factor", 1), least=0)
        is_allowed = np.isfinite(cost := fields["cost"])
        np.multiply(cost, factor * (fields["demand"] if per_unit else 1), cost, where=is_allowed)
        for field in filter(self._sites.has, self._site_fields):
            fields[field] = self._sites.values(field, math.inf if field == "capacity" else 0)
        return fields | {"names": {"site": self._sites.names, "customer": self._customers.names}}

    def _own_fields(self, register: Register) -> tuple[str, ...]:
        return self._site_fields if register is self._sites else ("demand",)

    def _list(self, table: Table, is_alone: bool) -> None:
        """Enter the rows of a table of places, each as a site, a customer or both."""
        names = table.names("site", "customer", "name") or list(map(str, range(len(table))))
        columns = {
            field: _column(table, field)
            for field in (*_COORDINATES, "demand", *self._site_fields)
            if field in table
        }
        roles = (
            _stated_roles(table) if "type" in table else _implied_roles(table, columns, is_alone)
        )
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

    def _from_pairs(self, table: Table) -> Floats:
        keys = self._sites.numbers(table, "site"), self._customers.numbers(table, "customer")
        refuse_repeats(table, "site and customer", *keys)
        field = "unit_cost" if _is_per_unit(table) else "cost"
        cost = self._no_costs(table)
        cost[keys] = table.numbers(field, blank=math.inf if field in table else None)
        for register in (self._sites, self._customers):
            for field in self._own_fields(register):
                register.note_column(table, field, table.texts(register.kind), _least(field))
        return cost

    def _from_matrix(self, table: Table) -> Floats:
        """Read a row for each site and a column for each customer, or the other way round."""
        down, across = self._sites, self._customers
        if "site" not in table:
            down, across = across, down
        headings, names = table.other_headings(), table.texts(down.kind)
        columns = [across.number(heading, table, None) for heading in headings]
        values = np.column_stack([table.numbers_under(h, blank=math.nan) for h in headings])
        rows: dict[int, int] = {}
        for row, name in enumerate(names):
            if (field := name.casefold().replace(" ", "_")) in self._own_fields(across):
                for heading, value in zip(headings, values[row].tolist(), strict=True):
                    across.note(field, heading, value, table, row)
            elif np.isnan(values[row]).all():
                raise table.error(row, f"the {down.kind} {name!r} has no costs")
            elif rows.setdefault(down.number(name, table, row), row) != row:
                raise table.error(row, f"the {down.kind} {name!r} is listed twice")
        for field in filter(table.__contains__, self._own_fields(down)):
            column = _column(table, field)
            for row in rows.values():
                down.note(field, names[row], column[row], table, row)
        cost = self._no_costs(table)
        oriented = cost if down is self._sites else cost.T
        oriented[np.ix_(list(rows), columns)] = np.nan_to_num(
            values[[*rows.values()]], nan=math.inf
        )
        return cost

    def _no_costs(self, table: Table) -> Floats:
        shape = len(self._sites), len(self._customers)
        check_size(f"{table.title}: the costs of all sites and customers", math.prod(shape))
        return np.full(shape, math.inf)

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


def _is_matrix(table: Table) -> bool:
    is_list = any(field in table for field in (*_COORDINATES, "type"))
    return ("site" in table or "customer" in table) and not is_list and bool(table.other_headings())


def _is_per_unit(table: Table) -> bool:
    return "unit_cost" in table and "cost" not in table


def _least(field: str) -> float:
    return 0 if field in ("demand", "capacity") else -math.inf


def _column(table: Table, field: str) -> Floats:
    values = table.numbers(field, least=_least(field), blank=math.nan)
    for row in np.flatnonzero((abs(values) > 90) & (field == "latitude"))[:1].tolist():
        raise table.error(row, f"{values[row]:g} is no latitude: those lie from -90 to 90")
    return values


def _stated_roles(table: Table) -> NDArray[np.bool_]:
    """Return which rows are sites and which are customers, from the column `type`."""
    types = [text.casefold().removesuffix("s") for text in table.texts("type")]
    roles = np.array([[x == "both" or x in words for x in types] for words in _ROLES.values()])
    for row in np.flatnonzero(~roles.any(axis=0))[:1].tolist():
        raise table.error(
            row,
            f"expected the type site, customer or both, found {table.texts('type')[row]!r}; "
            "if the column means something else, drop it with --ignore",
        )
    return roles


def _implied_roles(table: Table, columns: dict[str, Floats], is_alone: bool) -> NDArray[np.bool_]:
    """Return the same from the headings, or else from the cells that each row fills."""
    of_sites = [columns[field] for field in ("capacity", "fixed_cost") if field in columns]
    if not is_alone:
        title = table.title.casefold().removesuffix("s")
        by_heading = [role in table for role in _ROLES]
        by_columns = [bool(of_sites), "demand" in columns]
        for signs in (by_heading, by_columns, [title in words for words in _ROLES.values()]):
            if sum(signs) == 1:
                return np.repeat(np.array(signs)[:, None], len(table), axis=1)
    every = np.ones(len(table), dtype=bool)
    is_site = ~np.isnan(of_sites).all(axis=0) if of_sites else every
    if "capacity" in columns:  # here and below, a zero may have been typed for a blank
        is_site = is_site & ((columns["capacity"] != 0) | (np.nansum(of_sites, axis=0) != 0))
    is_customer = ~np.isnan(columns["demand"]) if "demand" in columns else every
    for row in np.flatnonzero(~is_customer & ~(is_site & bool(of_sites)))[:1].tolist():
        raise table.error(row, "the row has no demand; if it is a site, say so in a column 'type'")
    if not is_site.all():
        is_customer = is_customer & ~(is_site & (columns.get("demand", 0 * every) == 0))
    return np.array([is_site, is_customer])


def _parse(
    site_fields: tuple[str, ...], tables: Sequence[Table], options: Mapping[str, Any]
) -> dict[str, Any]:
    return _Plan(site_fields).fields(tables, options)


FACILITY = TableLayout(
    texts=_TEXTS, numbers=_NUMBERS, parse=partial(_parse, ("capacity", "fixed_cost"))
)
P_MEDIAN = TableLayout(texts=_TEXTS, numbers=_NUMBERS, parse=partial(_parse, ("capacity",)))
