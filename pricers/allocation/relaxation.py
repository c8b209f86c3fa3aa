"""The Lagrangean bound of a propagated node at given multipliers, and fixing from it."""

import math

from pricers.allocation.data import CLOSED, OPEN, SUM_ERROR, UNDECIDED, Model, State, View
from pricers.allocation.opening import choose_blocks
from pricers.choice.knapsack import best_choice, forcing_losses
from pricers.choice.space import ChoiceSpace
from pricers.jit import inlined, lean_kernel, subroutine


@lean_kernel
def evaluate(model: Model, state: State, view: View, space: ChoiceSpace, with_flips: bool) -> float:
    """Return the bound. Set each block's `gain`, `value`, `used` and picks."""
    scalars, multipliers = view.scalars[0], state.multipliers
    bound = size = 0.0
    for position in range(scalars.free_items):
        bound += multipliers[view.free[position]]
        size += abs(multipliers[view.free[position]])
    picked = 0
    for block in range(len(view.blocks)):
        entry = view.blocks[block]
        entry.first_pick, entry.used = picked, state.status[block] == OPEN
        if state.status[block] != CLOSED:
            picked = _pack(model, state, view, space, block)
            entry.value = entry.base - entry.gain
            if state.status[block] == UNDECIDED and model.blocks[block].anchor >= 0:
                anchor = model.options[model.blocks[block].anchor]
                entry.value += anchor.cost - multipliers[anchor.item]
        entry.end_pick = picked
    if not scalars.must_cover:
        multipliers[model.items] = 0.0
    for count in range(len(model.limits)):
        multiplier = multipliers[model.items + count]
        if multiplier != 0:
            bound += multiplier * model.limits[count, 0 if multiplier > 0 else 1]
            size += abs(multiplier) * len(view.blocks)
            for block in range(len(view.blocks)):
                view.blocks[block].value -= multiplier * model.members[count, block]
    for block in range(len(view.blocks)):
        if state.status[block] != CLOSED:
            size += abs(view.blocks[block].value) + view.blocks[block].gain
            bound += view.blocks[block].value if state.status[block] == OPEN else 0.0
    return bound + choose_blocks(model, view, space, with_flips) - SUM_ERROR * size


@inlined
def _pack(model: Model, state: State, view: View, space: ChoiceSpace, block: int) -> int:
    """Solve one block's knapsack. Return where its picks end."""
    entry, count = view.blocks[block], 0
    live, picks = view.live[entry.first : entry.end], view.picks[entry.first_pick :]
    for position in range(len(live)):
        profit = state.multipliers[live[position].item] - live[position].cost
        space.profit[count], picks[count] = profit, position
        count += profit > 0
    load, entry.gain = 0, 0.0
    for index in range(count):
        space.group[index], space.weight[index] = live[picks[index]].item, live[picks[index]].weight
        picks[index] += entry.first
        load += space.weight[index]
        entry.gain += space.profit[index]
    space.work[0] += 1.5 * len(live) + 4 * count + 30
    if model.single and load <= entry.room:
        return entry.first_pick + count
    entry.gain = best_choice(space, count, entry.room, model.single)[1]
    taken = 0
    for index in range(count):
        picks[taken] = picks[index]
        taken += space.taken[index]
    return entry.first_pick + taken


@lean_kernel
def fix(model: Model, state: State, view: View, space: ChoiceSpace, bound: float) -> int:
    """Remove the options and block choices that no solution within the cutoff has.

    `bound` is from `evaluate` with flips. Return their number, or -1 if the node has no such
    solution. Each option of a block that is not closed gets its `regret`: at least how much taking
    it adds to the bound.

    A solution costs the bound, plus what its choice of blocks loses against the best choice, plus
    what each of its open blocks loses against that block's best knapsack.
    """
    slack, removed = view.scalars[0].cutoff - bound, 0
    if bound == math.inf or slack < 0:
        return -1
    for position in range(view.scalars[0].free_items):
        item = view.items[view.free[position]]
        item.open_loss, item.undecided_loss, item.loser = 0.0, 0.0, -1
    for block in range(len(view.blocks)):
        entry = view.blocks[block]
        if state.status[block] == UNDECIDED and (entry.flip > slack or entry.flip == math.inf):
            state.status[block] = OPEN if entry.used else CLOSED
            removed += 1 + entry.end - entry.first
        if state.status[block] != CLOSED:
            _note_losses(state, view, space, block)
    for block in range(len(view.blocks)):
        entry = view.blocks[block]
        for position in range(entry.first, entry.end if state.status[block] != CLOSED else 0):
            live, item = view.live[position], view.items[view.live[position].item]
            # Undecided blocks may replace one another, so only the largest of their losses counts.
            opening = 0.0 if entry.used else entry.flip
            live.regret += max(opening, item.undecided_loss if item.loser != block else 0.0)
            live.regret += item.open_loss - (live.loss_out if state.status[block] == OPEN else 0.0)
            if live.regret > slack:
                state.alive[live.option] = False
                removed += 1
    return removed


@subroutine
def _note_losses(state: State, view: View, space: ChoiceSpace, block: int) -> None:
    """Find what a block loses by taking each option, and by giving up each item."""
    entry = view.blocks[block]
    live = view.live[entry.first : entry.end]
    for index in range(len(live)):
        space.group[index], space.weight[index] = live[index].item, live[index].weight
        space.profit[index] = state.multipliers[live[index].item] - live[index].cost
    forcing_losses(space, len(live), entry.room, entry.gain)
    space.work[0] += 15.0 * len(live)
    for index in range(len(live)):
        live[index].regret, live[index].loss_out = space.loss_in[index], space.loss_out[index]
        if entry.used and (index == 0 or live[index].item != live[index - 1].item):
            item, loss = view.items[live[index].item], space.loss_out[index]
            if state.status[block] == OPEN:
                item.open_loss += loss
            elif min(loss, entry.flip) > item.undecided_loss:
                item.undecided_loss, item.loser = min(loss, entry.flip), block
