"""Depth-first search on the Lagrangean bound (after Posta, Ferland and Michelon, 2012)."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pricers.allocation.ascent import Pace, ascend
from pricers.allocation.data import CLOSED, OPEN, UNDECIDED, Model, State, View
from pricers.allocation.propagation import propagate
from pricers.allocation.relaxation import evaluate, fix
from pricers.choice_space import ChoiceSpace
from pricers.jit import Flags, Floats, lean_kernel, subroutine


class Stack(NamedTuple):
    """The open nodes: each array has one row for each, as in `State`."""

    alive: Flags
    status: NDArray[np.int8]
    multipliers: Floats
    bound: Floats


@lean_kernel
def search(
    model: Model,
    stack: Stack,
    view: View,
    space: ChoiceSpace,
    size: int,
    most_nodes: int,
    budget: float,
    pace: Pace,
    knobs: Floats,
) -> tuple[int, int]:
    """Work on the top of a stack of `size` nodes. Return its new size, and the nodes visited.

    It returns early with each solution, and when the stack is full.
    """
    now, nodes, end = view.now[0], 0, space.work[0] + budget
    while (
        0 < size < len(stack.bound) and nodes < most_nodes and space.work[0] < end and not now.found
    ):
        top, nodes = size - 1, nodes + 1
        state = State(stack.alive[top], stack.status[top], stack.multipliers[top])
        is_open, bound = stack.bound[top] <= now.cutoff, stack.bound[top]
        while is_open:
            space.work[0] += 4.0 * len(model.options) + 10 * model.items
            is_open = propagate(model, state, view)
            if is_open:
                now.pace = knobs[0] * (now.cutoff - bound) + knobs[1]
                bound = ascend(model, state, view, space, pace)
                removed = -1
                if bound <= now.cutoff:
                    bound = evaluate(model, state, view, space, True)
                    removed = fix(model, state, view, space, bound)
                is_open = removed >= 0
                if removed <= knobs[2] * view.blocks[len(view.blocks) - 1].end:
                    break
        if is_open and now.free_items + now.undecided > 0:
            stack.bound[top] = stack.bound[size] = bound
            size += _branch(model, stack, view, top, knobs)
        else:
            size -= 1
    return size, nodes


@subroutine
def _branch(model: Model, stack: Stack, view: View, top: int, knobs: Floats) -> int:
    """Turn the top node into its second child, and push its first. Return the nodes added."""
    alive, status = stack.alive[top], stack.status[top]
    block, doubt = _most_doubtful_block(status, view)
    item = _most_doubtful_item(model, stack.multipliers[top], alive, status, view, knobs)
    if block < 0 and item < 0:  # fixing left nothing to decide, so the node is only visited again
        return 0
    for index in range(len(alive)):
        stack.alive[top + 1, index] = alive[index]
    for index in range(len(status)):
        stack.status[top + 1, index] = status[index]
    for index in range(stack.multipliers.shape[1]):
        stack.multipliers[top + 1, index] = stack.multipliers[top, index]
    if block >= 0 and (item < 0 or doubt > knobs[3]):
        is_likely = view.blocks[block].share >= knobs[6] * view.now[0].weight
        stack.status[top + 1, block] = OPEN if is_likely else CLOSED
        status[block] = CLOSED if is_likely else OPEN
        return 1
    chosen, best = -1, -math.inf
    for position in range(view.blocks[len(view.blocks) - 1].end):
        live = view.live[position]
        is_allowed = alive[live.option] and status[model.options[live.option].block] != CLOSED
        if live.item == item and is_allowed and live.share - 1e-6 * live.regret > best:
            chosen, best = live.option, live.share - 1e-6 * live.regret
    for index in range(len(alive)):
        if model.options[index].item == item:
            stack.alive[top + 1, index] = index == chosen
    alive[chosen] = False
    return 1


@subroutine
def _most_doubtful_block(status: NDArray[np.int8], view: View) -> tuple[int, float]:
    chosen, most = -1, -1.0
    for block in range(len(status)):
        share = view.blocks[block].share / view.now[0].weight
        if status[block] == UNDECIDED and min(share, 1 - share) > most:
            chosen, most = block, min(share, 1 - share)
    return chosen, most


@subroutine
def _most_doubtful_item(
    model: Model,
    multipliers: Floats,
    alive: Flags,
    status: NDArray[np.int8],
    view: View,
    knobs: Floats,
) -> int:
    """Return the item with several options left that is worth most and was violated most."""
    now, items = view.now[0], view.items
    for position in range(now.free_items):
        item = items[view.free[position]]
        item.choices, item.certain, item.possible = 0, 0.0, 0.0
    for block in range(len(status)):
        entry = view.blocks[block]
        for position in range(entry.first, entry.end if status[block] != CLOSED else 0):
            live = view.live[position]
            if alive[live.option]:
                item = items[live.item]
                item.choices += 1
                item.certain += live.share * max(0.0, multipliers[live.item] - live.cost)
                item.possible = max(item.possible, live.share)
    chosen, most = -1, -1.0
    for position in range(now.free_items):
        index = view.free[position]
        item = items[index]
        worth = (
            item.certain / now.weight
            if knobs[4] == 0
            else (abs(multipliers[index]) if knobs[4] == 1 else 1.0)
        )
        doubt = view.rows[index].violation if knobs[5] == 0 else now.weight - item.possible
        score = (worth + 1e-9) * (doubt / now.weight + 1e-3)
        if item.choices > 1 and score > most:
            chosen, most = index, score
    return chosen
