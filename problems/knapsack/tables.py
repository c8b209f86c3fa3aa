"""The knapsacks as tables, with a row for each item."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bnp.inputs import Table, TableLayout
from problems._shared.items import WEIGHT, item_layout
from problems._shared.register import Register
from problems._shared.resource_columns import ResourceColumn, resource_columns

_NUMBERS = {"profit": ("value", "benefit", "worth"), "weight": WEIGHT}

Columns = Callable[[Table], dict[str, Any]]


def _profits(table: Table) -> dict[str, Any]:
    return {"profit": table.numbers("profit")}


def _weights(table: Table) -> dict[str, Any]:
    if "weight" in table:
        return {"weight": table.numbers("weight", least=0)}
    table.note(None, "there is no column 'weight', so the capacity is a number of items")
    return {"weight": np.ones(len(table))}


def _penalized(table: Table) -> dict[str, Any]:
    return _profits(table) | _weights(table) | {"penalty": table.numbers("penalty", least=0)}


def _open_end(table: Table) -> dict[str, Any]:
    last = {"last_profit": table.numbers("last_profit")} if "last_profit" in table else {}
    return _profits(table) | _weights(table) | last


def _groups(table: Table) -> dict[str, Any]:
    groups = Register("group")
    group = groups.numbers(table, "group")
    return _profits(table) | {"group": group, "names": {"group": groups.names}}


def _with_resources(columns: Columns, **headings: Any) -> TableLayout:
    """Return the layout of some columns, the weights, and any further resources."""

    def parse(tables: Sequence[Table], options: Mapping[str, Any]) -> dict[str, Any]:
        found = resource_columns(tables[0], tables[:1], options, blank=math.nan)
        weights = {each.name: _filled(each) for each in found}
        if "weight" not in weights:
            weights |= _weights(tables[0])
        layout = item_layout(lambda table: columns(table) | weights, _NUMBERS, **headings)
        fields = layout.parse(tables, options)  # which repeats an item for each copy
        fields["headings"] = fields.get("headings", {}) | {c.name: c.heading for c in found}
        for each in found:
            if each.name == "weight":
                fields["capacity"] = _only_capacity(each, fields.get("capacity", math.nan))
            else:
                resource = {"weight": fields.pop(each.name), "capacity": _only_capacity(each)}
                fields.setdefault("resources", []).append({"name": each.name, **resource})
        return fields

    return replace(item_layout(columns, _NUMBERS, **headings), parse=parse)


def _filled(column: ResourceColumn) -> np.ndarray:
    for row in np.flatnonzero(np.isnan(column.weight))[:1].tolist():
        raise column.table.error(row, f"{column.heading!r} is empty")
    return column.weight


def _only_capacity(column: ResourceColumn, *others: float) -> float:
    values = {value for value in [*column.capacity.tolist(), *others] if not math.isnan(value)}
    if len(values) != 1:
        message = f"expected one capacity for {column.heading!r}, found {len(values)}"
        raise column.table.error(None, message)
    return values.pop()


PLAIN = _with_resources(_profits)
PENALIZED = item_layout(_penalized, _NUMBERS | {"penalty": ()})
OPEN_END = item_layout(_open_end, _NUMBERS | {"last_profit": ()})
MULTIPLE_CHOICE = _with_resources(_groups, texts={"group": ("class", "category")})
