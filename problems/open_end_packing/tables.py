"""Open-end packing as a table, with a row for each item."""

from typing import Any

from bnp.inputs import Table
from problems._shared.items import WEIGHT, item_layout


def _columns(table: Table) -> dict[str, Any]:
    time = {"time": table.numbers("time")} if "time" in table else {}
    return {"weight": table.numbers("weight", least=0), **time}


LAYOUT = item_layout(_columns, {"weight": WEIGHT, "time": ("arrival", "sequence")})
