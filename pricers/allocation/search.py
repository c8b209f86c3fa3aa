"""The compiled search for allocations: it branches on blocks, and then on options."""

from pricers.allocation.ascent import ascend
from pricers.allocation.candidates import best_block, best_option
from pricers.allocation.data import CLOSED, OPEN, Model, State, View
from pricers.allocation.propagation import propagate
from pricers.allocation.relaxation import evaluate, fix
from pricers.choice.space import ChoiceSpace
from pricers.jit import inlined, lean_kernel, subroutine
from pricers.search.depth_first import depth_first
from pricers.search.stack import Stack, push
from pricers.search.subgradient import StepRule

_OVERSHOOT = 3.0  # a node's first step aims this many times past the cutoff
_WORTH_REPEATING = 0.3  # the share of a node's options that fixing must remove for another ascent

_Candidate = tuple[int, int]
"""A block or else an option, with -1 for none."""


@lean_kernel
def search(
    model: Model, stack: Stack, state: State, view: View, space: ChoiceSpace, rule: StepRule
) -> None:
    depth_first(_visit, _branch, model, stack, state, view, space, rule)


@inlined
def _visit(
    model: Model, state: State, view: View, space: ChoiceSpace, rule: StepRule, bound: float
) -> tuple[float, bool, _Candidate]:
    scalars, removed = view.scalars[0], -1
    while bound <= scalars.cutoff:
        space.work[0] += 4.0 * len(model.options) + 10 * model.items
        removed = -1
        if propagate(model, state, view):
            scalars.target_gain = _OVERSHOOT * (scalars.cutoff - bound)
            bound = ascend(model, state, view, space, rule)
            if bound <= scalars.cutoff:
                bound = evaluate(model, state, view, space, True)
                removed = fix(model, state, view, space, bound)
        if removed <= _WORTH_REPEATING * view.blocks[len(view.blocks) - 1].end:
            break
    is_open = removed >= 0 and scalars.free_items + scalars.undecided > 0
    block = best_block(state, view) if is_open else -1
    return bound, is_open, (block, best_option(state, view) if is_open and block < 0 else -1)


@subroutine
def _branch(
    model: Model, stack: Stack, state: State, view: View, bound: float, candidate: _Candidate
) -> None:
    block, option = candidate
    if block >= 0:
        is_likely = view.blocks[block].share >= 0.5 * view.scalars[0].share_total
        for opens in (not is_likely, is_likely):
            child = push(stack, state, bound, 2 * block + opens)
            stack.states.status[child, block] = OPEN if opens else CLOSED
    elif option >= 0:
        stack.states.alive[push(stack, state, bound, -1), option] = False
        alive = stack.states.alive[push(stack, state, bound, -1)]
        for index in range(len(alive)):
            if model.options[index].item == model.options[option].item:
                alive[index] = index == option
    else:  # fixing left nothing to decide, so the node is visited again
        push(stack, state, bound, -1)
