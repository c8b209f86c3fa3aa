"""Depth-first search on the Lagrangean bound (after Posta, Ferland and Michelon, 2012)."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pricers.allocation.ascent import Pace, ascend
from pricers.allocation.data import CLOSED, OPEN, UNDECIDED, Model, State, View
from pricers.allocation.propagation import propagate
from pricers.allocation.pseudo_costs import note_rise, promise
from pricers.allocation.relaxation import evaluate, fix
from pricers.choice.space import ChoiceSpace
from pricers.jit import Flags, Floats, Ints, lean_kernel, subroutine

_OVERSHOOT = 3.0  # a node's first step aims this many times past the cutoff
_WORTH_REPEATING = 0.3  # the share of a node's options that fixing must remove for another ascent


class Effort(NamedTuple):
    size: int
    """Of the stack."""
    nodes: int
    work: float


class Stack(NamedTuple):
    """The open nodes: each array has one row for each, as in `State`."""

    alive: Flags
    status: NDArray[np.int8]
    multipliers: Floats
    bound: Floats
    cause: Ints
    """For the child of a branching on a block, its entry in `View.rises`; or else -1."""


@lean_kernel
def search(
    model: Model, stack: Stack, view: View, space: ChoiceSpace, pace: Pace, effort: Effort
) -> tuple[int, int]:
    """Work on the top of the stack. Return its new size, and the nodes visited.

    It returns early with each solution, and when the stack is full.
    """
    now, size, nodes = view.now[0], effort.size, 0
    while 0 < size < len(stack.bound) and not now.found:
        if nodes == effort.nodes or space.work[0] >= effort.work:
            break
        top, nodes = size - 1, nodes + 1
        state = State(stack.alive[top], stack.status[top], stack.multipliers[top])
        bound, removed = stack.bound[top], -1
        while bound <= now.cutoff:
            space.work[0] += 4.0 * len(model.options) + 10 * model.items
            removed = -1
            if propagate(model, state, view):
                now.pace = _OVERSHOOT * (now.cutoff - bound)
                bound = ascend(model, state, view, space, pace)
                if bound <= now.cutoff:
                    bound = evaluate(model, state, view, space, True)
                    removed = fix(model, state, view, space, bound)
            if removed <= _WORTH_REPEATING * view.blocks[len(view.blocks) - 1].end:
                break
        if stack.cause[top] >= 0 and now.cutoff > stack.bound[top]:
            reached = now.cutoff if removed < 0 else bound
            note_rise(view.rises, stack.cause[top], max(0.0, reached - stack.bound[top]))
        stack.cause[top] = -1
        if removed >= 0 and now.free_items + now.undecided > 0:
            stack.bound[top] = stack.bound[size] = bound
            size += _branch(model, stack, view, top)
        else:
            size -= 1
    return size, nodes


@subroutine
def _branch(model: Model, stack: Stack, view: View, top: int) -> int:
    """Turn the top node into its second child, and push its first. Return the nodes added."""
    state = State(stack.alive[top], stack.status[top], stack.multipliers[top])
    block = _best_block(state, view)
    option = _likeliest_option(state, view) if block < 0 else -1
    if block < 0 and option < 0:  # fixing left nothing to decide, so the node is visited again
        return 0
    for index in range(len(state.alive)):
        is_rival = option >= 0 and model.options[index].item == model.options[option].item
        stack.alive[top + 1, index] = index == option if is_rival else state.alive[index]
    for index in range(len(state.status)):
        stack.status[top + 1, index] = state.status[index]
    for index in range(len(state.multipliers)):
        stack.multipliers[top + 1, index] = state.multipliers[index]
    if block >= 0:
        is_likely = view.blocks[block].share >= 0.5 * view.now[0].weight
        stack.status[top + 1, block] = OPEN if is_likely else CLOSED
        state.status[block] = CLOSED if is_likely else OPEN
        stack.cause[top + 1], stack.cause[top] = 2 * block + is_likely, 2 * block + 1 - is_likely
    else:
        stack.cause[top + 1] = -1
        state.alive[option] = False
    return 1


@subroutine
def _best_block(state: State, view: View) -> int:
    """Return the undecided block whose use is in doubt, and whose branchings have paid most."""
    chosen, most = -1, -1.0
    for block in range(len(state.status)):
        share = view.blocks[block].share / view.now[0].weight
        if state.status[block] == UNDECIDED:
            score = math.sqrt(max(1e-9, min(share, 1 - share))) * promise(view.rises, block)
            if chosen < 0 or score > most:
                chosen, most = block, score
    return chosen


@subroutine
def _likeliest_option(state: State, view: View) -> int:
    """Return the favourite option of the item with the largest product of profit and doubt."""
    now = view.now[0]
    for position in range(now.free_items):
        item = view.items[view.free[position]]
        item.choices, item.profit, item.share = 0, 0.0, -math.inf
    for block in range(len(state.status)):
        entry = view.blocks[block]
        for position in range(entry.first, entry.end if state.status[block] != CLOSED else 0):
            live = view.live[position]
            if state.alive[live.option]:
                item, share = view.items[live.item], live.share / now.weight
                item.choices += 1
                item.profit += share * max(0.0, state.multipliers[live.item] - live.cost)
                if share > item.share:
                    item.share, item.rival = share, live.option
    chosen, most = -1, -1.0
    for position in range(now.free_items):
        item = view.items[view.free[position]]
        score = (item.profit + 1e-300) * (1.001 - item.share)
        if item.choices > 1 and score > most:
            chosen, most = item.rival, score
    return chosen
