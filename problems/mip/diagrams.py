"""Blocks with few enough states for a decision diagram, whatever their rows.

The variables are decided one after another. A state holds the activity so far of each row that
is still open, and partial solutions with the same state share a node. Rosters have few states,
as their rows look at a few days or only count.

A row may have one continuous or unbounded variable that is in no other, such as overtime. This
*slack* comes after the rest of its row, which then leaves it an interval.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import block_array, csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from bnp.scip.linear import Linear
from pricers.jit import Flags, Floats, Ints
from pricers.rows.diagram import ARC, LAYER, Diagram, cheapest_path, new_diagram, path_losses
from problems.mip.arrays import entries, locks, spans
from problems.mip.oracles import NANOSECOND, Answer, CompiledOracle
from problems.mip.roles import NONE, Mismatch, require

_MOST_ARCS = 600_000  # of one diagram, before equal nodes are merged
_CELLS_PER_ARC = 25  # numbers of a state that take as long to handle as an arc
_LAYER_ARCS = 500  # the same for the fixed cost of a layer
_MOVES = 6  # of the variables, in mending their order
_NARROWER = 0.7  # what another order must make of the width, to be worth a second attempt
_TOLERANCE = 1e-9  # relative, in a row with a continuous slack
_ARC_WORK = 8.0  # nominal nanoseconds
_HASH = np.int64(0x2545F4914F6CDD1D)


class DiagramOracle(CompiledOracle):
    def solve(self, cost: Floats, lower: Floats, upper: Floats) -> Answer:
        answer = super().solve(cost, lower, upper)
        return answer._replace(work=NANOSECOND * (3e4 + _ARC_WORK * int(self.data.steps[0])))


class Diagrams:
    """Builds the diagrams of one model's blocks, within one budget."""

    def __init__(self) -> None:
        self._budget = 5.0 * _MOST_ARCS  # about a second

    def build(self, whole: Linear) -> Diagram:
        """Take a block with whole coefficients, in the model's order. Mismatch: it is too wide."""
        for order in orders(whole, slacks(whole)):
            if layers := self._layers(whole, order):
                return _diagram(whole, order, layers)
        raise Mismatch

    def _layers(self, whole: Linear, order: Ints) -> "list[Layer] | None":
        states, layers, left = States(whole), list[Layer](), min(self._budget, _MOST_ARCS)
        for variable in order.tolist():
            nodes, opened = states.activity.shape
            size = nodes * states.choices(variable) * (1 + opened / _CELLS_PER_ARC) + _LAYER_ARCS
            # Most blocks that are too wide show it early.
            if not nodes or size + nodes * (len(order) - len(layers)) > left:
                return None
            left, self._budget = left - size, self._budget - size
            layers.append(states.advance(variable))
        return layers


def diagram_oracle(diagram: Diagram, places: Ints) -> DiagramOracle:
    """`places` has the block's position of each variable of the diagram."""
    layers = diagram.layers.copy()
    layers["variable"] = places[layers["variable"]]
    per_variable = _ARC_WORK * len(diagram.arcs) / len(places) / 4  # most are not reached
    return DiagramOracle(
        "by decision diagrams",
        cheapest_path,
        diagram._replace(layers=layers),
        work=20.0 * len(places),
        work_per_variable=per_variable,
        losses=path_losses,
    )


def slacks(linear: Linear) -> Flags:
    """Return the continuous and the unbounded variables. Raise Mismatch unless all are slacks."""
    uses = np.bincount(linear.matrix.indices, minlength=len(linear.cost))
    is_slack = ~linear.integer | np.isinf(linear.upper - linear.lower)
    require(uses[is_slack] == 1)
    require(abs(linear.matrix).sign() @ is_slack <= 1)
    return np.asarray(is_slack)


