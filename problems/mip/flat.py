"""A structure as the compiled search takes it, if it can."""

import math
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from bnp.scip.linear import Linear
from pricers.blocks.data import ENTRY, ROW, VARIABLE, Model, State
from pricers.jit import Floats, Ints
from pricers.records import Records
from problems.mip.arrays import activity_limits, cleaned, entries, spans
from problems.mip.blocks import Block, Structure
from problems.mip.roles import require

_TOLERANCE = 1e-9  # of a row's limits; in a row of whole numbers, at most a hundred times this
_WIDEST = 1e9  # of an integer variable's bounds
_LONGEST_ROW = 2.0  # in norm, over the median linking row
_SWITCHED = 3  # variables that one must stand against to be a switch


class Flat:
    """Raises Mismatch unless fixing the integer variables settles every linking row.

    Each copy of a block is a block of its own, and so is each integer master-only variable.
    A slack variable becomes a price on missing its row.
    """

    def __init__(self, structure: Structure) -> None:
        self.source = model = structure.model
        self._slacks = slacks = _Slacks(structure)
        loose = structure.master_only[~slacks.is_slack[structure.master_only]]
        self.blocks: list[Block | None] = [b for b in structure.blocks for _ in b.copies]
        self.blocks += [None] * len(loose)
        members = [copy for block in structure.blocks for copy in block.copies]
        self.order = np.concatenate([*members, loose]).astype(np.int64)
        """The model's position of each of the search's variables."""
        sizes = [*map(len, members), *[1] * len(loose)]
        self._linking_rows, links = structure.linking_rows, len(structure.linking_rows)
        inner = np.setdiff1d(np.arange(len(model.least)), structure.linking_rows)
        linear = model.part(np.append(structure.linking_rows, inner), self.order)
        shift = np.append(slacks.shift, np.zeros(len(inner)))
        self.linear = linear = replace(linear, least=linear.least - shift, most=linear.most - shift)
        require(linear.integer[linear.matrix.indices[: linear.matrix.indptr[links]]])
        require(linear.integer[len(linear.cost) - len(loose) :])
        self.scale = _row_scales(linear, links)
        """Multiplies each row, so that the subgradient's entries are of one size."""
        matrix = linear.matrix.copy()
        matrix.sort_indices()
        matrix.data = matrix.data * np.repeat(self.scale, np.diff(matrix.indptr))
        by_variable = matrix.T.tocsr()
        by_variable.sort_indices()
        variables = _variables(linear, by_variable, links)
        variables["block"] = np.repeat(np.arange(len(sizes)), sizes)
        # Once the linking variables are fixed, the blocks no longer depend on each other.
        variables["is_switch"] |= np.isin(self.order, structure.origin[len(model.variables) :])
        is_secretive = np.repeat([bool(b and b.has_unstated_rules) for b in self.blocks], sizes)
        variables["may_fall"][is_secretive] = variables["may_rise"][is_secretive] = False
        self.model = Model(
            variables=variables,
            rows=self._rows(matrix, links),
            by_variable=_nonzeros(by_variable),
            by_row=_nonzeros(matrix),
            starts=np.append(0, np.cumsum(sizes)).astype(np.int64),
            links=links,
            offset=float(model.offset + model.cost @ slacks.least_values),
        )

    def is_bounded(self, state: State) -> bool:
        return bool((np.maximum(-state.lower, state.upper)[self.linear.integer] < _WIDEST).all())

    def root_state(self) -> State:
        linear = self.linear
        return State(linear.lower.copy(), linear.upper.copy(), np.zeros(self.model.links))

    def ceiling(self, state: State) -> float:
        """Return more than any solution within the state's bounds costs. It may be infinite."""
        linear = replace(self.linear, lower=state.lower, upper=state.upper)
        missing = _missing(linear)[:, : self.model.links]
        is_paid = (missing > 0) & (self._slacks.costs > 0) & np.isfinite(self._slacks.costs)
        dearest = np.where(
            linear.cost > 0, linear.upper, np.where(linear.cost < 0, linear.lower, 0)
        )
        paid = missing[is_paid] * self._slacks.costs[is_paid]
        terms = np.concatenate([linear.cost * dearest, paid, [self.model.offset]])
        return float(terms.sum() + 1e-6 * abs(terms).sum() + 1e-6)

    def first_multipliers(self) -> Floats:
        """Price each row where the first of its variables starts to pay."""
        links, variables = self.model.links, self.model.variables
        rows = self.model.rows[:links]
        nonzeros = self.model.by_row[: rows["end"].max(initial=0)]
        row, column = np.repeat(np.arange(links), rows["end"] - rows["first"]), nonzeros["index"]
        reach = (variables["linking_end"] - variables["first"])[column]
        cheapest, _ = spans(row, variables["cost"][column] / reach / nonzeros["value"], links)
        return np.where(np.isfinite(cheapest), cheapest, 0.0).clip(
            -rows["over_cost"], rows["short_cost"]
        )

    def multipliers(self, duals: Floats) -> Floats:
        """Return the multipliers that stand for the duals of the model's rows."""
        rows = self.model.rows[: self.model.links]
        multipliers = duals[self._linking_rows] / self.scale[: len(rows)]
        return np.clip(multipliers, -rows["over_cost"], rows["short_cost"])

    def values(self, point: Floats) -> Floats:
        """Return the values of the model's variables at a solution of the search."""
        values = self._slacks.least_values.copy()
        values[self.order] = point
        return cleaned(self._slacks.filled(values), self.source.integer)

    def _rows(self, matrix: csr_array, links: int) -> Records:
        linear, scale = self.linear, self.scale
        row, column, value = entries(matrix)
        rows = np.zeros(len(scale), ROW)
        rows["first"], rows["end"] = matrix.indptr[:-1], matrix.indptr[1:]
        is_binary = linear.integer & (linear.lower >= 0) & (linear.upper <= 1)
        rows["is_set"] = np.bincount(row, (value != 1) | ~is_binary[column], len(rows)) == 0
        costs = np.full((2, len(rows)), math.inf)
        costs[:, :links] = self._slacks.costs
        sides = np.array([linear.least, linear.most])
        costs = np.where(np.isinf(sides), 0.0, costs / abs(scale))
        rows["least"], rows["most"] = np.where(scale > 0, sides, sides[::-1]) * scale
        rows["short_cost"], rows["over_cost"] = np.where(scale > 0, costs, costs[::-1])
        size = np.where(np.isinf(sides), 0.0, abs(sides)).max(axis=0).clip(min=1.0)
        rows["tolerance"] = _TOLERANCE * abs(scale) * np.where(linear.is_whole, 100.0, size)
        return rows


