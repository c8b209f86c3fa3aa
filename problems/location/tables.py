"""Location as tables: sites and customers, with coordinates or with a table of costs."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bnp.inputs import Matrix, Table, TableLayout, check_size, number
from problems._shared.matrices import read_matrix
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
    "cost": ("distance",),
    "unit_cost": ("cost per unit", "cost/unit"),
}
_COORDINATES = ("x", "y", "latitude", "longitude")
_ROLES = {"site": {"site", *_SITE}, "customer": {"customer", *_CUSTOMER}}
# What the name of a file or sheet may hold, as in candidate_sites.csv.
_TITLE_WORDS = (
    "|".join(["site", "candidate", "facilit", *_SITE]),
    "|".join(["customer", "demand", *_CUSTOMER]),
)
_ROLE_FIELDS = ("type", "capacity", "fixed_cost", "demand")  # they tell the role of each row
_RANGES = {
    "demand": (0, math.inf),
    "capacity": (0, math.inf),
    "latitude": (-90, 90),
    "longitude": (-180, 360),
}
_ANY = (-math.inf, math.inf)


class _Plan:
    """Gathers the sites, the customers and the costs from tables in any order."""

    def __init__(self, site_fields: tuple[str, ...]) -> None:
        self._sites, self._customers = Register("site"), Register("customer")
        self._site_fields = site_fields

    def fields(self, tables: Sequence[Table], options: Mapping[str, Any]) -> dict[str, Any]:
        beside = ("demand", "capacity", "fixed_cost")
        matrices = Matrix.find([t for t in tables if "type" not in t], list(_ROLES), beside)
        lists = [table for table in tables if all(table is not each.table for each in matrices)]
        pairs = next((t for t in lists if _ends(t)), None)
        matrix = None if pairs else next(iter(matrices), None)
        costs = matrix.table if matrix else pairs
        places = [t for t in tables if t is not costs and not _ends(t)]
        for table, role in zip(places, _roles_of_tables(places, len(tables)), strict=True):
            self._list(table, role)
        fields = {}
        if costs is not None:
            fields["cost"] = self._from_matrix(matrix) if matrix else self._from_pairs(costs)
        for register in (self._sites, self._customers):
            if not len(register):
                message = f"no table lists any {register.kind}s"
                raise tables[0].error(None, f"{message}; head their names with {register.kind!r}")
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
        if costs is not None:
            self._note_forbidden_selves(costs, is_allowed)
        is_limited = "capacity" in options or np.isfinite(fields.get("capacity", math.inf)).any()
        if not (per_unit or is_limited) and np.any(fields.get("demand", 1) != 1):
            next((table for table in tables if "demand" in table), tables[0]).note(
                None,
                "the demand has no effect, since no site has a capacity; "
                "--per-unit multiplies each customer's distances or costs by it",
            )
        return fields | {"names": {"site": self._sites.names, "customer": self._customers.names}}

    def _own_fields(self, register: Register) -> tuple[str, ...]:
        return self._site_fields if register is self._sites else ("demand",)

    def _note_forbidden_selves(self, costs: Table, is_allowed: NDArray[np.bool_]) -> None:
        customers = {name: number for number, name in enumerate(self._customers.names)}
        for site, name in enumerate(self._sites.names):
            if name in customers and not name.isdigit() and not is_allowed[site, customers[name]]:
                message = f"{name!r} has no cost to itself, so it may not serve itself"
                costs.note(None, f"{message}; every pair that is allowed needs a cost, if only 0")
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
            roles = _stated_roles(table)
        elif role:
            roles = np.array([[role == each] * len(table) for each in _ROLES])
        else:
            roles = _implied_roles(table, columns)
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
        ends = dict(zip((self._sites, self._customers), _ends(table), strict=True))
        keys = tuple(register.numbers(table, end) for register, end in ends.items())
        refuse_repeats(table, "site and customer", *keys)
        field = "unit_cost" if _is_per_unit(table) else "cost"
        shape = len(self._sites), len(self._customers)
        check_size(f"{table.title}: the costs of all sites and customers", math.prod(shape))
        cost = np.full(shape, math.inf)
        cost[keys] = table.numbers(field, blank=math.inf if field in table else None)
        for register, end in ends.items():
            for field in self._own_fields(register):
                register.note_column(table, field, table.texts(end), _least(field))
        return cost

    def _from_matrix(self, matrix: Matrix) -> Floats:
        registers = self._sites, self._customers
        margins = {r: {field: _least(field) for field in self._own_fields(r)} for r in registers}
        entries = read_matrix(matrix, "cost", margins, are_places=True)
        what = f"{matrix.table.title}: the costs of all sites and customers"
        return entries.spread(what, list(map(len, registers)))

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


def _is_per_unit(table: Table) -> bool:
    return "unit_cost" in table and "cost" not in table


def _least(field: str) -> float:
    return _RANGES.get(field, _ANY)[0]


def _column(table: Table, field: str) -> Floats:
    least, most = _RANGES.get(field, _ANY)
    return table.numbers(field, least=least, most=most, blank=math.nan)


def _roles_of_tables(places: list[Table], count: int) -> list[str | None]:
    """Return which tables list only sites or only customers. There are `count` tables in all."""
    roles = [_role_of(table) if count > 1 else None for table in places]
    unknown = [
        k for k, t in enumerate(places) if not (roles[k] or any(f in t for f in _ROLE_FIELDS))
    ]
    if len(places) < 2 or not unknown:
        return roles
    guesses = [role or _role_in_title(table) for role, table in zip(roles, places, strict=True)]
    if set(guesses) == set(_ROLES):
        return guesses
    last = next((k for k in unknown if not guesses[k]), unknown[-1])
    if len(places) == 2 and guesses[1 - last] and not guesses[last]:
        roles = guesses
        roles[last] = next(role for role in _ROLES if role != guesses[1 - last])
    read_as = f"a {roles[last]}" if roles[last] else "both a site and a customer"
    places[last].note(
        None,
        f"each place is read as {read_as}; to say which table has the sites and which the "
        "customers, head their names with 'site' and 'customer'",
    )
    return roles


def _role_of(table: Table) -> str | None:
    title = table.title.casefold().removesuffix("s")
    return (
        _the_role([role in table for role in _ROLES])
        or _the_role(["capacity" in table or "fixed_cost" in table, "demand" in table])
        or _the_role([title in words for words in _ROLES.values()])
    )


def _role_in_title(table: Table) -> str | None:
    if any(field in table for field in _ROLE_FIELDS):
        return None
    return _the_role([bool(re.search(words, table.title, re.I)) for words in _TITLE_WORDS])


def _the_role(signs: list[bool]) -> str | None:
    """Return site or customer, if there is a sign for only one of them."""
    return list(_ROLES)[signs.index(True)] if sum(signs) == 1 else None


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


def _implied_roles(table: Table, columns: dict[str, Floats]) -> NDArray[np.bool_]:
    """Return the same from the cells that each row fills."""
    of_sites = [columns[field] for field in ("capacity", "fixed_cost") if field in columns]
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


def _layout(*site_fields: str) -> TableLayout:
    return TableLayout(
        texts=_TEXTS,
        numbers=_NUMBERS,
        parse=lambda tables, options: _Plan(site_fields).fields(tables, options),
        same_unit=[("demand", "capacity"), ("x", "y")],
        has_matrices=True,
    )


FACILITY = _layout("capacity", "fixed_cost")
P_MEDIAN = _layout("capacity")
