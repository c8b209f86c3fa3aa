"""A primal simplex with a dense inverse, for the few hundred covering rows of cutting stock.

It starts from any basis. A basic column that has become negative is negated, and that or a
forbidden one pays a penalty until it leaves. No bound rests on its accuracy.

A round of pricing adds hundreds of columns, which `leaders.dual_simplex` is slower to take in.
"""

from typing import NamedTuple

import numpy as np

from pricers.arithmetic import add_multiple
from pricers.cutting.patterns import Patterns, is_dominated
from pricers.jit import Flags, Floats, Ints, lean_kernel, subroutine

IMPROVING = 1e-10  # a column enters if its reduced cost is below minus this
_PIVOT, _ZERO, _OVERSHOOT = 1e-7, 1e-13, 1e-10
CANDIDATES = 8  # columns whose edges are measured for each pivot
_SHORT_PIVOTS = 5  # between two looks at all columns

OPTIMAL, UNFINISHED, UNBOUNDED = range(3)
LIVE, SHORTLISTED, PIVOTS, WORK = range(4)


class Pool(NamedTuple):
    """The columns. Slot i holds the surplus of row i; patterns come last."""

    columns: Patterns
    cost: Floats
    allowed: Flags
    live: Ints
    """The allowed slots."""
    shortlist: Ints
    """The slots that improved when all were last looked at."""
    counts: Ints


class Basis(NamedTuple):
    slot: Ints
    sign: Floats
    is_artificial: Flags
    values: Floats
    duals: Floats
    inverse: Floats
    """Transposed: row i is how one more unit of item i changes the values."""
    edge: Floats
    candidates: Ints
    gains: Floats


@lean_kernel
def screen(
    pool: Pool, first: int, weight: Ints, demand: Ints, least_load: int, nogoods: Floats
) -> None:
    """Decide which patterns, from slot `first` on, are allowed, and list all allowed slots."""
    columns, live = pool.columns, 0
    for slot in range(len(pool.cost)):
        if slot >= first:
            load, fits = 0, columns.length[slot] > 0
            for entry in range(columns.length[slot]):
                item, copies = columns.item[slot, entry], int(columns.copies[slot, entry])
                load += copies * weight[item]
                fits = fits and abs(copies) <= abs(demand[item])  # both negative for bars
            fits = fits and load >= least_load
            pool.allowed[slot] = fits and not is_dominated(columns, slot, nogoods)
        if pool.allowed[slot]:
            pool.live[live] = slot
            live += 1
    pool.counts[LIVE] = live


@lean_kernel
def insert(pool: Pool, new: Patterns, bar_row: int) -> int:
    """Copy allowed patterns to free slots, while there are any. Return how many were copied.

    Each gets the entry of a counted bar, unless `bar_row` is negative.
    """
    columns, slot, copied = pool.columns, 0, 0
    for source in range(len(new.length)):
        if new.length[source]:
            while slot < len(pool.cost) and columns.length[slot]:
                slot += 1
            if slot == len(pool.cost):
                break
            columns.length[slot], pool.allowed[slot] = new.length[source], True
            for entry in range(new.length[source]):
                columns.item[slot, entry] = new.item[source, entry]
                columns.copies[slot, entry] = new.copies[source, entry]
            if bar_row >= 0:
                last = new.length[source]
                columns.item[slot, last], columns.copies[slot, last] = bar_row, -1.0
                columns.length[slot] = last + 1
            pool.live[pool.counts[LIVE] + copied] = slot
            copied += 1
    pool.counts[LIVE] += copied
    return copied


@lean_kernel
def invert(pool: Pool, basis: Basis, wanted: Ints) -> None:
    """Build a basis afresh from as many wanted slots as are independent, and surpluses."""
    rows = len(basis.slot)
    for row in range(rows):
        for position in range(rows):
            basis.inverse[row, position] = -1.0 if row == position else 0.0
        basis.slot[row], basis.sign[row], basis.is_artificial[row] = row, 1.0, True
    for slot in wanted:
        if slot < rows:
            basis.is_artificial[slot] = False
    for slot in wanted:
        if slot >= rows:
            _trace_edge(pool, basis, slot)
            leaving, largest = -1, _PIVOT
            for position in range(rows):
                if basis.is_artificial[position] and abs(basis.edge[position]) > largest:
                    leaving, largest = position, abs(basis.edge[position])
            if leaving >= 0:
                _exchange(pool, basis, slot, leaving, 0.0)


@lean_kernel
def resume(pool: Pool, basis: Basis, needs: Floats, penalty: float) -> None:
    """Make the basis feasible for new needs and allowed columns, and work out its duals."""
    rows, inverse, values, costs = len(needs), basis.inverse, basis.values, basis.edge
    for position in range(rows):
        values[position] = 0.0
    for row in range(rows):
        add_multiple(values, needs[row], inverse[row])
    for position in range(rows):
        if values[position] < -10 * _OVERSHOOT:
            values[position], basis.sign[position] = -values[position], -basis.sign[position]
            for row in range(rows):
                inverse[row, position] = -inverse[row, position]
        slot, sign = basis.slot[position], basis.sign[position]
        basis.is_artificial[position] = sign < 0 or not pool.allowed[slot]
        costs[position] = sign * pool.cost[slot] + penalty * basis.is_artificial[position]
    for row in range(rows):
        basis.duals[row] = _dot(inverse[row], costs)
    pool.counts[WORK] += 3 * rows * rows


