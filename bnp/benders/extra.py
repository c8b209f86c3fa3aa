"""Cheap master points that resemble those of the integer phase (Costa et al., 2012).

A cut is valid wherever it was found, so these points need not be optimal, or even feasible.
"""

import heapq
import math
from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array, eye_array, vstack

from bnp.base import tolerances
from bnp.benders.search import Search
from bnp.benders.subproblem import FixedLP
from bnp.colgen.columns import Floats

_THRESHOLDS = (0.01, 0.25, 0.5)  # fractions from which a variable is rounded up
_SLOPE_ROUNDS = 5
_INTERMEDIATE = 30  # of the master's solutions, best first
_NEIGHBOURS = 100  # subproblems for one local search
_TABLE = 1_000_000  # the most moves × cuts that are scored at once


class ExtraCuts:
    def __init__(self, search: Search) -> None:
        self._search, self._master = search, search.master
        linear, subproblem = search.master.linear, search.subproblem
        self._free = self._master.binary & (linear.lower < linear.upper)
        # A variable is tied to a fixed charge if paying the charge loosens one of its limits.
        rows = subproblem.linear
        side = np.isfinite(rows.most).astype(float) - np.isfinite(rows.least)
        loosened = (subproblem.coupling * side[:, None]).minimum(0)
        tied = subproblem.opening.maximum(0) - (rows.matrix * side[:, None]).maximum(0).T @ loosened
        self._tied = csr_array((tied > 0).astype(float) * (self._free & (linear.cost > 0)))
        self._tied.eliminate_zeros()
        self._charged = self._tied.sum(axis=0) > 0
        self._lp = FixedLP(search.run, subproblem) if self._charged.any() else None

    def from_fractional(self, point: Floats) -> None:
        """Visit roundings of a point, and what slope scaling makes of it."""
        integer = self._master.linear.integer
        with self._search.run.part("extra cuts"):
            for threshold in _THRESHOLDS:
                self._try(np.where(integer, np.floor(point + 1 - threshold), point))
            self._scale_slopes(point)

    def from_integer(self, points: Sequence[Floats]) -> None:
        """Visit the solutions that the master met on its way to the first, and their neighbours."""
        with self._search.run.part("extra cuts"):
            for point in points[1:_INTERMEDIATE]:
                self._try(point)
            self._scale_slopes(points[0])
            self._explore([*points[:_INTERMEDIATE], *self._search.best_points(1)])

    def around_best(self) -> None:
        """Visit the neighbours of the best points so far."""
        with self._search.run.part("extra cuts"):
            self._explore(self._search.best_points(_INTERMEDIATE))

    def _try(self, point: Floats) -> None:
        search = self._search
        worthwhile = search.is_new(point) and self._master.estimate(point) < search.limit
        if worthwhile and not search.run.stopped:
            search.visit(point)

    def _scale_slopes(self, point: Floats) -> None:
        """Spread each fixed charge over its variables' last use, and pay for what is then used."""
        linear, subproblem = self._master.linear, self._search.subproblem
        everything = np.where(self._charged, 1.0, point)
        if self._lp is None or not self._lp.solve(point + 0.05 * (everything - point)):
            return
        use = self._lp.values() @ self._tied
        rounded = np.where(linear.integer, np.round(point), point)
        use = np.maximum(use, 0.05 * use.max() + tolerances.INTEGRALITY)
        for _ in range(_SLOPE_ROUNDS):
            cost = subproblem.linear.cost + self._tied @ (linear.cost / use)
            if self._search.run.stopped or not self._lp.solve(everything, cost):
                return
            latest = self._lp.values() @ self._tied
            used = latest > tolerances.INTEGRALITY
            self._try(np.where(self._charged, used, rounded) + 0.0)
            if np.allclose(latest[used], use[used]):
                return
            use = np.where(used, latest, use)

    def _explore(self, starts: Sequence[Floats]) -> None:
        """Visit the neighbours that the cuts rate best, around the best points seen so far."""
        search, master = self._search, self._master
        queue = [(search.value(point), point.tobytes()) for point in starts]
        heapq.heapify(queue)
        for _ in range(_NEIGHBOURS):
            if not queue or search.run.stopped or not self._free.any():
                return
            origin = np.frombuffer(queue[0][1])
            moves = self._moves(origin)
            estimates = master.estimates(moves, origin)
            promising = np.flatnonzero(estimates < search.limit)
            ranked = promising[np.argsort(estimates[promising], kind="stable")]
            neighbours = (origin + moves[[move]].toarray()[0] for move in ranked)
            if (point := next(filter(search.is_new, neighbours), None)) is None:
                heapq.heappop(queue)
            else:
                value = search.visit(point)
                heapq.heappush(queue, (value if value < math.inf else queue[0][0], point.tobytes()))

    def _moves(self, origin: Floats) -> csr_array:
        """Return the changes that flip one binary variable or swap two, sampled if too many."""
        master, rng = self._master, self._search.run.rng
        ones, zeros = (np.flatnonzero(self._free & (origin == value)) for value in (1, 0))
        unit = eye_array(len(origin), format="csr")
        room = 1 + _TABLE // (1 + master.count + len(master.linear.least))
        pairs = len(ones) * len(zeros)
        swaps = rng.choice(pairs, min(pairs, room), replace=False)
        leaving, entering = np.divmod(swaps, max(1, len(zeros)))
        return vstack(
            [-unit[ones], unit[zeros], unit[zeros[entering]] - unit[ones[leaving]]], "csr"
        )
