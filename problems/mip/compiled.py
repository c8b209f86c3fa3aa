"""Which compiled pricer a block gets."""

import math
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import numpy as np

from bnp import InputError, inputs
from bnp.scip.linear import Linear
from pricers.jit import Ints
from pricers.rows.diagram import Diagram
from problems.mip.arrays import entries, shape_of, with_implied_bounds
from problems.mip.diagrams import Diagrams, diagram_oracle
from problems.mip.knapsacks import knapsack_oracle
from problems.mip.oracles import Oracle
from problems.mip.packings import packing_oracle
from problems.mip.roles import Mismatch, require

_LARGEST_SUM = 2.0**50  # so that activities are exact as floats
_MOST_NODES = 5_000_000  # over all blocks: each takes 32 bytes in each thread


class Compiler:
    """Serves the blocks of one model, which often have the same rows."""

    def __init__(self) -> None:
        self._builder, self._nodes = Diagrams(), 0
        self._diagrams: dict[tuple[bytes, ...], Diagram | None] = {}

    def oracle(self, linear: Linear, variables: Ints, rows: Ints) -> Oracle | None:
        """`variables` and `rows` are the model's positions of the block's."""
        if knapsack := knapsack_oracle(linear):
            return knapsack
        with suppress(Mismatch, InputError):
            whole = in_whole_numbers(linear)
            with suppress(Mismatch):
                return packing_oracle(whole)
            places = np.argsort(variables)
            if diagram := self._diagram(whole.part(np.argsort(rows), places)):
                self._nodes += len(diagram.distance)
                require(self._nodes <= _MOST_NODES)
                return diagram_oracle(diagram, places)
        return None

    def _diagram(self, whole: Linear) -> Diagram | None:
        whole.matrix.sort_indices()
        if (shape := shape_of(whole)) not in self._diagrams:
            self._diagrams[shape] = None
            self._diagrams[shape] = self._builder.build(whole)
        return self._diagrams[shape]


def in_whole_numbers(linear: Linear) -> Linear:
    """Bound the integer variables where the rows do, and scale their coefficients to whole ones.

    Decimals count as exact. The sides of a row without continuous variables become whole too.
    """
    implied, integer = with_implied_bounds(linear), linear.integer
    lower = np.where(integer, implied.lower, linear.lower)
    upper = np.where(integer, implied.upper, linear.upper)
    matrix, sides = linear.matrix.copy(), np.array([linear.least, linear.most])
    row, column, value = entries(matrix)
    count, is_integer = len(linear.least), integer[column]
    is_pure = np.bincount(row, ~is_integer, count) == 0
    for at in np.unique(row[is_integer & (value % 1 != 0)]):
        span = slice(*matrix.indptr[at : at + 2])
        weights, own = value[span], is_integer[span]
        sizes, _ = inputs.scale_exactly("weight", abs(weights[own]), 0, may_round=False)
        scale = Fraction(int(sizes[0])) / inputs.exact_sum(abs(weights[own][0]))
        weights[own], weights[~own] = np.copysign(sizes, weights[own]), weights[~own] * float(scale)
        for side, limit in enumerate(sides[:, at].tolist()):
            if math.isfinite(limit):
                sides[side, at] = inputs.exact_sum(limit) * scale
    reach = np.maximum(abs(lower), abs(upper))
    require(abs(matrix) @ np.where(np.isfinite(reach) & integer, reach, 0.0) < _LARGEST_SUM)
    least = np.where(is_pure, np.ceil(sides[0]), sides[0])
    most = np.where(is_pure, np.floor(sides[1]), sides[1])
    return replace(linear, lower=lower, upper=upper, matrix=matrix, least=least, most=most)
