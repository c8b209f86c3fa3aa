"""First multipliers from the heuristic pricers alone, by boxstep (Marsten et al., 1975).

A degenerate LP's duals swing widely, and most columns made for them are never used. Here they stay
in a box, which moves to them once pricing finds little more inside it. Nothing is proved.
"""

import copy
import math
from collections.abc import Generator

import numpy as np

from bnp.colgen.columns import Columns, Floats, as_columns
from bnp.colgen.context import COLUMN_WORK, ROUND_WORK, Context
from bnp.colgen.decomposition import Duals
from bnp.colgen.layout import Layout
from bnp.colgen.lp import BoxedLP
from bnp.search.schedule import Step

_WIDTH, _SHRINK, _NARROWEST = 0.3, 0.8, 0.03  # of the mean multiplier; a move shrinks it
_FIRST_DOUBT = 0.03  # of the LP's value: what pricing may still gain when the box first moves
_DOUBT = 0.3  # of the LP's rise since the last move: the same for later moves
_LAST_RISE = 1e-3  # of the LP's value
_MOST_ROUNDS = 300


def boxstep(context: Context, layout: Layout) -> Generator[Step, None, Duals | None]:
    """Return None if there is nothing to price with or to start from. The pool gets the columns."""
    given = Columns(layout.node.row_count, context.decomposition.columns)
    center = np.zeros(len(layout))
    center[layout.rows] = _shared_costs(given)
    center = layout.signed(center)
    if not (context.decomposition.heuristic_pricers and context.smoothing and center.any()):
        return None
    mean, width, reached = float(abs(center[layout.rows]).mean()), _WIDTH, -math.inf
    lp = BoxedLP(context.run, _limited(layout), context.cost_unit())
    lp.add(given)
    lp.set_box(center, width * mean)
    for _ in range(_MOST_ROUNDS):
        if not lp.solve():
            break
        value, vector = lp.value(), layout.signed(lp.duals())
        doubt = _DOUBT * (value - reached) if reached > -math.inf else _FIRST_DOUBT * abs(value)
        doubt = max(doubt, _LAST_RISE * abs(value))
        if (fall := _price(context, lp, layout.duals(vector), doubt)) <= doubt:
            center, rise, reached = vector, value - reached, value - fall
            if rise <= 3 * _LAST_RISE * abs(value):
                break
            width = max(_NARROWEST, _SHRINK * width)
            lp.set_box(center, width * mean)
        work, lp.work = lp.work, 0.0
        yield Step(work=work)
    return layout.duals(center) if reached > -math.inf else None


def _limited(layout: Layout) -> Layout:
    """Give every block a greatest use, or a box around a poor guess could leave the LP no limit."""
    limited, limits = copy.copy(layout), np.append(layout.lower, layout.upper[layout.rows])
    limited.upper = layout.upper.copy()
    most = limited.upper[layout.blocks]
    most[most == math.inf] = 1 + abs(limits[np.isfinite(limits)]).sum()
    return limited


def _shared_costs(columns: Columns) -> Floats:
    """Let each column spread its cost evenly over its coefficients. Return each row's median."""
    owner, row, value = columns.entries
    rate = (columns.cost / np.bincount(owner, abs(value), len(columns)).clip(min=1))[owner]
    ordered = (rate * np.sign(value))[np.lexsort((rate, row))]
    counts = np.bincount(row, minlength=columns.row_count)
    return np.where(counts > 0, np.append(ordered, 0.0)[counts.cumsum() - (counts + 1) // 2], 0.0)


def _price(context: Context, lp: BoxedLP, duals: Duals, enough: float) -> float:
    """Return about how far the LP could fall with the new columns, once that is over `enough`."""
    node, uses, fall = lp.layout.node, np.maximum(lp.usage(), 1.0), 0.0
    for heuristic in context.decomposition.heuristic_pricers:
        with context.run.part("quick pricing"):
            found = as_columns(node.row_count, heuristic(duals, node))
            context.run.count(rounds=1, columns=len(found))
        columns = found.take(np.flatnonzero(lp.layout.allows(found)).tolist())
        context.pool.add(columns)
        lp.work += ROUND_WORK + COLUMN_WORK * len(found)
        least = np.zeros(node.block_count)
        np.minimum.at(least, columns.block, duals.reduced_costs(columns))
        if lp.add(columns) and (fall := max(fall, float(-least @ uses))) > enough:
            break
    return fall
