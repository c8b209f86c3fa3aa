"""Good multipliers before the first master LP, whose own duals would swing widely for long."""

import math
from collections import deque
from dataclasses import replace

import numpy as np

from bnp import Ascent, Column, Columns, Duals, Node, Run
from bnp.lagrangean import Relaxed, solve_lagrangean
from pricers.jit import Floats
from problems.mip.master import Master
from problems.mip.pricing import Pricing
from problems.mip.relaxation import solve_lp

_FEWEST_ROWS = 15  # a smaller master settles in fewer rounds than an ascent would take
_STEPS_PER_ROW, _MOST_STEPS = 3, 300
_MOST_WORK = 3.0  # nominal seconds
_KEPT_ROUNDS = 30  # the last ones, whose columns go to the pool


def is_worth_an_ascent(master: Master) -> bool:
    """It takes many rounds of pricing, which only the compiled knapsacks can afford."""
    return len(master.rows) >= _FEWEST_ROWS and all(b.knapsack for b in master.structure.blocks)


def ascend(master: Master, pricing: Pricing, run: Run, node: Node, duals: Duals | None) -> Ascent:
    """Climb from the duals of the model's own LP. Other nodes keep their parent's multipliers."""
    if duals is not None or node.decisions:
        flat = Duals(rows=np.zeros(node.row_count), blocks=np.zeros(node.block_count))
        return Ascent(duals=duals or flat, bound=-math.inf)
    structure = master.structure
    lp, start = solve_lp(run, structure.model), np.zeros(node.row_count)
    if lp is not None:
        start = lp.duals[structure.linking_rows] / structure.linking_scale
    climb = _Climb(master, pricing, node)
    solve_lagrangean(
        run,
        climb.relax,
        climb.side * -start[climb.row],
        equalities=climb.is_equation,
        update="subgradient",
        iterations=min(_STEPS_PER_ROW * node.row_count, _MOST_STEPS),
    )
    columns = [column for found in climb.rounds for column in found]
    return Ascent(duals=climb.best, bound=run.lower, columns=columns, work=climb.work)


class _Climb:
    """The Lagrangean relaxation of the linking rows, with a multiplier for each finite side."""

    def __init__(self, master: Master, pricing: Pricing, node: Node) -> None:
        self._pricing, self._node = pricing, node
        lower, upper = np.array(master.rows).reshape(-1, 2).T
        below = np.flatnonzero(np.isfinite(upper))
        above = np.flatnonzero(np.isfinite(lower) & (lower < upper))
        self.row = np.append(below, above)
        self.side = np.repeat([1.0, -1.0], [len(below), len(above)])
        self.is_equation = (lower == upper)[self.row]
        self._limit = np.append(upper[below], lower[above])
        limits = np.array(master.blocks)
        self._least, self._most = limits[:, 0], limits[:, 1]
        self._best_value, self.work = -math.inf, 0.0
        self.best = Duals(rows=np.zeros(node.row_count), blocks=np.zeros(node.block_count))
        self.rounds: deque[list[Column]] = deque(maxlen=_KEPT_ROUNDS)

    def relax(self, multipliers: Floats) -> Relaxed | None:
        node = self._node
        if self.work > _MOST_WORK:
            return None
        rows = np.bincount(self.row, -self.side * multipliers, node.row_count).astype(float)
        duals = Duals(rows=rows, blocks=np.zeros(node.block_count))
        priced = self._pricing(duals, node)
        columns, floors = Columns(node.row_count, priced.columns), np.asarray(priced.bounds)
        if not np.isfinite(floors).all():
            return None
        order = np.argsort(duals.reduced_costs(columns), kind="stable")
        blocks, first = np.unique(columns.block[order], return_index=True)
        uses: Floats = np.where(floors < 0, self._most, self._least)
        values = np.zeros(len(columns))
        # A master-only variable that pays without limit leaves no bound, but still a direction.
        values[order[first]] = np.where(np.isinf(uses), 1.0, uses)[blocks]
        terms = np.append(uses * floors, -multipliers * self.side * self._limit)
        relaxed = Relaxed(
            point=np.zeros(0),
            cost=float(columns.cost @ values),
            violation=self.side * (columns.activity(values)[self.row] - self._limit),
            # Lagrangean: the floors bound each block's cost at these multipliers (Lasdon, 1970).
            bound=float(terms.sum() - 1e-12 * abs(terms).sum()),
        )
        if (value := relaxed.value(multipliers)) > self._best_value:
            self._best_value, self.best = value, replace(duals, blocks=floors * (uses > 0))
        self.rounds.append(list(columns))
        self.work += priced.work
        return relaxed