def orders(linear: Linear, is_slack: Flags) -> list[Ints]:
    """Return the model's order, mended, and then a new one if that is much narrower.

    An LP file lists the variables without a cost last. Moving each variable to the middle of its
    short rows, a few times over, puts those back.
    """
    row, column, _ = entries(linear.matrix)
    length, size, is_own = np.diff(linear.matrix.indptr), len(is_slack), ~is_slack[column]
    short = csr_array(abs(linear.matrix[length <= max(2, math.sqrt(8 * size))]).sign())

    def by(rank: Floats) -> Ints:
        rank = np.argsort(np.argsort(rank, kind="stable")).astype(float)
        last = spans(row[is_own], rank[column[is_own]], len(length))[1]
        rank[column[~is_own]] = last[row[~is_own]] + 0.5
        return np.argsort(rank, kind="stable")

    tried = [by(np.arange(size, dtype=float))]
    for _ in range(_MOVES):
        rank = np.argsort(tried[-1]).astype(float)
        middles = short @ rank / short.sum(axis=1).clip(min=1)
        tried.append(by((middles @ short + rank) / (short.sum(axis=0) + 1)))
    mended = min(tried, key=lambda order: width(linear, order))
    graph = block_array([[None, short.T], [short, None]], format="csr")
    banded = by(np.argsort(reverse_cuthill_mckee(graph, symmetric_mode=True))[:size].astype(float))
    is_narrower = width(linear, banded) < _NARROWER * width(linear, mended)
    return [mended, banded] if is_narrower else [mended]


def width(linear: Linear, order: Ints) -> float:
    """Return how many rows are open at a time, on average."""
    row, column, _ = entries(linear.matrix)
    first, last = spans(row, np.argsort(order)[column], len(linear.least))
    return float((last - first).clip(min=0).sum() / max(1, len(order)))


class Layer(NamedTuple):
    """The arcs of one variable, each array as [node, choice]."""

    heads: Ints
    """NONE where there is no arc."""
    low: Floats
    high: Floats


def _diagram(linear: Linear, order: Ints, layers: list[Layer]) -> Diagram:
    merged = np.zeros(1, np.int64)
    for depth in reversed(range(len(layers))):
        layers[depth], merged = _reduced(layers[depth], merged)
    require(merged != NONE)
    starts = np.cumsum([0, *(len(layer.heads) for layer in layers), 1])
    counts = [np.count_nonzero(layer.heads != NONE) for layer in layers]
    records, arcs = np.zeros(len(order), LAYER), np.zeros(sum(counts), ARC)
    records["variable"], records["end"] = order, np.cumsum(counts)
    records["first"] = records["end"] - counts
    for depth, (record, layer) in enumerate(zip(records, layers, strict=True)):
        own, exists = arcs[record["first"] : record["end"]], layer.heads != NONE
        own["tail"] = starts[depth] + exists.nonzero()[0]
        own["head"] = starts[depth + 1] + layer.heads[exists]
        own["low"], own["high"] = layer.low[exists], layer.high[exists]
    records["may_fall"], records["may_rise"] = (~minds[order] for minds in locks(linear))
    return new_diagram(records, arcs, np.searchsorted(arcs["tail"], np.arange(starts[-1] + 1)))