class _Slacks:
    """Master-only variables that are in one row at most, and only ever rise to mend it."""

    def __init__(self, structure: Structure) -> None:
        model, rows = structure.model, structure.linking_rows
        self._linking = linking = model.part(rows, np.arange(len(model.cost)))
        row, column, value = entries(linking.matrix)
        count = np.bincount(column, minlength=len(model.cost))
        is_alone = np.isin(np.arange(len(count)), structure.master_only)
        cheapest = np.where(model.cost > 0, model.lower, model.upper)
        cheapest = np.where(model.cost == 0, np.clip(0.0, model.lower, model.upper), cheapest)
        is_settled = is_alone & ((count == 0) | (model.lower == model.upper))
        missing = _missing(linking)[(value < 0).astype(int), row]
        fits = (is_alone & ~is_settled & (count == 1) & (model.cost >= 0))[column]
        fits &= np.isfinite(model.lower)[column]
        fits &= (model.upper - model.lower)[column] * abs(value) >= missing
        sides = np.array([linking.least, linking.most])
        is_whole = linking.is_whole & (sides == sides.round()).all(axis=0)
        fits &= ~model.integer[column] | (is_whole[row] & (abs(value) == 1))
        self.is_slack = is_settled.copy()
        self.is_slack[column[fits]] = True
        self.least_values = np.where(is_settled, cheapest, np.where(self.is_slack, model.lower, 0))
        require(np.isfinite(self.least_values))
        self.shift = linking.matrix @ self.least_values
        self.costs = np.full((2, len(rows)), math.inf)
        """Of each unit by which a row is short, and over."""
        self._menders: dict[tuple[int, int], tuple[int, float]] = {}
        for at, variable, coefficient in zip(row[fits], column[fits], value[fits], strict=True):
            side, cost = int(coefficient < 0), model.cost[variable] / abs(coefficient)
            if cost < self.costs[side, at]:
                self.costs[side, at], self._menders[side, at] = cost, (variable, coefficient)

    def filled(self, values: Floats) -> Floats:
        linking = self._linking
        activity = linking.matrix @ values
        missing = linking.least - activity, linking.most - activity
        for (side, row), (variable, coefficient) in self._menders.items():
            values[variable] += max(0.0, missing[side][row] / coefficient)
        return values


