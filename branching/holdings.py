"""Branching on how many columns hold at least some amounts of some items (Vanderbeck, 2000)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bnp import Columns, Relaxation, Row
from branching.fractions import FRACTIONAL, Children, distance_to_whole, pair_sums

_Least = tuple[tuple[int, float], ...]


@dataclass(frozen=True)
class Holding(Row):
    """Limit the use of the columns that have at least a given coefficient in each of some rows."""

    least: _Least
    """Pairs of a row and a positive coefficient."""

    def coefficients(self, columns: Columns) -> NDArray[np.float64]:
        owner, row, value = columns.entries
        wanted = np.full(columns.row_count, math.inf)
        for item, amount in self.least:
            wanted[item] = amount
        met = np.bincount(owner[value >= wanted[row]], minlength=len(columns))
        return np.asarray(met == len(self.least), dtype=np.float64)


def thresholds(relaxation: Relaxation) -> Children:
    """Round the use of the columns that hold some items, one or two if that will do.

    Unlike `ryan_foster` it is complete when items are used many times. It needs one block,
    coefficients that are not negative, and a pricer that counts the duals of `Holding` rows.
    """
    owner, row, value = relaxation.columns.entries
    fraction = relaxation.values % 1
    is_fractional = distance_to_whole(relaxation.values) > FRACTIONAL
    if not (entries := is_fractional[owner] & (value > 0)).any():
        return []
    items, amounts = np.unique(np.array([row[entries], value[entries]]), axis=1)
    table = np.zeros((len(fraction), relaxation.columns.row_count))
    table[owner, row] = value
    meets = table[:, items.astype(np.int64)] >= amounts
    chosen = _fractional_set(meets[is_fractional], fraction[is_fractional])
    least = tuple({int(items[index]): float(amounts[index]) for index in sorted(chosen)}.items())
    total = relaxation.values @ meets[:, chosen].all(axis=1)
    if abs(total - round(total)) <= FRACTIONAL:
        return []
    below = math.floor(total)
    return [[Holding(least, lower=below + 1)], [Holding(least, upper=below)]]


def _fractional_set(meets: NDArray[np.bool_], fraction: NDArray[np.float64]) -> list[int]:
    """Return thresholds such that the columns that meet them all add up to a fraction."""
    distance = distance_to_whole(pair_sums(meets, fraction))
    if distance.max() > FRACTIONAL:
        return [int(index) for index in np.unravel_index(distance.argmax(), distance.shape)]
    # No other column meets all the thresholds of the one that meets most, so the loop gets there.
    chosen: list[int] = []
    for index in np.flatnonzero(meets[meets.sum(axis=1).argmax()]).tolist():
        chosen.append(index)
        if distance_to_whole(fraction @ meets[:, chosen].all(axis=1)) > FRACTIONAL:
            break
    return chosen
