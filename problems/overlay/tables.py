"""The overlay as two tables: the nodes, and the links."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bnp.inputs import Table, TableLayout
from problems.register import Register


def _parse(tables: Sequence[Table], options: Mapping[str, Any]) -> dict[str, Any]:
    peers = next((table for table in tables if "from" not in table), None)
    links = next((table for table in tables if "from" in table), None)
    if peers is None or links is None:
        message = "expected a table of nodes, and another of links with columns 'from' and 'to'"
        raise tables[0].error(None, message)
    nodes = Register("node")
    nodes.enrol(peers, peers.names("node") or peers.texts("node"))
    return {
        "bandwidth": peers.numbers("bandwidth", least=0),
        "uptime": peers.numbers("uptime", least=0),
        "links": np.column_stack([nodes.numbers(links, end) for end in ("from", "to")]),
        "min_rate": links.numbers("min_rate", least=0, blank=0),
        "max_rate": links.numbers("max_rate", least=0, blank=math.inf),
        "names": {"node": nodes.names},
    }


LAYOUT = TableLayout(
    texts={"node": ("name", "peer", "id"), "from": ("source",), "to": ("target",)},
    numbers={
        "bandwidth": ("capacity",),
        "uptime": ("availability",),
        "min_rate": ("min",),
        "max_rate": ("max",),
    },
    parse=_parse,
)
