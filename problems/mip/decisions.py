"""Branching decisions on the model's own variables. A column's payload holds its values."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from bnp import Columns, Node, Restriction, Row
from pricers.jit import Flags, Floats, Ints

Split = tuple[int, float]
"""A variable, and the greatest value on its lower side."""
Path = tuple[tuple[Split, bool], ...]
"""Some splits, each with whether its upper side is meant."""


def points_of(columns: Columns, blocks: Sequence[int]) -> tuple[Ints, Floats]:
    """Return the columns of some blocks, and their values as [column, variable]."""
    inside = np.flatnonzero(np.logical_or.reduce([columns.block == block for block in blocks]))
    payloads: list = [columns[position].payload for position in inside.tolist()]
    return inside, np.frombuffer(b"".join(payloads)).reshape(len(inside), -1 if payloads else 0)


@dataclass(frozen=True)
class Bound(Restriction):
    """Keep a variable of a single block within limits."""

    block: int
    variable: int
    lower: float = -math.inf
    upper: float = math.inf

    def allows(self, columns: Columns) -> Flags:
        inside, points = points_of(columns, [self.block])
        allowed = np.ones(len(columns), dtype=bool)
        if len(inside):
            values = points[:, self.variable]
            allowed[inside] = (self.lower <= values) & (values <= self.upper)
        return allowed


@dataclass(frozen=True)
class Total(Row):
    """Limit the sum of a variable over all the columns of some blocks."""

    blocks: tuple[int, ...]
    variable: int

    def coefficients(self, columns: Columns) -> Floats:
        inside, points = points_of(columns, self.blocks)
        values = points[:, self.variable] if len(inside) else None
        return np.bincount(inside, values, len(columns)).astype(float)


@dataclass(frozen=True)
class Region(Row):
    """Limit how many copies of a merged block take a solution at the end of a path."""

    block: int
    path: Path

    def coefficients(self, columns: Columns) -> Floats:
        inside, points = points_of(columns, [self.block])
        is_within = np.ones(len(inside), dtype=bool)
        for (variable, threshold), is_above in self.path if len(inside) else ():
            is_within &= (points[:, variable] > threshold) == is_above
        return np.bincount(inside, is_within, len(columns)).astype(float)


class Partition:
    """The regions of a block at a node. They are nested, so their splits form one binary tree."""

    def __init__(self, node: Node, block: int) -> None:
        regions = [region for region in node.of(Region) if region.block == block]
        self.splits = {r.path[:k]: r.path[k][0] for r in regions for k in range(len(r.path))}
        self._unused = {region.path for region in regions if region.upper == 0}

    def leaves(self, lower: Floats, upper: Floats) -> Iterator[tuple[Path, Floats, Floats]]:
        """Yield the path and the bounds of each leaf that a solution may use."""
        waiting: list[tuple[Path, Floats, Floats]] = [((), lower, upper)]
        while waiting:
            path, lower, upper = waiting.pop()
            if path in self._unused or (lower > upper).any():
                continue
            if (split := self.splits.get(path)) is None:
                yield path, lower, upper
                continue
            (variable, threshold), below, above = split, upper.copy(), lower.copy()
            # Later branching may have moved a bound past the threshold.
            below[variable] = min(upper[variable], threshold)
            above[variable] = max(lower[variable], threshold + 1)
            waiting += [((*path, (split, False)), lower, below)]
            waiting += [((*path, (split, True)), above, upper)]
