"""Network design as two tables: the arcs, and the commodities."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bnp.inputs import Table, TableLayout
from problems._shared.register import Register


def _parse(tables: Sequence[Table], options: Mapping[str, Any]) -> dict[str, Any]:
    arcs = next((table for table in tables if "demand" not in table), None)
    commodities = next((table for table in tables if "demand" in table), None)
    if arcs is None or commodities is None:
        message = "expected a table of arcs, and another of commodities with a column 'demand'"
        raise tables[0].error(None, message)
    nodes = Register("node")
    fields = {"arcs": np.column_stack([nodes.numbers(arcs, end) for end in ("from", "to")])}
    nodes.is_listed = True
    return fields | {
        "nodes": len(nodes),
        "unit_cost": arcs.numbers("unit_cost", least=0, blank=0),
        "capacity": arcs.numbers("capacity", least=0, blank=math.inf),
        "fixed_cost": arcs.numbers("fixed_cost", blank=0),
        "commodities": np.column_stack([nodes.numbers(commodities, end) for end in ("from", "to")]),
        "demand": commodities.numbers("demand", least=0),
        "names": {"node": nodes.names, "commodity": commodities.names("name")},
    }


LAYOUT = TableLayout(
    texts={
        "from": ("origin", "source"),
        "to": ("destination", "target"),
        "name": ("commodity", "product"),
    },
    numbers={
        "unit_cost": ("cost per unit", "cost/unit"),
        "capacity": (),
        "fixed_cost": ("opening cost", "setup cost"),
        "demand": ("quantity", "volume", "amount"),
    },
    parse=_parse,
    same_unit=[("demand", "capacity")],
)
