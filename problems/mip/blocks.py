"""A model cut into linking rows, master-only variables and blocks, with identical ones merged."""

import pickle
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from bnp.scip.linear import Linear, LinearModel
from pricers.jit import Floats, Ints
from problems.mip.arrays import as_key, entries, members, shape_of, spans
from problems.mip.block_pricer import BlockPricer, positions
from problems.mip.compiled import Compiler
from problems.mip.copies import origins, with_copies
from problems.mip.oracles import Oracle
from problems.mip.stated import MASTER
from problems.mip.user_oracle import UserOracle

_REFINEMENTS = 3
_LARGEST_EXPONENT = 7  # of a linking row's smallest coefficient
_CANCELLED = 1e-15  # of its terms: a sum this small is what rounding left of a zero


@dataclass(frozen=True, eq=False)
class Block:
    """One block, or several identical ones."""

    copies: Ints
    """The model's variables, as [copy, variable of the block]."""
    rows: Ints
    """The constraints of the first copy."""
    linear: Linear
    """Those, over the variables of the first copy."""
    linking: csr_array
    """Their coefficients in the linking rows, as a sparse [variable, row]."""
    compiler: Compiler
    user: UserOracle | None = None

    @property
    def has_unstated_rules(self) -> bool:
        return self.user is not None and self.user.pricer.unstated_rules

    @cached_property
    def shape(self) -> tuple[bytes, ...]:
        return shape_of(self.linear)

    @cached_property
    def knapsack(self) -> Oracle | None:
        """The compiled pricer of the block, if it is of a kind that has one."""
        return self.compiler.oracle(self.linear, self.copies[0], self.rows)

    @property
    def oracle(self) -> Oracle | None:
        """What prices the block. None leaves it to SCIP."""
        return self.user or self.knapsack

    def supply(self, point: Floats) -> Floats:
        """Return what a solution of the block adds to each linking row."""
        variable, row, value = self._entries
        terms, count = value * point[variable], self.linking.shape[1]
        supply, size = np.bincount(row, terms, count), np.bincount(row, abs(terms), count)
        return np.where(abs(supply) > _CANCELLED * size, supply, 0.0)

    @cached_property
    def _entries(self) -> tuple[Ints, Ints, Floats]:
        return entries(self.linking)


class Structure:
    def __init__(
        self, model: LinearModel, block_of_row: Ints, pricers: Sequence[BlockPricer | None] = ()
    ) -> None:
        """The first blocks are those of the pricers."""
        model, block_of_row = with_copies(model, block_of_row)
        row, column, value = entries(model.matrix)
        # A constraint without variables belongs to no block.
        self.block_of_row = np.where(np.diff(model.matrix.indptr) > 0, block_of_row, MASTER)
        owner = np.full(len(model.cost), MASTER)
        np.maximum.at(owner, column, self.block_of_row[row])
        for number, pricer in enumerate(pricers):
            if pricer:
                owner[positions(model, pricer)] = number
        self.model, self.pricers, self.owner = model, pricers, owner
        self.origin = origins(model)
        """The linking variable of which each variable is a copy, or else itself."""
        self.linking_rows = np.flatnonzero(self.block_of_row == MASTER)
        self.master_only = np.flatnonzero(owner == MASTER)
        smallest = spans(row, abs(value), len(model.least))[0][self.linking_rows]
        self.linking_scale = 0.5 ** (np.frexp(smallest)[1] - _LARGEST_EXPONENT).clip(min=0)
        """Multiplies each linking row. Large coefficients have duals too small for an LP to see."""
        self.linking = model.matrix[self.linking_rows].T.tocsr()
        """As [variable, linking row], scaled."""
        self.linking.data = self.linking.data * self.linking_scale[self.linking.indices]
        self.blocks = self._merged()
        self.block_count = sum(len(block.copies) for block in self.blocks)
        """Before merging."""

    def rejected_variable(self, values: Floats) -> int | None:
        """Return a variable of a block whose pricer's unstated rules forbid these values."""
        for block in self.blocks:
            for copy in block.copies if block.has_unstated_rules else ():
                if block.user and not block.user.allows(values[copy]):
                    return int(copy[0])
        return None

    def _merged(self) -> list[Block]:
        """Colours only suggest how variables pair up. Blocks merge if every number then agrees."""
        model, owner, pricers = self.model, self.owner, self.pricers
        count = owner.max(initial=MASTER) + 1
        row_colour, colour = _colours(model, self.block_of_row)
        compiler = Compiler()
        found: dict[Hashable, tuple[Block, list[Ints]]] = {}
        parts = zip(members(self.block_of_row, count), members(owner, count), strict=True)
        for number, (rows, variables) in enumerate(parts):
            if not len(variables):
                continue
            pricer = pricers[number] if number < len(pricers) else None
            variables = variables[np.argsort(colour[variables], kind="stable")]
            variables = positions(model, pricer) if pricer else variables
            rows = rows[np.argsort(row_colour[rows], kind="stable")]
            linear = model.part(rows, variables)
            linear.matrix.sort_indices()
            names = [model.constraints[row] for row in rows]
            user = UserOracle(pricer, number, linear, names) if pricer else None
            block = Block(variables[None], rows, linear, self.linking[variables], compiler, user)
            key = (
                *block.shape,
                *as_key(linear.cost, *entries(block.linking)),
                _rules(pricer, number),
            )
            found.setdefault(key, (block, []))[1].append(variables)
        return [replace(block, copies=np.array(each)) for block, each in found.values()]


def _rules(pricer: BlockPricer | None, number: int) -> Hashable:
    """Rules that the model does not state are the same if the function and its data are."""
    if pricer is None or not pricer.unstated_rules:
        return None
    try:
        return id(pricer.function), pickle.dumps(pricer.data)
    except Exception:  # data that cannot be compared may differ
        return number


def _colours(model: LinearModel, block_of_row: Ints) -> tuple[NDArray[Any], NDArray[Any]]:
    """Hash each row and variable by its numbers and its neighbours (colour refinement)."""
    row, column, value = entries(model.matrix)
    is_linking = block_of_row == MASTER
    own = _hash(model.least, model.most, np.where(is_linking, np.arange(len(is_linking)), -1))
    rows, columns = own, _hash(model.cost, model.lower, model.upper, model.integer)
    coefficient = _hash(value)
    for _ in range(_REFINEMENTS):
        np.add.at(columns, column, _mix(rows[row] + coefficient))
        rows = own.copy()
        np.add.at(rows, row, _mix(columns[column] + coefficient))
        rows[is_linking] = own[is_linking]
    return rows, columns


def _hash(*arrays: NDArray[Any]) -> NDArray[np.uint64]:
    total = np.zeros(len(arrays[0]), dtype=np.uint64)
    for each in arrays:
        total = _mix(total + (each + 0.0).view(np.uint64))
    return total


def _mix(values: NDArray[np.uint64]) -> NDArray[np.uint64]:
    for _ in range(2):
        values = (values ^ (values >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(1)
    return values
