"""A table with a row for each item, as the knapsacks and the packing families read it."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from bnp.inputs import Table, TableLayout

Headings = Mapping[str, Sequence[str]]

WEIGHT = ("size", "length", "width", "volume", "cut length")

CAPACITY = ("capacity", "stock length", "bar length", "roll width", "bin size")
NAME = (
    *("item", "part", "part name", "item name", "piece", "label", "product", "description"),
    *("part no", "part number", "item no", "item number", "sku", "id"),
)
QUANTITY = (
    *("qty", "demand", "count", "copies", "pieces", "pcs", "amount", "number of pieces"),
    *("no of pieces", "number required", "no required", "quantity required"),
)

_MOST_COPIES = 10**6  # in all, where each copy becomes an item of its own


def item_layout(
    columns: Callable[[Table], dict[str, Any]],
    numbers: Headings,
    *,
    texts: Headings | None = None,
    size: str = "weight",
    limit: str = "capacity",
) -> TableLayout:
    """Return the layout of a table of items, with their names, each repeated by its quantity.

    Args:
        columns: Reads the family's own columns into fields.
        numbers, texts: The headings of those columns.
        size, limit: The field that adds up, and its limit, which a column may state once.
    """

    def parse(tables: Sequence[Table], options: Mapping[str, Any]) -> dict[str, Any]:
        table = tables[0]
        fields, names = columns(table), table.names("name")
        other_names = fields.pop("names", {})
        if "quantity" in table:
            rows = _copies(table, table.numbers("quantity", least=0, whole=True))
            fields = {field: values[rows] for field, values in fields.items()}
            names = names and [names[row] for row in rows]
        fields |= stated_once(table, limit)
        check_units([table], size, limit)
        return fields | {"names": {"item": names, **other_names}, "headings": item_headings(table)}

    return TableLayout(
        texts={"name": NAME, **(texts or {})},
        numbers={**numbers, "quantity": QUANTITY, limit: CAPACITY},
        parse=parse,
        same_unit=[(size, limit)],
    )


def item_headings(table: Table) -> dict[str, str]:
    """Return the user's heading for the items of an answer."""
    return {"item": heading} if (heading := table.heading("name")) else {}


def check_units(tables: Sequence[Table], *fields: str) -> None:
    """Refuse fields that have been read, and could not be converted to one unit."""
    if len(units := {table.unit(field) for table in tables for field in fields} - {""}) > 1:
        raise tables[-1].error(None, f"the units {' and '.join(sorted(units))} cannot be compared")


def _copies(table: Table, quantity: np.ndarray) -> np.ndarray:
    for row in np.flatnonzero(quantity.cumsum() > _MOST_COPIES)[:1].tolist():
        raise table.error(row, f"the quantities add up to more than the limit of {_MOST_COPIES:,}")
    if unwanted := np.flatnonzero(quantity == 0).tolist():
        table.note(unwanted[0], f"rows with a quantity of 0 are left out: {len(unwanted)} in all")
    return np.repeat(np.arange(len(table)), quantity.astype(np.int64))


def stated_once(table: Table, field: str) -> dict[str, float]:
    values = table.numbers(field, least=0, blank=np.nan)
    rows = np.flatnonzero(~np.isnan(values))
    for row in rows[values[rows] != values[rows[:1]]][:1].tolist():
        raise table.error(row, f"the {field} must be the same in every row")
    return {field: values[rows[0]]} if len(rows) else {}
