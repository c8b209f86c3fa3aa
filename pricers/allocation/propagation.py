"""Drawing the consequences of a node's decisions, and listing what is left to decide."""

from pricers.allocation.data import CLOSED, OPEN, UNDECIDED, Model, State, View
from pricers.jit import lean_kernel, subroutine


@lean_kernel
def propagate(model: Model, state: State, view: View) -> bool:
    """Remove what cannot be, until nothing changes, and fill the view. False if infeasible."""
    changes = 1
    while changes > 0:
        changes = _assign_forced(model, state, view)
        if changes >= 0:
            more = _enforce_counts(model, state)
            changes = changes + more if more >= 0 else -1
    if changes < 0:
        return False
    _list_live(model, state, view)
    return True


@subroutine
def _assign_forced(model: Model, state: State, view: View) -> int:
    """Assign items with one option left, and drop options that no longer fit. -1 if infeasible."""
    options, items, blocks, alive = model.options, view.items, view.blocks, state.alive
    for item in range(model.items):
        items[item].choices, items[item].option = 0, -1
    for block in range(len(blocks)):
        blocks[block].room, blocks[block].base = (
            model.blocks[block].capacity,
            model.blocks[block].fixed,
        )
        anchor = model.blocks[block].anchor
        if anchor >= 0 and not alive[anchor]:
            if state.status[block] == OPEN:
                return -1
            state.status[block] = CLOSED
        elif anchor >= 0 and state.status[block] == OPEN:
            items[options[anchor].item].option = anchor
    for index in range(len(options)):
        if alive[index]:
            entry = items[options[index].item]
            is_shut = state.status[options[index].block] == CLOSED
            if is_shut or entry.option not in (-1, index):
                alive[index] = False
            else:
                entry.choices += 1
                entry.favourite = index
    changes = 0
    for item in range(model.items):
        entry = items[item]
        if entry.choices == 0:
            return -1
        if entry.choices == 1:
            entry.option = entry.favourite
            option = options[entry.option]
            blocks[option.block].room -= option.weight
            blocks[option.block].base += option.cost
            changes += state.status[option.block] != OPEN
            state.status[option.block] = OPEN
    for block in range(len(blocks)):
        anchor = model.blocks[block].anchor
        if (
            anchor >= 0
            and state.status[block] != CLOSED
            and items[options[anchor].item].option != anchor
        ):
            blocks[block].room -= options[anchor].weight
        if blocks[block].room < 0 and state.status[block] != CLOSED:
            if state.status[block] == OPEN:
                return -1
            state.status[block] = CLOSED
            changes += 1
    for index in range(len(options)):
        option = options[index]
        if alive[index] and option.weight > blocks[option.block].room:
            is_counted = (
                items[option.item].option == index or model.blocks[option.block].anchor == index
            )
            alive[index] = is_counted
            changes += not is_counted
    return changes


@subroutine
def _enforce_counts(model: Model, state: State) -> int:
    """Open or close the blocks of each count that is at a limit. -1 if one is past it."""
    changes = 0
    for count in range(len(model.limits)):
        opened = undecided = 0
        for block in range(len(state.status)):
            opened += model.members[count, block] and state.status[block] == OPEN
            undecided += model.members[count, block] and state.status[block] == UNDECIDED
        least, most = model.limits[count, 0], model.limits[count, 1]
        if opened > most or opened + undecided < least or least > most:
            return -1
        if undecided and (opened == most or opened + undecided == least):
            changes += 1
            for block in range(len(state.status)):
                if model.members[count, block] and state.status[block] == UNDECIDED:
                    state.status[block] = CLOSED if opened == most else OPEN
    return changes


@subroutine
def _list_live(model: Model, state: State, view: View) -> None:
    options, items, blocks, scalars = model.options, view.items, view.blocks, view.scalars[0]
    for item in range(model.items):
        items[item].lightest = 2**62
    size = index = scalars.undecided = scalars.opened = scalars.need = scalars.free = 0
    for block in range(len(blocks)):
        blocks[block].first = size
        while index < len(options) and options[index].block == block:
            option = options[index]
            if state.alive[index] and items[option.item].option < 0:
                items[option.item].lightest = min(items[option.item].lightest, option.weight)
                if index != model.blocks[block].anchor:
                    live = view.live[size]
                    live.option, live.item = index, option.item
                    live.weight, live.cost, live.share = option.weight, option.cost, 0.0
                    size += 1
            index += 1
        blocks[block].end, blocks[block].share = size, 0.0
        if state.status[block] == UNDECIDED:
            view.order[scalars.undecided] = block
            scalars.undecided += 1
        elif state.status[block] == OPEN:
            scalars.opened += 1
            scalars.need -= blocks[block].room
    for row in range(len(view.rows)):
        if row >= model.items or items[row].option < 0:
            view.free[scalars.free] = row
            scalars.free += 1
            scalars.need += items[row].lightest if row < model.items else 0
            view.rows[row].direction = 0.0
    scalars.free_items = scalars.free - len(model.limits)
    scalars.share_total = 0.0
    # With equal capacities, covering the need is only a matter of how many blocks open.
    scalars.must_cover = False
    for position in range(scalars.undecided if scalars.need > 0 else 0):
        capacity = model.blocks[view.order[position]].capacity
        scalars.must_cover |= capacity != model.blocks[view.order[0]].capacity
