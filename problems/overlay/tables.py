"""The overlay as two tables: the nodes, and the links."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bnp.inputs import Table, TableLayout
from problems._shared.register import Register


def _parse(tables: Sequence[Table], options: Mapping[str, Any]) -> dict[str, Any]:
    peers = next((table for table in tables if "from" not in table), None)
    links = next((table for table in tables if "from" in table), None)
    if peers is None or links is None:
        message = "expected a table of nodes, and another of links with columns 'from' and 'to'"
        raise tables[0].error(None, message)
    nodes = Register("node")
    nodes.enrol(peers, peers.names("node") or peers.texts("node"))
    has_only_worth = "worth" in links and "uptime" not in peers
    uptime = np.ones(len(peers)) if has_only_worth else peers.numbers("uptime", least=0)
    for row in np.flatnonzero(uptime > 1)[:1].tolist():
        raise peers.error(row, f"the uptime of {nodes.names[row]!r} must be a fraction up to 1")
    ends = np.column_stack([nodes.numbers(links, end) for end in ("from", "to")])
    for row in np.flatnonzero(ends[:, 0] == ends[:, 1])[:1].tolist():
        raise links.error(row, f"the link joins {nodes.names[ends[row, 0]]!r} to itself")
    least = links.numbers("min_rate", least=0, blank=0)
    most = links.numbers("max_rate", least=0, blank=math.inf)
    for row in np.flatnonzero(least > most)[:1].tolist():
        raise links.error(row, f"the min_rate {least[row]:g} is above the max_rate {most[row]:g}")
    return {
        "bandwidth": peers.numbers("bandwidth", least=0),
        "uptime": uptime,
        "links": ends,
        "min_rate": least,
        "max_rate": most,
        "worth": links.numbers("worth", least=0) if "worth" in links else None,
        "names": {"node": nodes.names},
    }


LAYOUT = TableLayout(
    texts={"node": ("name", "peer", "id"), "from": ("source",), "to": ("target",)},
    numbers={
        "bandwidth": ("capacity",),
        "uptime": ("availability",),
        "min_rate": ("min",),
        "max_rate": ("max",),
        "worth": ("value", "profit"),
    },
    parse=_parse,
    same_unit=[("bandwidth", "min_rate", "max_rate")],
    rates=lambda options: ["worth"],
)
