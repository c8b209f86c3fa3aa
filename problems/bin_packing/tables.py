"""A cutting list: a row for each item, and perhaps for each length in stock."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bnp import InputError
from bnp.inputs import Table, TableLayout, convert
from problems._shared.items import (
    CAPACITY,
    NAME,
    QUANTITY,
    WEIGHT,
    check_units,
    item_headings,
    stated_once,
)
from problems.bin_packing.materials import Materials, set_widths_apart

Fields = dict[str, Any]

_LENGTHS = ("weight", "capacity", "kerf", "trim")
_WIDEST_BLADE = 20  # mm
_STOCK = re.compile(r"(?<![a-z])(stock|offcut|off-cut|remnant|inventory|supply)s?(?![a-z])", re.I)
_OFFCUT = re.compile(r"(?<![a-z])(off-?cut|remnant)s?(?![a-z])", re.I)
_BAR = re.compile(r"((new |raw |full )?(bar|roll|bin)s?|raw)$", re.I)
_SIGNS_OF_STOCK: tuple[Callable[[Table], bool], ...] = (
    lambda table: "stock" in table or "available" in table or "weight" not in table,
    lambda table: bool(_STOCK.search(table.title)),
    lambda table: "cost" in table,
)


def _parse(tables: Sequence[Table], options: Mapping[str, Any]) -> Fields:
    set_widths_apart(tables)
    parts, stock_tables = _sorted(tables)
    types = parts.texts("type", blank=True) if "type" in parts else [""] * len(parts)
    # Where the length of the stock is known otherwise, a "bar" is more likely a part.
    has_length = stock_tables or "capacity" in options or "capacity" in parts
    is_stock = np.array(
        [bool(_STOCK.search(x) or (not has_length and _BAR.match(x))) for x in types]
    )
    is_stock &= not is_stock.all()
    materials = Materials(parts, np.flatnonzero(~is_stock).tolist())
    fields = _items(parts, is_stock, materials)
    sources = [(table, np.ones(len(table), dtype=bool)) for table in stock_tables]
    sources += [(parts, is_stock)] * bool(is_stock.any())
    if sources:
        stock, names = _stock(sources, materials)
        fields |= {"stock": stock, "names": fields["names"] | {"stock": names}}
    are_names = "name" not in parts and len(set(types)) == len(types)
    if not (is_stock.any() or are_names) and len(set(types)) > 1:
        message = "the types have no effect: only rows of the type 'stock' are set apart"
        parts.note(None, f'{message}; --column "HEADING=material" keeps each to bars of its own')
    for table in [parts, *stock_tables]:
        for field in ("kerf", "trim", "max_pieces"):
            for value in stated_once(table, field).values():
                if fields.setdefault(field, value) != value:
                    raise table.error(None, f"the {field} must be the same in every table")
    fields |= _capacity(parts, None if sources else fields.get("material"))
    _doubt_kerf(parts, options.get("kerf"))
    check_units(tables, *_LENGTHS)
    return fields


def _sorted(tables: Sequence[Table]) -> tuple[Table, list[Table]]:
    """Return the table of items, and those of stock."""
    for is_stock in _SIGNS_OF_STOCK:
        if 0 < len(stock := list(filter(is_stock, tables))) < len(tables):
            return next(table for table in tables if not is_stock(table)), stock
    return tables[0], []


def _items_first(tables: Sequence[Table]) -> list[Table]:
    """A bare option, as in `--kerf 3`, is then in the unit of the items."""
    parts, _ = _sorted(tables)
    return sorted(tables, key=lambda table: table is not parts)


def _doubt_kerf(table: Table, kerf: object) -> None:
    unit = table.unit("weight")
    with suppress(InputError):  # the unit is no length
        if unit and isinstance(kerf, int | float) and convert(kerf, unit, "mm") > _WIDEST_BLADE:
            table.note(None, f"the kerf is taken as {kerf:g} {unit}; name its unit, as in 3mm")


def _items(table: Table, is_stock: NDArray[np.bool_], materials: Materials) -> Fields:
    rows = np.flatnonzero(~is_stock).tolist()
    fields: Fields = {"weight": table.numbers("weight", least=0)[rows]}
    if "quantity" in table:
        blank = math.inf if is_stock.any() else None  # stock may be unlimited
        quantity = table.numbers("quantity", least=0, whole=True, blank=blank)
        for row in np.flatnonzero(np.isinf(quantity) & ~is_stock)[:1].tolist():
            raise table.error(row, "the quantity is empty")
        fields["demand"] = quantity[rows]
    headings = {}
    if any(of_rows := materials.of_rows):
        fields["material"] = [of_rows[row] for row in rows]
        headings["material"] = materials.heading
        for row in [row for row in rows if not of_rows[row]][:1]:
            table.note(row, "pieces with no material share no bar with those that have one")
    names = table.names("name") if is_stock.any() else table.names("name", "type")
    named = {"item": names and [names[row] for row in rows]}
    return fields | {"names": named, "headings": item_headings(table) | headings}


def _stock(
    sources: list[tuple[Table, NDArray[np.bool_]]], materials: Materials
) -> tuple[list[Fields], list[str] | None]:
    """Return the entries of the stock in some rows of some tables, and their names."""
    stock, names, unpriced = [], [], []
    for table, is_stock in sources:
        length = table.numbers("weight" if "weight" in table else "capacity", least=0)
        counts = "available" if "available" in table else "quantity"
        count = table.numbers(counts, least=0, whole=True, blank=math.inf)
        cost = table.numbers("cost", least=0, blank=math.nan)
        served, own_names = materials.served_by(table), table.names("stock", "name")
        for row in np.flatnonzero(~is_stock & ~np.isnan(cost))[:1].tolist():
            table.note(row, "only stock has a price, so that of an item has no effect")
        for row in np.flatnonzero(is_stock).tolist():
            price = None if math.isnan(cost[row]) else cost[row]
            entry = {"length": length[row], "cost": price, "count": count[row]}
            if len(served[row]) > 1 and 0 < count[row] < math.inf:
                either = " or ".join(map(str, served[row][:2]))
                raise table.error(row, f"this stock is limited, so say whether it is {either}")
            for material in served[row]:
                stock.append(entry | {"material": material})
                names.append(own_names[row] if own_names else "")
                unpriced += [(table, row, stock[-1])] * (price is None)
    if len(unpriced) == len(stock):
        _doubt_offcuts([(table, row) for table, row, _ in unpriced])
    for table, row, entry in unpriced if len(unpriced) < len(stock) else ():
        if entry["count"] == math.inf:
            raise table.error(row, "the price is missing, though other stock has one")
        table.note(row, "this stock has no price, so it is taken to be free, as an offcut is")
        entry["cost"] = 0
    return stock, names if any(names) else None


def _doubt_offcuts(rows: list[tuple[Table, int]]) -> None:
    """Without prices an offcut counts like a new bar, though its owner wants it used up."""
    words = {
        table: [table.texts(x, blank=True) for x in ("type", "stock", "name") if x in table]
        for table in dict(rows)
    }
    offcuts = [
        (table, row)
        for table, row in rows
        if _OFFCUT.search(" ".join([table.title, *(column[row] for column in words[table])]))
    ]
    if 0 < len(offcuts) < len(rows):
        table, row = offcuts[0]
        cure = "to use offcuts first, give them a price of 0, and the other stock its own"
        table.note(row, f"without prices, an offcut counts as much as new stock; {cure}")


def _capacity(table: Table, materials: list[str | None] | None) -> Fields:
    """Read a column of stock lengths beside the items: one in all, or one for each material."""
    lengths = table.numbers("capacity", least=0, blank=math.nan).tolist()
    if not materials or len({x for x in lengths if x >= 0}) < 2:
        return stated_once(table, "capacity")
    length_of: dict[str | None, float] = {}
    for row, (material, length) in enumerate(zip(materials, lengths, strict=True)):
        if length >= 0 and (not material or length_of.setdefault(material, length) != length):
            raise table.error(row, "for several lengths of a material, list the stock on its own")
    return {"stock": [{"length": length, "material": name} for name, length in length_of.items()]}


LAYOUT = TableLayout(
    texts={
        "name": NAME,
        "type": ("kind", "row type"),
        "material": ("wood", "species", "timber", "alloy", "material type", "material name"),
        "grade": ("steel grade", "material grade"),
        "thickness": (),
        "section": ("profile", "cross section"),
        "stock": ("stock name", "stock item", "offcut", "remnant"),
    },
    numbers={
        "weight": WEIGHT,
        "quantity": QUANTITY,
        "capacity": CAPACITY,
        "available": ("in stock", "on hand", "quantity available", "qty available", "stock qty"),
        "cost": ("price", "unit price", "unit cost", "price each", "price per bar", "cost per bar"),
        "kerf": ("saw kerf", "blade width", "blade thickness", "cut width"),
        "trim": ("end trim",),
        "max_pieces": ("max cuts", "max pieces per bar"),
    },
    parse=_parse,
    same_unit=[_LENGTHS],
    order=_items_first,
)