def _missing(linear: Linear) -> Floats:
    """Return the most by which the bounds let each row be short, and over."""
    lowest, highest = activity_limits(linear)
    lowest[np.isinf(linear.least)] = highest[np.isinf(linear.most)] = 0.0
    return np.array([linear.least - lowest, highest - linear.most])


def _row_scales(linear: Linear, links: int) -> Floats:
    """Bring coefficients near 1, by powers of two. Then shrink linking rows that are very long.

    The multiplier of such a row moves most costs at once, so full steps in it would zigzag.
    """
    row, _, value = entries(linear.matrix)
    count = len(linear.least)
    smallest, largest = spans(row, value, count)
    typical = np.sqrt(np.bincount(row, value**2, count) / np.diff(linear.matrix.indptr).clip(min=1))
    is_unit = (smallest == largest) & (abs(np.frexp(largest)[0]) == 0.5)
    scale = np.where(is_unit, 1 / largest, 0.5 ** (np.frexp(typical)[1] - 1.0))
    norm = (abs(scale) * np.sqrt(np.bincount(row, value**2, count)))[:links]
    if norm.any():
        excess = norm / (_LONGEST_ROW * np.median(norm[norm > 0]))
        scale[:links] *= 0.5 ** np.frexp(excess)[1].clip(min=0)
    return scale


def _variables(linear: Linear, by_variable: csr_array, links: int) -> Records:
    count = len(linear.cost)
    variables = np.zeros(count, VARIABLE)
    variables["cost"], variables["integer"] = linear.cost, linear.integer
    variables["first"], variables["end"] = by_variable.indptr[:-1], by_variable.indptr[1:]
    row, column, value = entries(linear.matrix)
    variables["linking_end"] = variables["first"] + np.bincount(column, row < links, count)
    inner = row >= links
    row, column, value = row[inner], column[inner], value[inner]
    has_least, has_most = np.isfinite(linear.least)[row], np.isfinite(linear.most)[row]
    variables["may_fall"] = (
        np.bincount(column, np.where(value > 0, has_least, has_most), count) == 0
    )
    variables["may_rise"] = (
        np.bincount(column, np.where(value > 0, has_most, has_least), count) == 0
    )
    variables["is_switch"] = (opposed(row, column, value, count) >= _SWITCHED) & (
        linear.upper - linear.lower == 1
    )
    by_length = np.argsort(np.diff(linear.matrix.indptr)[row], kind="stable")
    variables["weight"][column[by_length]] = abs(value[by_length])
    return variables


def opposed(row: Ints, column: Ints, value: Floats, count: int) -> Floats:
    """Count the variables that each one stands against alone, as one that opens a site does."""
    side = 2 * row + (value > 0)
    counts = np.bincount(side, minlength=2 * row.max(initial=0) + 2)
    return np.bincount(column, (counts[side] == 1) * counts[side ^ 1], count).astype(float)


def _nonzeros(matrix: csr_array) -> Records:
    nonzeros = np.zeros(matrix.nnz, ENTRY)
    nonzeros["index"], nonzeros["value"] = matrix.indices, matrix.data
    return nonzeros
