"""Depth-first search under a cutoff (after Posta, Ferland and Michelon, 2012)."""

from typing import Any

from pricers.jit import inlined
from pricers.locks import acquire, release
from pricers.search.pseudo_costs import note_gain
from pricers.search.stack import Stack, pop


@inlined
def depth_first(
    visit: Any, branch: Any, model: Any, stack: Stack, state: Any, view: Any, space: Any, rule: Any
) -> None:
    """Visit nodes in `state` until `space.work` reaches `scalars.budget`.

    It returns early when `scalars.found` is set, and when the stack gives it no node.

    `visit` tightens the state. It returns its bound, whether it is still open, and what to branch
    on. `branch` pushes the children, while the stack is locked.
    """
    scalars, shared = view.scalars[0], stack.shared[0]
    while not scalars.found and space.work[0] < scalars.budget:
        is_taken, inherited, cause = pop(stack, state)
        if not is_taken:
            break
        scalars.cutoff, work = min(scalars.cutoff, shared.cutoff), space.work[0]
        bound, is_open, candidate = visit(model, state, view, space, rule, inherited)
        if cause >= 0 and scalars.cutoff > inherited:
            reached = bound if is_open else scalars.cutoff
            note_gain(view.pseudo_costs, cause, max(0.0, reached - inherited))
        acquire(stack.lock)
        if is_open:
            branch(model, stack, state, view, bound, candidate)
        shared.unfinished -= 1
        shared.work += space.work[0] - work
        release(stack.lock)
