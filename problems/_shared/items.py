"""A table with a row for each item, as the knapsacks and the packing families read it."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from bnp.inputs import Table, TableLayout

Headings = Mapping[str, Sequence[str]]

WEIGHT = ("size", "length", "width", "volume", "cut length")

_CAPACITY = ("capacity", "stock length", "bar length", "roll width", "bin size")
_NAME = ("item", "part", "part name", "item name", "piece", "label", "product", "description")
_NUMBERED = ("part no", "part number", "item no", "item number", "sku", "id")
_QUANTITY = ("qty", "demand", "count", "copies", "pieces", "pcs", "amount")
_COUNTED = (
    "number of pieces",
    "no of pieces",
    "number required",
    "no required",
    "quantity required",
)
_MOST_COPIES = 10**6  # in all, where each copy becomes an item of its own


def item_layout(
    columns: Callable[[Table], dict[str, Any]],
    numbers: Headings,
    *,
    texts: Headings | None = None,
    size: str = "weight",
    limit: str = "capacity",
    quantity_field: str | None = None,
) -> TableLayout:
    """Return the layout of a table of items, with their names and quantities.

    Args:
        columns: Reads the family's own columns into fields.
        numbers, texts: The headings of those columns.
        size, limit: The field that adds up, and its limit, which a column may state once.
        quantity_field: Where the quantities go. Without it, an item is repeated for each copy.
    """

    def parse(tables: Sequence[Table], options: Mapping[str, Any]) -> dict[str, Any]:
        table = tables[0]
        fields, names = columns(table), table.names("name")
        other_names = fields.pop("names", {})
        if "quantity" in table:
            quantity = table.numbers("quantity", least=0, whole=True)
            if quantity_field:
                fields[quantity_field] = quantity
            else:
                rows = _copies(table, quantity)
                fields = {field: values[rows] for field, values in fields.items()}
                names = names and [names[row] for row in rows]
        fields |= _stated_once(table, limit)
        if len(units := {table.unit(limit), table.unit(size)} - {""}) > 1:
            found = " and ".join(sorted(units))
            raise table.error(None, f"the {size} and the {limit} are in {found}; use one unit")
        return fields | {"names": {"item": names, **other_names}}

    return TableLayout(
        texts={"name": (*_NAME, *_NUMBERED), **(texts or {})},
        numbers={**numbers, "quantity": (*_QUANTITY, *_COUNTED), limit: _CAPACITY},
        parse=parse,
        same_unit=[(size, limit)],
    )


def _copies(table: Table, quantity: np.ndarray) -> np.ndarray:
    for row in np.flatnonzero(quantity.cumsum() > _MOST_COPIES)[:1].tolist():
        raise table.error(row, f"the quantities add up to more than the limit of {_MOST_COPIES:,}")
    return np.repeat(np.arange(len(table)), quantity.astype(np.int64))


def _stated_once(table: Table, field: str) -> dict[str, float]:
    values = table.numbers(field, least=0, blank=np.nan)
    rows = np.flatnonzero(~np.isnan(values))
    for row in rows[values[rows] != values[rows[:1]]][:1].tolist():
        raise table.error(row, f"the {field} must be the same in every row")
    return {field: values[rows[0]]} if len(rows) else {}
