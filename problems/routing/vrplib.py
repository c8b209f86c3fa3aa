"""The VRPLIB layout: lines of `KEY : value`, and sections of numbers.

Any key or section may change what a route must obey, so one that is not known is refused. That is
why the `vrplib` package is not used: it drops the numbers of the nodes, passes over damaged values
and names no line.
"""

import re
from collections.abc import Collection
from typing import Any

import numpy as np

from bnp.inputs import Numbers, Source, check_size
from pricers.jit import Floats
from problems._shared.distances import cost_matrix

_ROUNDINGS: dict[str, Any] = {"EUC_2D": "nearest", "FLOOR_2D": "down", "CEIL_2D": "up"}
# The triangle that a format lists row by row, and its distance from the diagonal.
_TRIANGLES: dict[str, tuple[Any, int]] = {
    "LOWER_ROW": (np.tril_indices, -1),
    "LOWER_DIAG_ROW": (np.tril_indices, 0),
    "UPPER_ROW": (np.triu_indices, 1),
    "UPPER_DIAG_ROW": (np.triu_indices, 0),
}
# The values that a key may have. Those with none take a number or any text.
_KEYS: dict[str, Collection[str]] = {
    "NAME": (),
    "COMMENT": (),
    "TYPE": ("CVRP", "ACVRP", "VRPTW", "CVRPTW"),
    "DIMENSION": (),
    "CAPACITY": (),
    "VEHICLES": (),
    "SERVICE_TIME": (),
    "EDGE_WEIGHT_TYPE": (*_ROUNDINGS, "EXPLICIT"),
    "EDGE_WEIGHT_FORMAT": ("FULL_MATRIX", *_TRIANGLES, "FUNCTION"),
    "NODE_COORD_TYPE": ("TWOD_COORDS", "NO_COORDS"),
    "DISPLAY_DATA_TYPE": (),
}
# How many values follow the node's number on each line.
_NODE_SECTIONS = {
    "NODE_COORD_SECTION": 2,
    "DISPLAY_DATA_SECTION": 2,
    "DEMAND_SECTION": 1,
    "TIME_WINDOW_SECTION": 2,
    "SERVICE_TIME_SECTION": 1,
}
_SECTIONS = (*_NODE_SECTIONS, "EDGE_WEIGHT_SECTION", "DEPOT_SECTION")
_KEYWORD = re.compile(r"([A-Za-z][A-Za-z_0-9]*)\s*(:?)\s*(.*)")


def read_vrplib(source: Source) -> list[dict[str, Any]]:
    """The depot becomes stop 0, and the other nodes follow in the order of the file."""
    file = _File(source)
    by_node = {name: file.by_node(name) for name in file.parts if name in _NODE_SECTIONS}
    file.require("DEMAND_SECTION")
    file.require("TIME_WINDOW_SECTION" if "TW" in file.word("TYPE") else "CAPACITY")
    depot = file.depot()
    nodes = [depot, *(node for node in next(iter(by_node.values())) if node != depot)]
    table = {name: np.array([rows[node] for node in nodes]) for name, rows in by_node.items()}
    fields: dict[str, Any] = {
        "demand": table["DEMAND_SECTION"][:, 0],
        "points": table.get("NODE_COORD_SECTION", table.get("DISPLAY_DATA_SECTION")),
    }
    if rounding := _ROUNDINGS.get(file.distance_type()):
        fields["distance"] = cost_matrix(fields["points"], rounding=rounding)
    else:
        order = np.array(nodes) - 1
        fields["distance"] = file.matrix()[np.ix_(order, order)]
    if "TIME_WINDOW_SECTION" in table:
        fields["ready"], fields["due"] = table["TIME_WINDOW_SECTION"].T
    if "SERVICE_TIME_SECTION" in table:
        file.refuse("SERVICE_TIME", "SERVICE_TIME_SECTION")
        fields["service"] = table["SERVICE_TIME_SECTION"][:, 0]
    elif "SERVICE_TIME" in file.parts:
        fields["service"] = [0] + [file.number("SERVICE_TIME")] * (len(nodes) - 1)
    if "CAPACITY" in file.parts:
        fields["capacity"] = file.number("CAPACITY")
    if "VEHICLES" in file.parts:
        fields["vehicles"] = file.whole("VEHICLES")
    if nodes != sorted(nodes):
        fields["names"] = {"stop": [f"node {node}" for node in nodes]}
    return [fields]


