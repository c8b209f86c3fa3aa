"""Depth-first search under a cutoff (after Posta, Ferland and Michelon, 2012)."""

from typing import Any

from pricers.jit import inlined
from pricers.search.pseudo_costs import note_gain
from pricers.search.stack import Stack, pop


@inlined
def depth_first(
    visit: Any, branch: Any, model: Any, stack: Stack, state: Any, view: Any, space: Any, rule: Any
) -> None:
    """Visit nodes in `state` until `space.work` reaches `scalars.budget`.

    It returns early when `scalars.found` is set, and when the stack is empty or full.

    `visit` tightens the state. It returns its bound, whether it is still open, and what to branch
    on. `branch` pushes at most two children.
    """
    scalars, counts = view.scalars[0], stack.counts[0]
    while not scalars.found and space.work[0] < scalars.budget:
        if not (0 < counts.size < len(stack.bound) and counts.visits_left > 0):
            break
        inherited, cause = pop(stack, state)
        bound, is_open, candidate = visit(model, state, view, space, rule, inherited)
        if cause >= 0 and scalars.cutoff > inherited:
            reached = bound if is_open else scalars.cutoff
            note_gain(view.pseudo_costs, cause, max(0.0, reached - inherited))
        if is_open:
            branch(model, stack, state, view, bound, candidate)
