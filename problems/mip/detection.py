"""Finding the rows, or else the variables, that link independent blocks.

Each guess at the linking rows leaves some connected components, and the best guess wins. Rows
that partition, cover or pack come first: their duals price items, and the hard part of the model
stays in the blocks, where it tightens the bound.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from bnp.scip.linear import Linear, LinearModel
from pricers.jit import Flags, Ints
from problems.mip.arrays import entries, spans
from problems.mip.blocks import Structure
from problems.mip.stated import MASTER

_LARGEST_BLOCK = 0.75  # of all variables
_MOST_MASTER_ONLY = 0.5
_MOST_OTHER_ROWS = 0.6  # the share of the rows other than set rows that may link
_MOST_LINKING = 0.15  # of the variables; each brings a linking row for every block that it is in
_GUESSES = 4  # of each sort
_RARE = 3  # rows of one form; with more, they look like a part of each block


def detect(model: LinearModel) -> Structure | None:
    """Look for linking rows, and failing that, for linking variables."""
    block, _ = _Rows(model).best_blocks()
    if block is None:
        block = _blocks_between_variables(model)
    return None if block is None else Structure(model, block)


def _blocks_between_variables(model: LinearModel) -> Ints | None:
    """Take out the variables that are in most rows, or the integer ones, as in a first stage."""
    row, column, _ = entries(model.matrix)
    uses, length = np.bincount(column, minlength=len(model.cost)), np.diff(model.matrix.indptr)
    contacts = np.bincount(column, length[row] - 1, len(uses))
    every_row, everything = np.arange(len(length)), np.ones(len(uses), dtype=bool)
    guesses = [model.integer, *_outliers(uses, everything), *_outliers(contacts, everything)]
    best, best_penalty = None, math.inf
    for linking in {guess.tobytes(): guess for guess in guesses}.values():
        if 0 < (share := linking.sum() / max(1, len(uses))) <= _MOST_LINKING:
            block, penalty = _Rows(model.part(every_row, ~linking)).best_blocks(with_rows=False)
            if penalty + share < best_penalty:
                best, best_penalty = block, penalty + share
    return best


def _outliers(measure: NDArray[Any], among: Flags) -> Iterator[Flags]:
    """Yield what lies above each of the widest steps in a measure."""
    levels = np.unique(measure[among])
    steps = np.diff(levels) / np.sqrt(levels[1:])
    for step in np.argsort(-steps, kind="stable")[:_GUESSES]:
        yield measure > levels[step]


class _Rows:
    def __init__(self, model: Linear) -> None:
        self._model = model
        self.row, self.column, value = entries(model.matrix)
        self._count, self._variables = model.matrix.shape
        self._length = np.diff(model.matrix.indptr)
        self._smallest, self._largest = spans(self.row, value, self._count)
        self._continuous = np.bincount(self.row, ~model.integer[self.column], self._count)
        self._is_set = self._smallest == self._largest

    def best_blocks(self, with_rows: bool = True) -> tuple[Ints | None, float]:
        """Return the block of each row under the best guess at linking rows, and its penalty."""
        best, best_penalty = None, math.inf
        guesses = self.guesses() if with_rows else [np.zeros(self._count, dtype=bool)]
        for guess in {guess.tobytes(): guess for guess in guesses}.values():
            block = self.blocks_without(guess)
            if (penalty := self.penalty(block)) < best_penalty:
                best, best_penalty = block, penalty
        return best, best_penalty

    def guesses(self) -> Iterator[Flags]:
        model, is_set = self._model, self._is_set
        equal = is_set & (model.least == model.most)
        covering = is_set & np.where(self._largest > 0, model.least > 0, model.most < 0)
        sets = equal, equal | covering, equal | covering | (is_set & (self._length > 2)), is_set
        for linking in (*sets, nothing := np.zeros(self._count, dtype=bool)):
            for others in (nothing, *self._other_rows(~linking)):
                yield linking | others

    def blocks_without(self, linking: Flags) -> Ints:
        """Return the block of each row, once these rows are taken out."""
        row, column, count = self.row, self.column, self._count
        kept = ~linking[row]
        edges = np.ones(kept.sum(), dtype=bool), (row[kept], count + column[kept])
        size = count + self._variables
        total, label = connected_components(csr_array(edges, (size, size)), directed=False)
        # A row that lies within one block joins it, whatever the guess.
        first, last = spans(row, label[count + column], count)
        block = np.where(first == last, first, total).astype(np.int64)
        # One variable or one set row has whole vertices: as a block it would add nothing.
        strength = np.where(self._length > 1, np.where(self._is_set, 1, 2), 0)
        is_useful = np.bincount(block, strength, total + 1) > 1
        is_useful[total] = False
        return np.where(is_useful[block], is_useful.cumsum()[block] - 1, MASTER)

    def penalty(self, block: Ints) -> float:
        """Small blocks are good; linking rows and variables outside the blocks are bad."""
        owner = np.full(self._variables, MASTER)
        np.maximum.at(owner, self.column, block[self.row])
        shares = np.bincount(owner[owner != MASTER]) / max(1, self._variables)
        if np.count_nonzero(shares) < 2:
            return math.inf
        is_linking, master_only = block == MASTER, 1 - shares.sum()
        others = (is_linking & ~self._is_set).sum() / max(1, (~self._is_set).sum())
        too_many = master_only > _MOST_MASTER_ONLY or others > _MOST_OTHER_ROWS
        if too_many or shares.max() > _LARGEST_BLOCK:
            return math.inf
        return float(0.3 * shares @ shares + master_only + others + 0.05 * is_linking.mean())

    def _other_rows(self, among: Flags) -> Iterator[Flags]:
        """Yield the longest rows, those that meet most others, and those of one form or another."""
        if not among.any():
            return
        sharers = np.bincount(self.column, among[self.row], self._variables) - 1
        contacts = np.bincount(self.row, sharers[self.column], self._count)
        for measure in (self._length, contacts):
            yield from _outliers(measure, among)
        model = self._model
        marks = (
            np.isfinite(model.least),
            np.isfinite(model.most),
            (model.least == 0) | (model.most == 0),
            self._smallest < 0,
            self._continuous > 0,
            self._is_set,
        )
        kind = sum(mark.astype(np.int64) << place for place, mark in enumerate(marks))
        for form in (kind, kind + (self._length.astype(np.int64) << len(marks))):
            forms, counts = np.unique(np.asarray(form)[among], return_counts=True)
            for rare in (1, _RARE):
                yield np.isin(form, forms[counts <= rare])
            for common in np.argsort(-counts, kind="stable")[:_GUESSES]:
                yield np.asarray(form == forms[common])