class _File:
    """`parts` has the lines of each key and section. The first holds what follows its name."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self.parts: dict[str, list[tuple[int, list[str]]]] = {}
        name, self._last_line = "", 1
        for line, words in source.lines():
            self._last_line = line
            if words[0].startswith("#"):
                continue
            if name == "EOF":
                raise source.error(line, "the file goes on after EOF")
            if keyword := _KEYWORD.fullmatch(" ".join(words)):
                name = self._begin(line, keyword)
            elif name in _SECTIONS:
                self.parts[name].append((line, words))
            else:
                raise source.error(line, "expected KEY : value, or the name of a section")
        self._nodes = self.whole("DIMENSION", least=1)
        check_size("DIMENSION × DIMENSION", self._nodes**2)

    def _begin(self, line: int, keyword: re.Match[str]) -> str:
        name, value = keyword[1].upper(), keyword[3]
        if name not in (*_KEYS, *_SECTIONS, "EOF"):
            if keyword[2] or name.endswith("_SECTION"):
                raise self._source.error(line, f"{name[:40]} is not supported")
            found = keyword[0][:40]
            raise self._source.error(line, f"expected KEY : value or a section, found {found!r}")
        if name in self.parts and name != "COMMENT":
            raise self._source.error(line, f"{name} is given twice")
        if (allowed := _KEYS.get(name)) and value.upper() not in allowed:
            message = f"{name} {value[:40]!r} is not supported, only {', '.join(allowed)}"
            raise self._source.error(line, message)
        self.parts[name] = [(line, value.split())]
        return name

    def require(self, name: str) -> None:
        if name not in self.parts:
            raise self._source.error(self._last_line, f"the file has no {name}")

    def refuse(self, name: str, rival: str) -> None:
        if name in self.parts:
            raise self._source.error(self.parts[name][0][0], f"{name} contradicts {rival}")

    def word(self, key: str) -> str:
        return "".join(self.parts[key][0][1]).upper() if key in self.parts else ""

    def number(self, key: str) -> float:
        value = (numbers := self._numbers(key)).take(1, key, least=0)[0]
        numbers.end()
        return float(value)

    def whole(self, key: str, least: int = 0) -> int:
        value = (numbers := self._numbers(key)).whole(key, least=least)
        numbers.end()
        return value

    def by_node(self, section: str) -> dict[int, Floats]:
        """Return the values of each node, in the order of the file."""
        rows: dict[int, Floats] = {}
        count = _NODE_SECTIONS[section]
        least = -np.inf if section in ("NODE_COORD_SECTION", "DISPLAY_DATA_SECTION") else 0
        for line, words in self.parts[section]:
            if not words:
                continue
            if len(words) != 1 + count:
                message = f"a line of {section} has {1 + count} values, found {len(words)}"
                raise self._source.error(line, message)
            numbers = self._source.numbers([(line, words)])
            if (node := self._node(numbers)) in rows:
                raise numbers.error(f"node {node} is listed twice in {section}")
            rows[node] = numbers.take(count, f"node {node} in {section}", least=least)
        if len(rows) < self._nodes:
            message = f"{section} lists {len(rows)} nodes, but DIMENSION is {self._nodes}"
            raise self._source.error(self.parts[section][-1][0], message)
        return rows

    def depot(self) -> int:
        if "DEPOT_SECTION" not in self.parts:
            self.require("EOF")  # or else the file may have been cut short
            return 1
        depot = self._node(numbers := self._numbers("DEPOT_SECTION"))
        if numbers.left and numbers.take(1, "the end of DEPOT_SECTION")[0] != -1:
            raise numbers.error("several depots are not supported")
        numbers.end()
        return depot

    def distance_type(self) -> str:
        self.require("EDGE_WEIGHT_TYPE")
        if (kind := self.word("EDGE_WEIGHT_TYPE")) != "EXPLICIT":
            self.require("NODE_COORD_SECTION")
            self.refuse("EDGE_WEIGHT_SECTION", f"EDGE_WEIGHT_TYPE {kind}")
        return kind

    def matrix(self) -> Floats:
        self.require("EDGE_WEIGHT_FORMAT")
        numbers, nodes = self._numbers("EDGE_WEIGHT_SECTION"), self._nodes
        if (layout := self.word("EDGE_WEIGHT_FORMAT")) in _TRIANGLES:
            triangle, offset = _TRIANGLES[layout]
            rows, columns = triangle(nodes, offset)
            matrix = np.zeros((nodes, nodes))
            values = numbers.take(len(rows), "EDGE_WEIGHT_SECTION", least=0)
            matrix[rows, columns] = matrix[columns, rows] = values
        else:
            if layout == "FUNCTION":
                self.refuse("EDGE_WEIGHT_FORMAT", "EDGE_WEIGHT_TYPE EXPLICIT")
            matrix = numbers.take(nodes**2, "EDGE_WEIGHT_SECTION", least=0).reshape(nodes, nodes)
        numbers.end()
        return matrix

    def _numbers(self, name: str) -> Numbers:
        self.require(name)
        return self._source.numbers(self.parts[name])

    def _node(self, numbers: Numbers) -> int:
        if not 1 <= (node := numbers.whole("the number of a node")) <= self._nodes:
            raise numbers.error(f"there is no node {node}; nodes are 1 to {self._nodes}")
        return node
