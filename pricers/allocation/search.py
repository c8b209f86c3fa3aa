"""Depth-first search on the Lagrangean bound (after Posta, Ferland and Michelon, 2012)."""

from pricers.allocation.ascent import ascend
from pricers.allocation.candidates import best_block, best_option
from pricers.allocation.data import CLOSED, OPEN, Model, State, View
from pricers.allocation.propagation import propagate
from pricers.allocation.relaxation import evaluate, fix
from pricers.allocation.stack import Stack, pop, push
from pricers.choice.space import ChoiceSpace
from pricers.jit import lean_kernel, subroutine
from pricers.locks import acquire, release
from pricers.pseudo_costs import note_gain
from pricers.subgradient import StepRule

_OVERSHOOT = 3.0  # a node's first step aims this many times past the cutoff
_WORTH_REPEATING = 0.3  # the share of a node's options that fixing must remove for another ascent


@lean_kernel
def search(
    model: Model, stack: Stack, state: State, view: View, space: ChoiceSpace, rule: StepRule
) -> None:
    """Visit nodes in `state` until `space.work` reaches `scalars.budget`.

    It returns early with each solution, and when the stack gives it no node.
    """
    scalars, shared = view.scalars[0], stack.shared[0]
    while not scalars.found and space.work[0] < scalars.budget:
        is_taken, inherited, cause = pop(stack, state)
        if not is_taken:
            return
        scalars.cutoff = min(scalars.cutoff, shared.cutoff)
        bound, removed, work = inherited, -1, space.work[0]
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
        if cause >= 0 and scalars.cutoff > inherited:
            reached = scalars.cutoff if removed < 0 else bound
            note_gain(view.pseudo_costs, cause, max(0.0, reached - inherited))
        is_open = removed >= 0 and scalars.free_items + scalars.undecided > 0
        block = best_block(state, view) if is_open else -1
        option = best_option(state, view) if is_open and block < 0 else -1
        acquire(stack.lock)
        if block >= 0:
            _branch_on_block(stack, state, view, bound, block)
        elif option >= 0:
            _branch_on_option(model, stack, state, bound, option)
        elif is_open:  # fixing left nothing to decide, so the node is visited again
            push(stack, state, bound, -1)
        shared.unfinished -= 1
        shared.work += space.work[0] - work
        release(stack.lock)


@subroutine
def _branch_on_block(stack: Stack, state: State, view: View, bound: float, block: int) -> None:
    is_likely = view.blocks[block].share >= 0.5 * view.scalars[0].share_total
    for opens in (not is_likely, is_likely):
        push(stack, state, bound, 2 * block + opens).status[block] = OPEN if opens else CLOSED


@subroutine
def _branch_on_option(model: Model, stack: Stack, state: State, bound: float, option: int) -> None:
    push(stack, state, bound, -1).alive[option] = False
    alive = push(stack, state, bound, -1).alive
    for index in range(len(alive)):
        if model.options[index].item == model.options[option].item:
            alive[index] = index == option
