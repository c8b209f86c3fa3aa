"""Fixing variables by forcing losses.

A solution costs the bound, plus what each block loses against its best solution, plus each
linking row's slack times its multiplier. None of these is negative, so within the cutoff they add
up to at most the gap. A block's loss is found by pricing it again with one bound moved, unless a
column in the pool already shows that it is too small to matter.
"""

import math

from pricers.blocks.data import Model, Space, State, View
from pricers.blocks.oracle import ask, ask_losses, note_fault
from pricers.blocks.pointers import AGREEMENT
from pricers.blocks.pool import column_cost, keep
from pricers.jit import inlined, subroutine

_ROUNDING = 1e-12  # of the bound and the gap: more than rounding can add to a loss
_SLIGHT = 0.2  # of the gap: a loss below this adds too little to others to be worth a call


@subroutine
def fix(model: Model, state: State, view: View, space: Space, bound: float) -> int:
    """Tighten the state's bounds. Return how many have moved, or -1 if no solution is left.

    `bound` is the confirmed value of the last evaluation.
    """
    scalars, may_ask = view.scalars[0], not view.scalars[0].is_diving
    gap = (scalars.cutoff - bound) * (1 + _ROUNDING) + _ROUNDING * abs(bound)
    live = view.live[: view.blocks[len(view.blocks) - 1].end]
    for block in range(len(view.blocks)):
        _start_losses(model, state, view, space, block)
    for index in live:
        own = view.variables[index]
        own.others_loss = 0.0
        if may_ask and own.down_loss <= gap and own.down_seen > max(own.down_loss, _SLIGHT * gap):
            _force(model, state, view, space, index, False)
    for index in view.free[: scalars.free]:
        _limit_slack(model, state, view, index, gap)
        row, limits = model.rows[index], view.limits[index]
        if row.is_set and limits.most + row.tolerance < limits.fixed + 2:
            _add_losses_along(model, state, view, index, gap)
    for index in live:
        own = view.variables[index]
        if may_ask and own.up_loss <= gap - own.others_loss < own.up_seen:
            _force(model, state, view, space, index, True)
    moved = 0
    for index in live:
        own, width = view.variables[index], state.upper[index] - state.lower[index]
        if model.variables[index].integer:
            if own.down_loss > gap:
                state.lower[index] = own.value
            if own.up_loss + own.others_loss > gap:
                state.upper[index] = 0.0 if own.others_loss > gap else own.value
            if state.lower[index] > state.upper[index]:
                return -1
            moved += state.upper[index] - state.lower[index] < width
    space.work[0] += 15.0 * len(live) + 3 * model.rows[model.links - 1].end * (model.links > 0)
    return moved


@subroutine
def _start_losses(model: Model, state: State, view: View, space: Space, block: int) -> None:
    entry, oracle = view.blocks[block], space.oracles[block]
    live, best = view.live[entry.first : entry.end], space.columns[entry.best]
    for index in live:
        view.variables[index].value = 0.0
    for pick in space.entries[best.first : best.live_end]:
        view.variables[pick.index].value = pick.value
    for index in live:
        own, variable, cost = view.variables[index], model.variables[index], view.reduced[index]
        # If a step back towards the best solution is always allowed, it saves the step's cost.
        own.down_loss = max(0.0, -cost) if variable.may_rise else 0.0
        own.up_loss = max(0.0, cost) if variable.may_fall else 0.0
        if not variable.integer or own.value <= state.lower[index]:
            own.down_loss = math.inf
        if not variable.integer or own.value >= state.upper[index]:
            own.up_loss = math.inf
        own.down_seen = math.inf if oracle.entry else own.down_loss
        own.up_seen = math.inf if oracle.entry else own.up_loss
    if oracle.losses_entry and len(live):
        ask_losses(model, state, view, space, block)
    else:
        for column in space.allowed[entry.first_column : entry.end_allowed]:
            _note_column(view, space, block, column)


