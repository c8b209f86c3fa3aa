"""Tightening bounds by the model's rows, and listing what is left to decide."""

import math

import numpy as np

from pricers.blocks.data import Model, Space, State, View
from pricers.blocks.pool import list_allowed
from pricers.jit import inlined, lean_kernel, subroutine

_SWEEPS = 30  # rows can pass a wide variable's bound back and forth, a unit at a time


@lean_kernel
def propagate(model: Model, state: State, view: View, space: Space, is_new: bool) -> bool:
    """Fill the view. False if the node is infeasible.

    A node that `is_new` may not keep the limits that fixing gave the rows of the last one.
    """
    for index in range(len(model.rows) if is_new else 0):
        row, limits = model.rows[index], view.limits[index]
        limits.least = row.least if row.short_cost == math.inf else -math.inf
        limits.most = row.most if row.over_cost == math.inf else math.inf
    for _ in range(_SWEEPS):
        _mark_stale_rows(model, state, view)
        has_changed = False
        for index in range(len(model.rows)):
            if view.limits[index].is_stale:
                changes = _tighten(model, state, view, index)
                space.work[0] += 3.0 * (model.rows[index].end - model.rows[index].first)
                if changes < 0:
                    return False
                view.limits[index].is_stale = False
                has_changed |= changes > 0
        space.work[0] += 1.5 * len(model.variables) + len(model.rows)
        if not has_changed:
            break
    return _list_live(model, state, view, space)


@inlined
def _mark_stale_rows(model: Model, state: State, view: View) -> None:
    for index in range(len(model.variables)):
        own, variable = view.variables[index], model.variables[index]
        if own.lower != state.lower[index] or own.upper != state.upper[index]:
            own.lower, own.upper = state.lower[index], state.upper[index]
            for nonzero in model.by_variable[variable.first : variable.end]:
                view.limits[nonzero.index].is_stale = True


@inlined
def _tighten(model: Model, state: State, view: View, index: int) -> int:
    """Return how many bounds of integer variables the row has moved, or -1 if it cannot hold."""
    row, lower, upper = model.rows[index], state.lower, state.upper
    nonzeros = model.by_row[row.first : row.end]
    lowest = highest = widest = 0.0
    for nonzero in nonzeros:
        one, other = nonzero.value * lower[nonzero.index], nonzero.value * upper[nonzero.index]
        lowest, highest = lowest + min(one, other), highest + max(one, other)
        widest = max(widest, abs(one - other))
    room = view.limits[index].most + row.tolerance - lowest
    surplus = highest + row.tolerance - view.limits[index].least
    changes = -1 if room < 0 or surplus < 0 else 0
    for nonzero in nonzeros[: len(nonzeros) if changes == 0 and widest > min(room, surplus) else 0]:
        low, up, size = lower[nonzero.index], upper[nonzero.index], abs(nonzero.value)
        if low < up and model.variables[nonzero.index].integer:
            rise, fall = (room, surplus) if nonzero.value > 0 else (surplus, room)
            if size * (up - low) > rise:
                upper[nonzero.index], changes = low + np.floor(rise / size), changes + 1
            if size * (up - low) > fall:
                lower[nonzero.index], changes = up - np.floor(fall / size), changes + 1
            if lower[nonzero.index] > upper[nonzero.index]:
                changes = -1
                break
    return changes


@subroutine
def _list_live(model: Model, state: State, view: View, space: Space) -> bool:
    scalars, limits = view.scalars[0], view.limits
    for index in range(model.links):
        limits[index].fixed, limits[index].choices, limits[index].lightest = 0.0, 0, math.inf
    size, scalars.free_integers, scalars.constant = 0, 0, model.offset
    for block in range(len(view.blocks)):
        view.blocks[block].first = size
        for index in range(model.starts[block], model.starts[block + 1]):
            value, variable = state.lower[index], model.variables[index]
            if value < state.upper[index]:
                view.live[size], view.variables[index].share = index, 0.0
                size, scalars.free_integers = size + 1, scalars.free_integers + variable.integer
                for nonzero in model.by_variable[variable.first : variable.linking_end]:
                    row = limits[nonzero.index]
                    row.choices, row.lightest = row.choices + 1, min(row.lightest, variable.weight)
            elif value != 0:
                scalars.constant += variable.cost * value
                for nonzero in model.by_variable[variable.first : variable.linking_end]:
                    limits[nonzero.index].fixed += nonzero.value * value
        view.blocks[block].end = size
        list_allowed(model, state, view, space, block)
    scalars.free, scalars.share_total = 0, 0.0
    for index in range(model.links):
        if limits[index].choices:
            view.free[scalars.free], view.rows[index].direction = index, 0.0
            scalars.free += 1
        else:
            scalars.constant += penalty(model, index, limits[index].fixed)
    space.work[0] += 3.0 * len(model.variables)
    return bool(scalars.constant < math.inf)


@inlined
def penalty(model: Model, index: int, activity: float) -> float:
    """Return what a linking row's slack costs. That is infinite if the row is broken."""
    row, cost = model.rows[index], 0.0
    if activity < row.least - row.tolerance:
        cost = row.short_cost * (row.least - activity)
    elif activity > row.most + row.tolerance:
        cost = row.over_cost * (activity - row.most)
    return cost
