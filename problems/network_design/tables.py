"""Network design as tables: the arcs, the commodities, and any unit costs by commodity."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bnp.inputs import Table, TableLayout
from pricers.jit import Floats, Ints
from problems._shared.register import Register, refuse_repeats


def _parse(tables: Sequence[Table], options: Mapping[str, Any]) -> dict[str, Any]:
    # The arcs may have names too, but then they come first or have more columns.
    others = sorted((table for table in tables if "demand" not in table), key=_lists_costs)
    commodities = next((table for table in tables if "demand" in table), None)
    if not others or commodities is None:
        message = "expected a table of arcs, and another of commodities with a column 'demand'"
        raise tables[0].error(None, message)
    arcs, nodes = others.pop(0), Register("node")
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
    for table in (table for table in others if "name" in table and not _lists_costs(table)):
        found = "unit costs by commodity need a column 'unit cost', and no capacity or fixed cost"
        raise table.error(None, f"an earlier table lists the arcs, and {found}")
    if costs := next(filter(_lists_costs, others), None):
        given = _by_commodity(costs, fields, nodes, commodities)
        if "unit_cost" not in arcs and (missing := np.isnan(given).sum()):
            costs.note(None, f"{missing} pairs of arc and commodity have no row, and so cost 0")
        fields["unit_cost"] = np.where(np.isnan(given), fields["unit_cost"][:, None], given)
    _doubt_directions(arcs, ends, fields["commodities"], nodes.names)
    return fields


def _costs(table: Table, field: str, least: float) -> Floats:
    costs = table.numbers(field, least=least, blank=0)
    texts = table.texts(field, blank=True) if costs.any() else []
    for row in [row for row, text in enumerate(texts) if text.casefold() in ("", "nan")][:1]:
        table.note(row, f"this arc has no {field}, though others do, so it is read as 0")
    return costs


def _lists_costs(table: Table) -> bool:
    is_of_arcs = "capacity" in table or "fixed_cost" in table
    return "name" in table and "unit_cost" in table and not is_of_arcs


def _by_commodity(
    table: Table, fields: Mapping[str, Any], nodes: Register, commodities: Table
) -> Floats:
    """Return the table's unit costs as [arc, commodity], with NaN where it has none."""
    if (names := fields["names"]["commodity"]) is None:
        raise commodities.error(None, "unit costs by commodity need a column 'commodity' here")
    kinds = Register("commodity")
    kinds.enrol(commodities, names)
    tails, heads = (nodes.numbers(table, end) for end in ("from", "to"))
    refuse_repeats(table, "arc and commodity", tails, heads, kind := kinds.numbers(table, "name"))
    between: dict[tuple[int, int], list[int]] = {}
    for arc, (tail, head) in enumerate(fields["arcs"].tolist()):
        between.setdefault((tail, head), []).append(arc)
    costs = np.full((len(fields["arcs"]), len(names)), math.nan)
    for row, cost in enumerate(table.numbers("unit_cost", least=0)):
        if len(found := between.get((tails[row], heads[row]), [])) != 1:
            way = f"from {nodes.names[tails[row]]!r} to {nodes.names[heads[row]]!r}"
            raise table.error(row, f"expected one arc {way}, found {len(found)}")
        costs[found[0], kind[row]] = cost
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
