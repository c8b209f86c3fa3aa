"""Blocks whose rows only limit how much is taken: knapsacks with several rows or with conflicts.

One binary variable may instead make room, as in `load <= capacity * open`.
"""

import numpy as np
from scipy.sparse import csr_array, vstack

from bnp.scip.linear import Linear
from pricers.jit import Flags, Floats, Ints
from pricers.rows.packing import KEPT, cheapest_packing, new_packing
from problems.mip.arrays import activity_limits, entries, spans
from problems.mip.oracles import NANOSECOND, Answer, CompiledOracle
from problems.mip.roles import require

_MOST_ROWS = 12  # other than conflicts; with more, one surrogate row bounds too weakly
_MOST_VARIABLES = 3_000  # conflicts are found and kept for every pair
_MOST_CELLS = 1_000_000  # of the search's stack
_STEP_WORK = 2.0  # nominal nanoseconds


class PackingOracle(CompiledOracle):
    def solve(self, cost: Floats, lower: Floats, upper: Floats) -> Answer:
        """Add the solutions that the search met on its way, which make good columns too."""
        if not (answer := super().solve(cost, lower, upper)).points:
            return answer
        steps, found = self.data.counts.tolist()
        points = [self.data.found[(found - k - 1) % KEPT] + 0.0 for k in range(min(found, KEPT))]
        return Answer(points, answer.bound, answer.work + NANOSECOND * _STEP_WORK * steps)


def packing_oracle(whole: Linear) -> PackingOracle:
    """Take a block with whole coefficients and sides. Raise Mismatch if it is of another kind."""
    size = len(whole.cost)
    require(whole.integer & (whole.lower >= 0) & np.isfinite(whole.upper))
    require(size <= _MOST_VARIABLES)
    matrix, limit = _as_upper_limits(whole)
    _, column, value = entries(matrix)
    switches = np.unique(column[value < 0])
    require(len(switches) <= 1 and (whole.upper - whole.lower)[switches].sum() <= 1)
    is_switch = np.isin(np.arange(size), switches)
    weight = csr_array(matrix * ~is_switch)
    weight.eliminate_zeros()
    cases = []
    for fixed in (whole.lower, whole.upper)[: 1 + len(switches)]:
        lower, upper = (np.where(is_switch, fixed, end) for end in (whole.lower, whole.upper))
        cases.append(_Case(weight, limit - matrix @ (fixed * is_switch), lower, upper))
    require(len(cases := [case for case in cases if case.is_possible]))
    is_kept = np.logical_or.reduce([case.is_knapsack for case in cases])
    depth = max(case.depth() for case in cases)
    require(is_kept.sum() <= _MOST_ROWS and depth * size <= _MOST_CELLS)
    packing = new_packing(
        weight[is_kept].toarray().T,
        np.array([case.capacity[is_kept] for case in cases]),
        np.array([case.lower for case in cases]),
        np.array([case.upper for case in cases]),
        np.array([case.conflicts() for case in cases]),
        depth,
    )
    kind = (
        "as knapsacks with conflicts" if packing.has_conflicts else "as knapsacks of several rows"
    )
    kind = kind if is_kept.any() else "as independent sets"
    return PackingOracle(kind, cheapest_packing, packing, work=2e3, work_per_variable=400.0)


def _as_upper_limits(whole: Linear) -> tuple[csr_array, Floats]:
    """Return the sides that the bounds do not already imply, as `matrix @ x <= limit`."""
    matrix = vstack([whole.matrix, -whole.matrix], format="csr")
    limit = np.append(whole.most, -whole.least)
    lowest, highest = activity_limits(whole)
    binds = np.append(highest, -lowest) > limit
    return matrix[binds], limit[binds]


class _Case:
    """The block once its switch is fixed."""

    def __init__(self, weight: csr_array, capacity: Floats, lower: Floats, upper: Floats) -> None:
        self._weight, self.capacity, self.lower = weight, capacity, lower
        row, column, value = entries(weight)
        self.is_possible = bool((weight @ lower <= capacity).all())
        reach = spans(column, capacity[row] // value, len(upper))[0]
        self.upper = upper = np.minimum(upper, reach)
        binds, is_used = weight @ upper > capacity, upper[column] > 0
        row, column, value = row[is_used], column[is_used], value[is_used]
        is_binary = np.bincount(row, upper[column] > 1, len(capacity)) == 0
        self._is_clique: Flags = binds & is_binary
        self._is_clique &= 2 * spans(row, value, len(capacity))[0] > capacity
        self.is_knapsack = binds & ~self._is_clique

    def conflicts(self) -> Ints:
        size = len(self.upper)
        members = csr_array(self._weight[self._is_clique] * (self.upper > 0))
        table = np.zeros((size, -size // 64 * -64), dtype=bool)
        table[(members.T @ members).nonzero()] = True
        np.fill_diagonal(table, False)
        return np.packbits(table, axis=1, bitorder="little").view("<i8").astype(np.int64)

    def depth(self) -> int:
        """Return at least the number of steps from the lower bounds to any solution."""
        depth = (self.upper - self.lower).sum()
        for row in np.flatnonzero(self.is_knapsack)[:_MOST_ROWS]:
            weight = self._weight[[row]].toarray()[0]
            outside = (self.upper - self.lower)[weight == 0].sum()
            depth = min(depth, outside + self.capacity[row] // weight[weight > 0].min())
        return int(depth)
