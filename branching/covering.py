"""Branching on whether a block covers a row, such as whether a nurse works a shift."""

import math
from dataclasses import dataclass
from itertools import starmap

import numpy as np
from numpy.typing import NDArray

from bnp import Candidates, Columns, Decision, Duals, Forbid, Relaxation, Row
from branching.fractions import FRACTIONAL, Children, distance_to_whole


@dataclass(frozen=True)
class Covering(Row):
    """Limit the use of a block's columns that have a coefficient in a row."""

    block: int
    row: int

    def coefficients(self, columns: Columns) -> NDArray[np.float64]:
        return np.asarray((columns.block == self.block) & columns.contain(self.row), np.float64)

    @staticmethod
    def prices(duals: Duals) -> NDArray[np.float64]:
        """Return what these rows pay a column for being in a row at all, as [block, row]."""
        prices = np.zeros((len(duals.blocks), len(duals.rows)))
        for added, dual in duals.extra.items():
            if isinstance(added, Covering):
                prices[added.block, added.row] += dual
        return prices


def block_covers(relaxation: Relaxation) -> Children:
    """Round the number of times that a block covers a row. The row may have any limits.

    It needs a pricer that honours `Forbid` and counts `Covering.prices`. It is complete when each
    block is used at most once, and its columns differ in their sets of rows.
    """
    node, (owner, row, _) = relaxation.node, relaxation.columns.entries
    pair = relaxation.columns.block[owner] * node.row_count + row
    times = np.bincount(pair, relaxation.values[owner]).astype(np.float64)
    distance = distance_to_whole(times)
    pairs = np.argsort(-distance, kind="stable")[: np.count_nonzero(distance > FRACTIONAL)]
    places = (divmod(k, node.row_count) for k in pairs.tolist())
    return Candidates(starmap(_split, zip(places, times[pairs].tolist(), strict=True)))


def _split(place: tuple[int, int], times: float) -> Children:
    (block, row), below = place, math.floor(times)
    down: Decision = Covering(block, row, upper=below) if below else Forbid(row, block)
    children: Children = [[Covering(block, row, lower=below + 1)], [down]]
    return children if times - below >= 0.5 else children[::-1]
