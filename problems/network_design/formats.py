"""The Canad layout (.dow) of Crainic, Frangioni and Gendron (2001). Nodes count from 1."""

from typing import Any

from bnp.inputs import Numbers, Source


def read_canad(source: Source) -> list[dict[str, Any]]:
    lines = source.lines()
    has_title = not all(word.lstrip("+-").replace(".", "", 1).isdigit() for word in lines[0][1])
    numbers = source.numbers(lines[has_title:])
    nodes = numbers.whole("the number of nodes")
    arc_count = numbers.whole("the number of arcs")
    commodity_count = numbers.whole("the number of commodities")
    fields: dict[str, Any] = {
        name: []
        for name in ("arcs", "unit_cost", "capacity", "fixed_cost", "commodities", "demand")
    }
    for arc in range(1, arc_count + 1):
        fields["arcs"].append(_ends(numbers, f"arc {arc}", nodes))
        fields["unit_cost"].extend(numbers.take(1, f"the unit cost of arc {arc}", least=0))
        fields["capacity"].extend(numbers.take(1, f"the capacity of arc {arc}", least=0))
        fields["fixed_cost"].extend(numbers.take(1, f"the fixed cost of arc {arc}"))
        numbers.take(2, f"the two unused numbers of arc {arc}")
    for commodity in range(1, commodity_count + 1):
        fields["commodities"].append(_ends(numbers, f"commodity {commodity}", nodes))
        fields["demand"].extend(numbers.take(1, f"the demand of commodity {commodity}", least=0))
    numbers.end()
    return [{"nodes": nodes, **fields}]


def _ends(numbers: Numbers, what: str, nodes: int) -> list[int]:
    ends = []
    for end in ("origin", "destination"):
        node = numbers.whole(f"the {end} of {what}")
        if not 1 <= node <= nodes:
            raise numbers.error(f"{what} names the unknown node {node}; nodes are 1 to {nodes}")
        ends.append(node - 1)
    return ends