class States:
    """The states after the variables that have been decided so far."""

    def __init__(self, linear: Linear) -> None:
        self._linear, self._is_slack = linear, slacks(linear)
        self._columns = linear.matrix.T.tocsr()
        row, column, value = entries(linear.matrix)
        ends = np.sort([value * linear.lower[column], value * linear.upper[column]], axis=0)
        count, slack = len(linear.least), self._is_slack[column]
        self._left = np.diff(linear.matrix.indptr)
        """How many variables of each row are still to come."""
        self._rest = np.array([np.bincount(row[~slack], e[~slack], count) for e in ends], float)
        """The least and the most that they add, other than the slack."""
        self._slack = np.array([np.bincount(row[slack], e[slack], count) for e in ends], float)
        self.open = np.zeros(0, np.int64)
        """The rows with variables both decided and to come."""
        self.activity = np.zeros((1, 0), np.int64)
        """As [state, open row]."""

    def choices(self, variable: int) -> int:
        if self._is_slack[variable]:
            return 1
        return max(0, int(self._linear.upper[variable] - self._linear.lower[variable]) + 1)

    def advance(self, variable: int) -> Layer:
        """Decide a variable in every state, and make the states that follow the present ones."""
        linear, span = self._linear, slice(*self._columns.indptr[variable : variable + 2])
        rows, weights = self._columns.indices[span], self._columns.data[span]
        lower, upper, nodes = linear.lower[variable], linear.upper[variable], len(self.activity)
        opened, choices = np.union1d(self.open, rows), self.choices(variable)
        states, at = np.zeros((nodes, len(opened)), np.int64), np.searchsorted(opened, rows)
        states[:, np.searchsorted(opened, self.open)] = self.activity
        if self._is_slack[variable]:
            low, high = self._interval(variable, rows[0], weights[0], states[:, at])
            is_possible = (low <= high).ravel()
        else:
            low = high = np.broadcast_to(lower + np.arange(choices), (nodes, choices))
            states = np.repeat(states, choices, axis=0)
            self._rest[:, rows] -= np.sort([weights * lower, weights * upper], axis=0)
            states[:, at], is_possible = self._settled(rows, states[:, at] + np.outer(low, weights))
        self._left[rows] -= 1
        stays = self._left[opened] > 0
        states, heads = states[is_possible][:, stays], np.full(nodes * choices, NONE)
        first, heads[is_possible] = _distinct(states)
        self.open, self.activity = opened[stays], states[first]
        return Layer(heads.reshape(nodes, choices), low, high)

    def _settled(self, rows: Ints, activity: Floats) -> tuple[Floats, Flags]:
        """Give one activity to all states in which a row cannot break. Say which can hold."""
        least, most = self._linear.least[rows], self._linear.most[rows]
        lowest, highest = self._rest[:, rows] + self._slack[:, rows]
        with np.errstate(invalid="ignore"):  # an infinite side less an infinite slack is no limit
            margin = _TOLERANCE * (1 + abs(activity)) * self._slack[:, rows].any(axis=0)
            breaks = (activity > most - lowest + margin) | (activity < least - highest - margin)
            safe_from = np.ceil(np.where(np.isinf(least), least, least - lowest))
            safe_to = np.floor(np.where(np.isinf(most), most, most - highest))
        common = np.where(
            np.isfinite(safe_from), safe_from, np.where(np.isfinite(safe_to), safe_to, 0)
        )
        is_safe = (safe_from <= activity) & (activity <= safe_to)
        return np.where(is_safe, common, activity), ~breaks.any(axis=1)

    def _interval(
        self, variable: int, row: int, weight: float, activity: Ints
    ) -> tuple[Floats, Floats]:
        linear = self._linear
        sides = np.array([linear.least[row] - activity, linear.most[row] - activity])
        low, high = np.sort(sides / weight, axis=0)
        lower, upper = linear.lower[variable], linear.upper[variable]
        if linear.integer[variable]:
            return np.maximum(np.ceil(low), lower), np.minimum(np.floor(high), upper)
        margin = _TOLERANCE * (1 + abs(activity)) / abs(weight)
        misses = (low > upper + margin) | (high < lower - margin)
        return np.where(misses, math.inf, low.clip(lower, upper)), high.clip(lower, upper)


def _reduced(layer: Layer, merged: Ints) -> tuple[Layer, Ints]:
    """Drop dead ends and merge equal nodes, given what became of the heads. Return the same."""
    heads = np.append(merged, NONE)[layer.heads]
    alive = np.flatnonzero((heads != NONE).any(axis=1))
    keys = heads[alive]
    if layer.low is not layer.high:
        ends = np.unique(np.hstack([layer.low, layer.high])[alive], axis=0, return_inverse=True)[1]
        keys = np.column_stack([keys, ends.ravel()])
    merged = np.full(len(heads), NONE)
    first, merged[alive] = _distinct(keys)
    kept = alive[first]
    return Layer(heads[kept], layer.low[kept], layer.high[kept]), merged


def _distinct(table: Ints) -> tuple[Ints, Ints]:
    """Return one of each kind of row, and each row's kind. Sorting hashes is much the faster."""
    factors = np.full(table.shape[1], _HASH).cumprod()
    _, first, kind = np.unique(table @ factors, return_index=True, return_inverse=True)
    require(table[first][kind] == table)
    return first, kind
