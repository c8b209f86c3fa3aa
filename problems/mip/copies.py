"""Linking variables: each block gets a copy of its own, which a linking row ties to the variable.

The variable itself stays in the master, with its cost.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from bnp.scip.linear import LinearModel
from pricers.jit import Floats, Ints
from problems.mip.arrays import entries, spans
from problems.mip.stated import MASTER


@dataclass(frozen=True)
class CopiedModel(LinearModel):
    """Its first variables and rows are the original's. The copies follow, and have no names."""

    original: LinearModel
    origin: Ints
    """The original's variable that each one stands for."""

    def values(self, solution: object) -> Floats:
        return np.asarray(self.original.values(solution)[self.origin])

    def objective(self, values: Floats) -> float:
        return self.original.objective(values[: len(self.variables)])


def origins(model: LinearModel) -> Ints:
    """Return the variable of which each is a copy, or else itself."""
    return model.origin if isinstance(model, CopiedModel) else np.arange(len(model.cost))


def without_copies(model: LinearModel) -> LinearModel:
    return model.original if isinstance(model, CopiedModel) else model


def with_copies(model: LinearModel, block_of_row: Ints) -> tuple[LinearModel, Ints]:
    """Return an equivalent model in which no two blocks share a variable, and its rows' blocks."""
    row, column, value = entries(model.matrix)
    rows, size = model.matrix.shape
    block = block_of_row[row]
    first, last = spans(column[block != MASTER], block[block != MASTER], size)
    if not (is_copied := (first < last)[column] & (block != MASTER)).any():
        return model, block_of_row
    pairs, copy = np.unique(block[is_copied] * size + column[is_copied], return_inverse=True)
    source, count = pairs % size, len(pairs)
    column[is_copied] = size + copy
    # If no row of its block minds a copy's rising, it need only be at most the variable.
    sides = np.isfinite([model.least, model.most])[:, row[is_copied]]
    minds = np.where(value[is_copied] > 0, sides, sides[::-1])
    minds_falling, minds_rising = (np.bincount(copy, each, count) > 0 for each in minds)
    tie, origin = rows + np.arange(count), np.append(np.arange(size), source)
    places = np.concatenate([row, tie, tie]), np.append(column, [size + np.arange(count), source])
    copied = CopiedModel(
        cost=np.append(model.cost, np.zeros(count)),
        lower=model.lower[origin],
        upper=model.upper[origin],
        integer=model.integer[origin],
        matrix=csr_array((np.append(value, np.repeat([1.0, -1.0], count)), places)),
        least=np.append(model.least, np.where(minds_rising, 0.0, -math.inf)),
        most=np.append(model.most, np.where(minds_falling | ~minds_rising, 0.0, math.inf)),
        variables=model.variables,
        constraints=(*model.constraints, *(f"copy of {model.variables[k]}" for k in source)),
        sign=model.sign,
        offset=model.offset,
        original=model,
        origin=origin,
    )
    return copied, np.append(block_of_row, np.full(count, MASTER))
