"""Network design as two tables: the arcs, and the commodities."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bnp.inputs import Table, TableLayout
from pricers.jit import Floats, Ints
from problems._shared.register import Register


def _parse(tables: Sequence[Table], options: Mapping[str, Any]) -> dict[str, Any]:
    arcs = next((table for table in tables if "demand" not in table), None)
    commodities = next((table for table in tables if "demand" in table), None)
    if arcs is None or commodities is None:
        message = "expected a table of arcs, and another of commodities with a column 'demand'"
        raise tables[0].error(None, message)
    nodes = Register("node")
    ends = np.column_stack([nodes.numbers(arcs, end) for end in ("from", "to")])
    nodes.is_listed = True
    fields: dict[str, Any] = {
        "arcs": ends,
        "nodes": len(nodes),
        "unit_cost": _costs(arcs, "unit_cost", least=0),
        "capacity": arcs.numbers("capacity", least=0, blank=math.inf),
        "fixed_cost": _costs(arcs, "fixed_cost", least=-math.inf),
        "commodities": np.column_stack([nodes.numbers(commodities, end) for end in ("from", "to")]),
        "demand": commodities.numbers("demand", least=0),
        "names": {"node": nodes.names, "commodity": commodities.names("name")},
    }
    _doubt_directions(arcs, ends, fields["commodities"], nodes.names)
    return fields


def _costs(table: Table, field: str, least: float) -> Floats:
    costs = table.numbers(field, least=least, blank=0)
    texts = table.texts(field, blank=True) if costs.any() else []
    for row in [row for row, text in enumerate(texts) if text.casefold() in ("", "nan")][:1]:
        table.note(row, f"this arc has no {field}, though others do, so it is read as 0")
    return costs


def _doubt_directions(table: Table, arcs: Ints, commodities: Ints, names: list[str]) -> None:
    """An arc that no flow could use may be a link that was meant to run both ways."""
    is_reached = np.isin(arcs[:, 0], [*arcs[:, 1], *commodities[:, 0]])
    leads_on = np.isin(arcs[:, 1], [*arcs[:, 0], *commodities[:, 1]])
    for row in np.flatnonzero(~(is_reached & leads_on))[:1].tolist():
        way, node = ("out of", arcs[row, 1]) if is_reached[row] else ("into", arcs[row, 0])
        table.note(
            row,
            f"no flow can use this arc, since none leads {way} {names[node]!r}; "
            "a link that runs both ways needs a row for each",
        )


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
    rates=lambda options: ["unit_cost"],
)
