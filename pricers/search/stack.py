"""The open nodes of a depth-first search."""

from typing import Any, NamedTuple

import numpy as np

from pricers.jit import Floats, Ints, inlined, subroutine
from pricers.records import INT, Records, record_type

_COUNTS = record_type(
    size=INT,  # nodes on the stack
    visits_left=INT,  # how many more may be taken off it
)


class Stack(NamedTuple):
    states: Any
    """A named tuple like the search's state, whose three arrays have a row for each node."""
    bound: Floats
    cause: Ints
    """For each node, its branching's entry in the pseudo-costs, or -1."""
    counts: Records
    """One record."""


def new_stack(state: Any, depth: int) -> Stack:
    """Return an empty stack for states like this one."""
    return Stack(
        states=state._make(np.empty((depth, len(array)), array.dtype) for array in state),
        bound=np.empty(depth),
        cause=np.empty(depth, dtype=np.int64),
        counts=np.zeros(1, _COUNTS),
    )


def deepened(stack: Stack) -> Stack:
    """Return the same nodes with twice the room."""

    def doubled(array: Any) -> Any:
        return np.concatenate([array, np.empty_like(array)])

    states = stack.states._make(map(doubled, stack.states))
    return stack._replace(states=states, bound=doubled(stack.bound), cause=doubled(stack.cause))


@inlined
def pop(stack: Stack, state: Any) -> tuple[float, int]:
    """Move the top node into `state`. Return its bound and its cause."""
    counts = stack.counts[0]
    top = counts.size - 1
    _copy(stack.states[0][top], state[0])
    _copy(stack.states[1][top], state[1])
    _copy(stack.states[2][top], state[2])
    counts.size, counts.visits_left = top, counts.visits_left - 1
    return stack.bound[top], stack.cause[top]


@inlined
def push(stack: Stack, state: Any, bound: float, cause: int) -> int:
    """Put a copy of a state on top, and return its row."""
    top: int = stack.counts[0].size
    _copy(state[0], stack.states[0][top])
    _copy(state[1], stack.states[1][top])
    _copy(state[2], stack.states[2][top])
    stack.bound[top], stack.cause[top] = bound, cause
    stack.counts[0].size = top + 1
    return top


@subroutine
def _copy(source: Any, target: Any) -> None:
    for index in range(len(source)):
        target[index] = source[index]
