"""The solutions that each block's function has returned. The least recently used gives way."""

import math

from pricers.blocks.data import Model, Space, State, View
from pricers.jit import inlined, subroutine


@subroutine
def list_allowed(model: Model, state: State, view: View, space: Space, block: int) -> None:
    """List the block's columns within the node's bounds, and put their live variables first."""
    entry, entries, lower, upper = view.blocks[block], space.entries, state.lower, state.upper
    needed = 0  # integer variables that cannot be 0
    for variable in range(model.starts[block], model.starts[block + 1]):
        if lower[variable] > 0 or upper[variable] < 0:
            needed += model.variables[variable].integer
    entry.end_allowed, entry.is_priced = entry.first_column, False
    for index in range(entry.first_column, entry.end_column):
        column, missing = space.columns[index], needed
        column.is_allowed, column.live_end = column.used > 0, column.first
        for position in range(column.first, column.end if column.used else 0):
            variable, value = entries[position].index, entries[position].value
            if not lower[variable] <= value <= upper[variable]:
                column.is_allowed = False
                break
            if lower[variable] > 0 or upper[variable] < 0:
                missing -= model.variables[variable].integer
            if lower[variable] < upper[variable]:
                front = entries[column.live_end]
                entries[position].index, entries[position].value = front.index, front.value
                front.index, front.value = variable, value
                column.live_end += 1
        column.is_allowed &= missing == 0
        space.allowed[entry.end_allowed] = index
        entry.end_allowed += column.is_allowed
    space.work[0] += 25.0 * (entry.end_column - entry.first_column)


@inlined
def choose_cheapest(view: View, space: Space, block: int) -> None:
    """Set the block's `best` and `value` from the pool."""
    entry, cheapest, best = view.blocks[block], math.inf, -1
    for index in space.allowed[entry.first_column : entry.end_allowed]:
        cost = column_cost(view, space, index)
        if cost < cheapest:
            cheapest, best = cost, index
    entry.value, entry.best = cheapest, best
    space.work[0] += 10.0 * (entry.end_allowed - entry.first_column)


@inlined
def column_cost(view: View, space: Space, index: int) -> float:
    cost, column = 0.0, space.columns[index]
    for nonzero in space.entries[column.first : column.live_end]:
        cost += view.reduced[nonzero.index] * nonzero.value
    return cost


@subroutine
def keep(model: Model, state: State, view: View, space: Space, block: int) -> int:
    """Add the solution in the frame to the allowed columns. Return its place."""
    entry, columns = view.blocks[block], space.columns
    place = entry.first_column
    for index in range(entry.first_column + 1, entry.end_column):
        is_older = columns[index].used < columns[place].used and index != entry.best
        if is_older or place == entry.best:
            place = index
    column, first = columns[place], model.starts[block]
    size = model.starts[block + 1] - first
    point, end = space.frame[3 * size : 4 * size], column.first
    for wants_live in (True, False):
        column.live_end = end
        for index in range(size):
            is_live = state.lower[first + index] < state.upper[first + index]
            if point[index] != 0 and is_live == wants_live:
                space.entries[end].index, space.entries[end].value = first + index, point[index]
                end += 1
    view.scalars[0].clock += 1
    column.end, column.used = end, view.scalars[0].clock
    if not column.is_allowed:
        space.allowed[entry.end_allowed] = place
        column.is_allowed, entry.end_allowed = True, entry.end_allowed + 1
    space.work[0] += 2.0 * size + entry.end_column - entry.first_column
    return place


@subroutine
def set_aside(view: View, space: Space, block: int, most_loss: float) -> None:
    """Strike off the allowed columns that cost so much more than the best."""
    entry = view.blocks[block]
    end, entry.end_allowed = entry.end_allowed, entry.first_column
    for index in space.allowed[entry.first_column : end]:
        is_kept = index == entry.best or column_cost(view, space, index) <= entry.value + most_loss
        space.allowed[entry.end_allowed], space.columns[index].is_allowed = index, is_kept
        entry.end_allowed += is_kept
    space.work[0] += 10.0 * (end - entry.first_column)
