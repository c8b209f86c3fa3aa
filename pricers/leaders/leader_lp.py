"""Column generation on the dual simplex, from a node's decisions to its Lagrangean bound.

The LP has a row for each item, and one for each group of consecutive items: its bins, and the
count of bins before it, add up to the count of bins after it. The counts are columns, so
branching on them only changes limits. Columns come in this order: artificials, counts, bins.

A large capacity is priced by a search under a table of weights that are rounded down. Where that
search gives up, a bin may be a little too full, though never by the items that a node's decisions
put in it.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pricers.jit import Floats, Ints
from pricers.leaders import bins
from pricers.leaders.bounds import Table
from pricers.leaders.counts import LeaderChoice, LimitArrays, Limits
from pricers.leaders.dual_simplex import FAILED, UNFINISHED, Indices, invert, new_lp, optimise
from pricers.leaders.true_fit import Stack

MOST_ROWS = 1000
_MOST_ROOMS, _MOST_CELLS = 2**14, 2**22  # of the knapsack table, which each new bin fills anew
_ROOMS_PER_ITEM = 1024  # for an item of the mean weight, so that rounding changes little
_MOST_STEPS = 20_000  # of the search for one leader: about as long as a table takes
_BINS_PER_ITEM = 6  # kept in the LP
_SLICE = 5e7  # entries of the inverse that one call may update
_PERTURBATION = 0.1 * bins.IMPROVING  # taken off the LP's costs at random, against stalling
_CONVERGED = 1e-5
_FIRST_PENALTY, _GREATEST_PENALTY = 1.2, 1e5  # the cost of an artificial
_BIAS = 8.0  # for a full bin of the greatest cost
_FEW_BINS = 5
_FAILURES = 3
_ROUND_WORK, _CELL_WORK, _PIVOT_WORK, _ENTRY_WORK = 5e-5, 3e-9, 3e-6, 2e-10  # nominal seconds
_STALLED = 200  # pivots a row, in one LP


Ban = tuple[int, int]
"""An item, and a leader that it must not follow."""


class Snapshot(NamedTuple):
    """A basis, with its bins, which later ones may push out of the LP."""

    columns: Ints
    slots: Ints
    rows: NDArray[np.uint16]
    size: Indices
    cost: Floats


class NumericalTrouble(ArithmeticError):
    """The LP of a node could not be solved. Earlier bounds still hold."""


class LeaderLP:
    """One LP for a whole search. A node starts from where the last one or `restore` left it."""

    def __init__(
        self, weight: Ints, room: Ints, cost: Floats, ends: Ints, rng: np.random.Generator
    ) -> None:
        rooms = _ROOMS_PER_ITEM * max(2, int(room.max() / max(weight.mean(), 1)))
        shift = (
            int(room.max()) // min(rooms, _MOST_ROOMS, _MOST_CELLS // len(weight))
        ).bit_length()
        size, widest = len(weight), int(room.max()) >> shift
        self._rows, self._ends, self._unit = size + len(ends), ends, float(cost.max()) or 1.0
        self._counts = slice(self._rows, self._rows + len(ends))
        columns = self._counts.stop + _BINS_PER_ITEM * size + len(ends)
        longest = 2 + int(np.searchsorted(np.sort(weight >> shift).cumsum(), widest, side="right"))
        self._lp = new_lp((np.arange(self._rows) < size).astype(np.float64), columns, longest)
        matrix, groups = self._lp.matrix, np.arange(size, self._rows)
        matrix.minus[self._counts], matrix.rows[self._counts, 0] = groups, groups + 1
        matrix.size[self._counts], matrix.upper[: self._rows] = 1, size + 1
        group_row = size + np.searchsorted(ends, np.arange(size))
        self._items = bins.Items(weight, room, cost / self._unit, group_row, shift)
        noise = _PERTURBATION * rng.random(columns)
        self._pool = bins.Pool(self._counts.stop, np.zeros(columns, np.int64), noise)
        self._choice = LeaderChoice(size)
        self._pricer = _new_pricer(self._choice.limits, widest, bool(shift))
        self._bias = _BIAS / (widest + 1)
        self._found = np.zeros(size, np.int64)
        self._banned: Sequence[Ban] = ()
        self._stores = 0
        self.pivots = self.rounds = 0

    @property
    def work(self) -> float:
        """Nominal seconds so far."""
        a_round = _ROUND_WORK + _CELL_WORK * self._pricer.table.takes[0].size
        return self.rounds * a_round + self.pivots * (_PIVOT_WORK + _ENTRY_WORK * self._rows**2)

    def duals(self) -> tuple[Floats, Floats]:
        """Return each item's dual, and what any bin that it leads earns from the counts."""
        duals = self._unit * self._lp.basis.duals
        return duals[: len(self._found)], duals[self._items.group_row]

    def add(self, leaders: Ints) -> None:
        """Add bins, given as the leader of each item, or -1."""
        self._stores += 1
        matrix, basis, _ = self._lp
        bins.store(self._items, matrix, basis, self._pool, leaders, 2 * self._stores)

    def solve(
        self,
        limits: LimitArrays,
        banned: Sequence[Ban],
        bound: float,
        cutoff: float,
        stopped: Callable[[], bool],
    ) -> float:
        """Raise a node's bound, and narrow its limits to the solutions within the cutoff.

        Args:
            limits: Its decisions on counts and owners.
            banned: The node's other decisions.
            bound: A lower bound on the node.
            cutoff: A bound above this ends the work.
            stopped: So does this.
        """
        if not self._enter(limits, banned):
            return math.inf
        duals = self._lp.basis.duals[: len(self._found)]
        penalty = _FIRST_PENALTY
        while self._optimise(penalty, stopped):
            self.rounds += 1
            bins.price(self._items, self._pricer, self._lp.basis.duals, bool(banned))
            bound = max(bound, self._unit * self._choice.bound(duals, self._pricer.price))
            if bound > cutoff:
                break
            value, is_feasible = self._value()
            is_converged = is_feasible and value <= bound / self._unit + _CONVERGED
            if not is_converged and self._add_bins():
                continue
            if is_feasible:
                self._choice.narrow(cutoff / self._unit)
                limits[:] = self._choice.limits
                break
            if (penalty := 4 * penalty) > _GREATEST_PENALTY:
                raise NumericalTrouble
        return bound

    def shares(self) -> Floats:
        """Return the LP's solution as [item][leader], after a `solve` that ran to its end."""
        shares = np.zeros(self._pricer.forbidden.shape)
        bins.find_shares(self._lp.matrix, self._lp.basis, shares)
        return shares

    def snapshot(self) -> Snapshot:
        matrix, columns = self._lp.matrix, self._lp.basis.columns
        slots = columns[columns >= self._pool.start]
        size = matrix.size[slots]
        rows = matrix.rows[slots, : size.max()].astype(np.uint16)
        return Snapshot(columns.copy(), slots, rows, size, matrix.cost[slots])

    def restore(self, snapshot: Snapshot) -> None:
        """Go back to a basis. From another node's, an LP takes several times as many pivots."""
        matrix, basis, scratch = self._lp
        columns, slots, rows, size, cost = snapshot
        matrix.rows[slots, : rows.shape[1]] = rows
        matrix.size[slots], matrix.cost[slots] = size, cost
        basis.is_basic[:] = False
        basis.is_basic[columns] = True
        invert(matrix, basis, scratch.by_position)

    def _enter(self, limits: LimitArrays, banned: Sequence[Ban]) -> bool:
        if not self._choice.start(limits):
            return False
        for pairs, is_forbidden in ((self._banned, False), (banned, True)):
            for pair in pairs:
                self._pricer.forbidden[pair] = is_forbidden
        self._banned = banned
        matrix, (least, most, _) = self._lp.matrix, self._choice.limits
        matrix.lower[self._counts], matrix.upper[self._counts] = least[self._ends], most[self._ends]
        return bins.restrict(self._items, self._pricer, matrix, self._pool.start)

    def _optimise(self, penalty: float, stopped: Callable[[], bool]) -> bool:
        self._lp.matrix.cost[: self._rows] = penalty + self._pool.noise[: self._rows]
        failures, last = 0, self.pivots + _STALLED * self._rows
        while not stopped():
            status, pivots = optimise(self._lp, int(_SLICE / max(self._rows, 100) ** 2))
            self.pivots += pivots
            failures += status == FAILED
            if failures == _FAILURES or self.pivots > last:
                raise NumericalTrouble
            if status not in (UNFINISHED, FAILED):
                return True
        return False

    def _value(self) -> tuple[float, bool]:
        """Return the LP's value, and whether it does without artificials."""
        columns, values = self._lp.basis.columns, self._lp.basis.values
        artificial = values @ (columns < self._rows)
        return float(self._lp.matrix.cost[columns] @ values), bool(artificial < bins.IMPROVING)

    def _add_bins(self) -> int:
        count = 0
        for bias in (self._bias, 0.0):
            if count < _FEW_BINS:
                duals = self._lp.basis.duals
                count += bins.find_bins(self._items, self._pricer, duals, bias, self._found)
                self.add(self._found)
        return count


def _new_pricer(limits: Limits, widest: int, is_shifted: bool) -> bins.Pricer:
    size = len(limits.owner)
    useful, weight, room, true_room = np.zeros((4, size), np.int64)
    row, left, best_rows = np.zeros((3, size + 1), np.int64)
    values = np.zeros((2 + is_shifted * (size + 1), widest + 1))
    profit, own_price, price, followers = np.zeros((4, size))
    takes = np.empty((2, size, widest + 1), np.bool_)
    return bins.Pricer(
        Table(useful, profit, weight, values, takes),
        limits.owner,
        np.zeros((size, size), np.bool_),
        room,
        true_room,
        own_price,
        price,
        followers,
        taken=np.zeros(size, np.bool_),
        chosen=np.zeros((1, size), np.bool_),
        leader=np.zeros(1, np.int64),
        stack=Stack(row, left, np.zeros(size + 1), best_rows, _MOST_STEPS),
    )
