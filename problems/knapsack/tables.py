"""The knapsacks as tables, with a row for each item."""

from typing import Any

from bnp.inputs import Table
from problems._shared.items import WEIGHT, item_layout
from problems._shared.register import Register

_NUMBERS = {"profit": ("value", "benefit", "worth"), "weight": WEIGHT}


def _plain(table: Table) -> dict[str, Any]:
    return {"profit": table.numbers("profit"), "weight": table.numbers("weight", least=0)}


def _penalized(table: Table) -> dict[str, Any]:
    return _plain(table) | {"penalty": table.numbers("penalty", least=0)}


def _open_end(table: Table) -> dict[str, Any]:
    last = {"last_profit": table.numbers("last_profit")} if "last_profit" in table else {}
    return _plain(table) | last


def _multiple_choice(table: Table) -> dict[str, Any]:
    groups = Register("group")
    group = groups.numbers(table, "group")
    return _plain(table) | {"group": group, "names": {"group": groups.names}}


PLAIN = item_layout(_plain, _NUMBERS)
PENALIZED = item_layout(_penalized, _NUMBERS | {"penalty": ()})
OPEN_END = item_layout(_open_end, _NUMBERS | {"last_profit": ()})
MULTIPLE_CHOICE = item_layout(_multiple_choice, _NUMBERS, texts={"group": ("class", "category")})
