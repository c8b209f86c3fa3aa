"""Asking a block's function. After a fault nothing more is asked, and every answer is -inf."""

import math

import numpy as np

from pricers.blocks.data import Model, Space, State, View
from pricers.blocks.pointers import AGREEMENT, call
from pricers.jit import Floats, inlined, subroutine


@subroutine
def ask(model: Model, state: State, view: View, space: Space, block: int) -> float:
    """Leave the block's best solution in the frame. Return the cost of its live variables."""
    oracle, entry = space.oracles[block], view.blocks[block]
    first, end = model.starts[block], model.starts[block + 1]
    size, value = end - first, 0.0
    cost, lower, upper = view.reduced[first:end], state.lower[first:end], state.upper[first:end]
    point = space.frame[3 * size : 4 * size]
    space.work[0] += oracle.work + oracle.work_per_variable * (entry.end - entry.first) + 2 * size
    if not oracle.entry:
        point[0] = upper[0] if cost[0] < 0 else lower[0]
        return float(cost[0] * point[0] * (lower[0] < upper[0]))
    if not _may_call(view, space, block):
        return -math.inf
    _fill_frame(model, state, view, space, block)
    for index in range(size):
        point[index] = 0.0
    claimed = call(oracle.entry, oracle.closure, space.frame, size)
    if claimed == math.inf:
        return math.inf
    fixed, terms, is_valid = 0.0, 1.0, True
    for index in range(size):
        given, low, up = point[index], lower[index], upper[index]
        if given != 0 or low > 0 or up < 0:
            is_integer = model.variables[first + index].integer
            point[index] = min(max(np.rint(given) if is_integer else given, low), up)
            room = AGREEMENT * (1.0 if is_integer else max(1.0, abs(point[index])))
            is_valid &= abs(given - point[index]) <= room
            term = cost[index] * point[index]
            value, fixed = (value + term, fixed) if low < up else (value, fixed + term)
            terms += abs(term)
    if not oracle.is_checked and math.isfinite(claimed):  # it may be a bound, below the point
        return min(value, claimed - fixed)
    if is_valid and abs(claimed - fixed - value) <= AGREEMENT * terms:
        return value
    return note_fault(model, state, view, space, block)


@subroutine
def ask_losses(model: Model, state: State, view: View, space: Space, block: int) -> None:
    """Have the block's second function set its forcing losses."""
    oracle, entry, frame = space.oracles[block], view.blocks[block], space.frame
    first, size = model.starts[block], model.starts[block + 1] - model.starts[block]
    if not _may_call(view, space, block):
        return
    _fill_frame(model, state, view, space, block)
    for index in range(size):
        is_live = state.lower[first + index] < state.upper[first + index]
        value = view.variables[first + index].value if is_live else state.lower[first + index]
        frame[3 * size + index], frame[4 * size + index], frame[5 * size + index] = value, 0.0, 0.0
    space.work[0] += 2 * oracle.work + 4 * oracle.work_per_variable * (entry.end - entry.first)
    if math.isnan(call(oracle.losses_entry, oracle.losses_closure, frame, size)):
        note_fault(model, state, view, space, block)
        return
    for variable in view.live[entry.first : entry.end]:
        own, index = view.variables[variable], variable - first
        down, up = frame[4 * size + index], frame[5 * size + index]
        own.down_loss = own.down_seen = down if down > own.down_loss else own.down_loss
        own.up_loss = own.up_seen = up if up > own.up_loss else own.up_loss


@subroutine
def note_fault(model: Model, state: State, view: View, space: Space, block: int) -> float:
    """Leave the call in the frame, for Python to repeat and explain."""
    _fill_frame(model, state, view, space, block)
    view.scalars[0].faulty, view.scalars[0].found = block, True
    return -math.inf


@inlined
def _may_call(view: View, space: Space, block: int) -> bool:
    """A node may take many slow calls, so now and then Python is asked whether to go on."""
    scalars = view.scalars[0]
    if scalars.faulty < 0 and scalars.calls >= scalars.next_poll:
        scalars.next_poll = scalars.calls + call(scalars.poll_entry, 0, space.frame, 0)
        if math.isnan(scalars.next_poll):
            scalars.faulty, scalars.found, scalars.next_poll = block, True, 0.0
    scalars.calls += 1
    return bool(scalars.faulty < 0)


@subroutine
def _fill_frame(model: Model, state: State, view: View, space: Space, block: int) -> None:
    """The function gets copies, so it may write in them."""
    first, end = model.starts[block], model.starts[block + 1]
    _copy(view.reduced[first:end], space.frame)
    _copy(state.lower[first:end], space.frame[end - first :])
    _copy(state.upper[first:end], space.frame[2 * (end - first) :])


@inlined
def _copy(source: Floats, target: Floats) -> None:
    for index in range(len(source)):
        target[index] = source[index]