@lean_kernel
def optimise(pool: Pool, basis: Basis, until: int) -> int:
    """Pivot until no allowed column improves, or the count of work reaches `until`."""
    age = 0
    while pool.counts[WORK] < until:
        listed = _list_candidates(pool, basis, False) if age % _SHORT_PIVOTS else 0
        if not listed:
            listed, age = _list_candidates(pool, basis, True), 0
        age += 1
        entering, gain, steepest = -1, 0.0, 0.0
        for rank in range(listed):
            _trace_edge(pool, basis, basis.candidates[rank])
            slope = basis.gains[rank] ** 2 / (1.0 + _dot(basis.edge, basis.edge))
            if slope > steepest:
                entering, gain, steepest = basis.candidates[rank], basis.gains[rank], slope
        if entering < 0:
            return OPTIMAL
        _trace_edge(pool, basis, entering)
        leaving = _leaving(basis)
        if leaving < 0:
            return UNBOUNDED
        step = max(basis.values[leaving], 0.0) / basis.edge[leaving]
        add_multiple(basis.values, -step, basis.edge)
        basis.values[leaving] = step
        _exchange(pool, basis, entering, leaving, gain)
        pool.counts[PIVOTS] += 1
    return UNFINISHED


@subroutine
def _list_candidates(pool: Pool, basis: Basis, among_all: bool) -> int:
    """List the columns of most negative reduced cost, the best first. Return their number."""
    columns, listed, least, entries = pool.columns, 0, IMPROVING, 0
    among, shortlisted = pool.live if among_all else pool.shortlist, 0
    for position in range(pool.counts[LIVE if among_all else SHORTLISTED]):
        slot = np.uint64(among[position])
        gain = -pool.cost[slot]
        entries += columns.length[slot]
        for entry in range(np.uint64(columns.length[slot])):
            gain += columns.copies[slot, entry] * basis.duals[columns.item[slot, entry]]
        pool.shortlist[shortlisted] = slot
        shortlisted += gain > IMPROVING or not among_all
        if gain > least:
            listed = min(listed + 1, CANDIDATES)
            rank = listed - 1
            while rank and basis.gains[rank - 1] < gain:
                basis.gains[rank] = basis.gains[rank - 1]
                basis.candidates[rank] = basis.candidates[rank - 1]
                rank -= 1
            basis.gains[rank], basis.candidates[rank] = gain, slot
            if listed == CANDIDATES:
                least = basis.gains[listed - 1]
    pool.counts[SHORTLISTED] = shortlisted
    pool.counts[WORK] += 8 * entries
    return listed


@subroutine
def _trace_edge(pool: Pool, basis: Basis, slot: int) -> None:
    """Work out how fast each basic value falls as a column enters."""
    columns, edge = pool.columns, basis.edge
    for position in range(len(edge)):
        edge[position] = 0.0
    for entry in range(columns.length[slot]):
        add_multiple(edge, columns.copies[slot, entry], basis.inverse[columns.item[slot, entry]])
    pool.counts[WORK] += (2 + columns.length[slot]) * len(edge)


@subroutine
def _leaving(basis: Basis) -> int:
    """The ratio test of Harris (1973): the largest pivot among those that nearly tie."""
    edge, values, longest = basis.edge, basis.values, np.inf
    for position in range(len(edge)):
        if edge[position] > _PIVOT:
            longest = min(longest, (max(values[position], 0.0) + _OVERSHOOT) / edge[position])
    leaving, largest = -1, _PIVOT
    for position in range(len(edge)):
        # The same division as above: a product could round below a large value, and find none.
        if edge[position] > largest and values[position] / edge[position] <= longest:
            leaving, largest = position, edge[position]
    return leaving


@subroutine
def _exchange(pool: Pool, basis: Basis, entering: int, leaving: int, gain: float) -> None:
    inverse, edge = basis.inverse, basis.edge
    scale = 1.0 / edge[leaving]
    for row in range(len(edge)):
        factor = inverse[row, leaving] * scale
        if abs(factor) > _ZERO:
            add_multiple(inverse[row], -factor, edge)
            basis.duals[row] -= gain * factor
            pool.counts[WORK] += len(edge)
        else:
            factor = 0.0
        inverse[row, leaving] = factor
    basis.slot[leaving], basis.sign[leaving], basis.is_artificial[leaving] = entering, 1.0, False


@subroutine
def _dot(first: Floats, second: Floats) -> float:
    # Four sums that do not wait for each other: the compiler may not reorder a single one.
    a = b = c = d = 0.0
    whole = len(first) >> 2
    for index in range(whole):
        a += first[4 * index] * second[4 * index]
        b += first[4 * index + 1] * second[4 * index + 1]
        c += first[4 * index + 2] * second[4 * index + 2]
        d += first[4 * index + 3] * second[4 * index + 3]
    for index in range(4 * whole, len(first)):
        a += first[index] * second[index]
    return a + b + c + d
