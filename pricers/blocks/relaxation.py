"""The Lagrangean value of a propagated node, its subgradient, and the solutions that it meets."""

import math

from pricers.blocks.data import Model, Space, State, View
from pricers.blocks.oracle import ask, note_fault
from pricers.blocks.pointers import AGREEMENT
from pricers.blocks.pool import choose_cheapest, keep
from pricers.blocks.propagation import penalty
from pricers.jit import inlined, subroutine

_SUM_ERROR = 1e-14  # of the size of a bound's terms: more than rounding can add to it


@subroutine
def evaluate(model: Model, state: State, view: View, space: Space, confirms: bool) -> float:
    """Return the value at the state's multipliers, and set the subgradient.

    It is a bound only if the blocks' functions `confirm` it: the pool may lack the best columns.
    """
    scalars, multipliers = view.scalars[0], state.multipliers
    total, size = scalars.constant, abs(scalars.constant)
    for index in view.free[: scalars.free]:
        row, multiplier, fixed = model.rows[index], multipliers[index], view.limits[index].fixed
        if multiplier != 0:
            term = multiplier * ((row.least if multiplier > 0 else row.most) - fixed)
            total, size = total + term, size + abs(term)
    for block in range(len(view.blocks)):
        entry = view.blocks[block]
        for index in view.live[entry.first : entry.end]:
            variable = model.variables[index]
            cost = variable.cost
            for nonzero in model.by_variable[variable.first : variable.linking_end]:
                cost -= multipliers[nonzero.index] * nonzero.value
            entry.is_priced &= cost == view.reduced[index]
            view.reduced[index] = cost
        space.work[0] += 4.0 * (entry.end - entry.first) + 20
        if not entry.is_priced:
            choose_cheapest(view, space, block)
            entry.is_priced = entry.first == entry.end and entry.best >= 0
            is_asked = confirms or entry.best < 0 or not space.oracles[block].entry
            if is_asked and not entry.is_priced:
                _price(model, state, view, space, block, size)
        if not math.isfinite(entry.value):
            return float(entry.value)
        total, size = total + entry.value, size + abs(entry.value)
    _measure_slopes(model, state, view, space)
    return total - _SUM_ERROR * size


@inlined
def _price(model: Model, state: State, view: View, space: Space, block: int, size: float) -> None:
    entry, oracle = view.blocks[block], space.oracles[block]
    value = ask(model, state, view, space, block)
    terms = 1.0 + size + abs(entry.value)  # infinite if the pool has no column
    if oracle.is_checked and value > entry.value + AGREEMENT * terms:
        value = note_fault(model, state, view, space, block)  # it has done better before
    if math.isfinite(value) and (entry.best < 0 or value < entry.value - _SUM_ERROR * terms):
        entry.best = keep(model, state, view, space, block)
    entry.value, entry.is_priced = min(value, entry.value), value > -math.inf


@subroutine
def _measure_slopes(model: Model, state: State, view: View, space: Space) -> None:
    """Also add to the shares, and keep the relaxation's answer if it is a solution."""
    scalars, limits = view.scalars[0], view.limits
    weight = 1.0 + scalars.share_total**0.75  # recent steps count most
    scalars.share_total += weight
    scalars.clock += 1
    free, cost = view.free[: scalars.free], scalars.constant
    for index in free:
        limits[index].activity = limits[index].fixed
    for entry in view.blocks:
        column = space.columns[entry.best]
        column.used = scalars.clock
        for pick in space.entries[column.first : column.live_end]:
            variable = model.variables[pick.index]
            cost += variable.cost * pick.value
            view.variables[pick.index].share += weight * pick.value
            for nonzero in model.by_variable[variable.first : variable.linking_end]:
                limits[nonzero.index].activity += nonzero.value * pick.value
    for index in free:
        row, multiplier = model.rows[index], state.multipliers[index]
        activity = limits[index].activity
        cost += penalty(model, index, activity)
        nearest = min(max(activity, row.least), row.most)
        side = row.least if multiplier > 0 else row.most if multiplier < 0 else nearest
        slope = side - activity
        is_held = multiplier >= row.short_cost if slope > 0 else multiplier <= -row.over_cost
        view.rows[index].slope = 0.0 if is_held else slope
    space.work[0] += 25.0 * len(free) + 20 * len(view.blocks)
    if cost <= scalars.cutoff and cost < math.inf:
        _record_solution(state, view, space, cost)


@inlined
def _record_solution(state: State, view: View, space: Space, cost: float) -> None:
    scalars = view.scalars[0]
    scalars.cutoff = cost - max(scalars.cost_step, scalars.margin * abs(cost), 1e-300)
    scalars.found = scalars.has_solution = True
    for index in range(len(view.best)):
        view.best[index] = 0.0
    for entry in view.blocks:
        for pick in space.entries[space.columns[entry.best].first : space.columns[entry.best].end]:
            view.best[pick.index] = pick.value