@subroutine
def _note_column(view: View, space: Space, block: int, index: int) -> None:
    """A column limits the loss of forcing each variable in which it differs from the best."""
    column, best = space.columns[index], space.columns[view.blocks[block].best]
    loss = column_cost(view, space, index) - view.blocks[block].value
    view.scalars[0].clock += 1
    mark = view.scalars[0].clock
    for pick in space.entries[column.first : column.live_end]:
        view.variables[pick.index].mark = mark
        _note_value(view, pick.index, pick.value, loss)
    for pick in space.entries[best.first : best.live_end]:
        if view.variables[pick.index].mark != mark:
            _note_value(view, pick.index, 0.0, loss)
    space.work[0] += 60.0


@inlined
def _note_value(view: View, index: int, value: float, loss: float) -> None:
    own = view.variables[index]
    if value < own.value:
        own.down_seen = min(own.down_seen, loss)
    elif value > own.value:
        own.up_seen = min(own.up_seen, loss)


@subroutine
def _force(model: Model, state: State, view: View, space: Space, index: int, is_up: bool) -> None:
    """Find the loss of moving a variable up or down from its value."""
    own, block = view.variables[index], model.variables[index].block
    lower, upper = state.lower[index], state.upper[index]
    if is_up:
        state.lower[index] = own.value + 1
    else:
        state.upper[index] = own.value - 1
    value = ask(model, state, view, space, block)
    if state.lower[index] == state.upper[index]:  # so the answer left out its cost
        value += view.reduced[index] * state.lower[index]
    state.lower[index], state.upper[index] = lower, upper
    best = view.blocks[block].value
    terms = 1.0 + abs(view.scalars[0].cutoff) + abs(best) + abs(value)
    if space.oracles[block].is_checked and value < best - AGREEMENT * terms:
        value = note_fault(model, state, view, space, block)  # so `best` was not the best
    loss, seen = max(0.0, value - best), own.up_seen if is_up else own.down_seen
    if math.isfinite(value) and loss < seen * (1 - 1e-9):
        _note_column(view, space, block, keep(model, state, view, space, block))
    if is_up:
        own.up_loss = own.up_seen = loss
    else:
        own.down_loss = own.down_seen = loss


@inlined
def _limit_slack(model: Model, state: State, view: View, index: int, gap: float) -> None:
    """Each unit by which a row misses the side that its multiplier prices uses up some gap."""
    row, limits, multiplier = model.rows[index], view.limits[index], state.multipliers[index]
    least, most = limits.least, limits.most
    if multiplier > 0:
        limits.most = min(limits.most, row.least + gap / multiplier)
    elif multiplier < 0:
        limits.least = max(limits.least, row.most + gap / multiplier)
    short_cost = row.short_cost - max(multiplier, 0.0)
    over_cost = row.over_cost + min(multiplier, 0.0)
    if short_cost > 0:
        limits.least = max(limits.least, row.least - gap / short_cost)
    if over_cost > 0:
        limits.most = min(limits.most, row.most + gap / over_cost)
    limits.is_stale |= limits.least > least or limits.most < most


@inlined
def _add_losses_along(model: Model, state: State, view: View, index: int, gap: float) -> None:
    """The row has room for one more variable, so all other blocks must then give it up."""
    nonzeros, total = model.by_row[model.rows[index].first : model.rows[index].end], 0.0
    for nonzero in nonzeros:
        view.blocks[model.variables[nonzero.index].block].row_loss = 0.0
    for nonzero in nonzeros:
        own = view.variables[nonzero.index]
        if state.lower[nonzero.index] < state.upper[nonzero.index] and own.value == 1:
            entry = view.blocks[model.variables[nonzero.index].block]
            loss = min(own.down_loss, 2 * gap)  # finite, so that it can be subtracted again
            total += max(0.0, loss - entry.row_loss)
            entry.row_loss = max(entry.row_loss, loss)
    for nonzero in nonzeros:
        own = view.variables[nonzero.index]
        others = total - view.blocks[model.variables[nonzero.index].block].row_loss
        own.others_loss = max(own.others_loss, others)
