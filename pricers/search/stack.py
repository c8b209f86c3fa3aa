"""The open nodes of a depth-first search. Threads share one stack, a node at a time.

Together they then visit nearly the nodes that one thread would. A thread that is given a subtree
of its own spends the last round, which ends with a solution, on the unlikely half of the tree.
"""

from typing import Any, NamedTuple

import numpy as np

from pricers.jit import Floats, Ints, inlined, subroutine
from pricers.locks import acquire, release
from pricers.records import FLOAT, INT, Records, record_type

_SHARED = record_type(
    size=INT,  # nodes on the stack
    unfinished=INT,  # those, and the nodes being visited
    visited=INT,
    most_visited=INT,  # no more are handed out; Python may set this at any time
    work=FLOAT,  # nominal nanoseconds of all threads
    cutoff=FLOAT,  # Python may lower this at any time
)


class Stack(NamedTuple):
    states: Any
    """A named tuple like the search's state, whose three arrays have a row for each node."""
    bound: Floats
    cause: Ints
    """For each node, its branching's entry in the pseudo-costs, or -1."""
    shared: Records
    """One record."""
    lock: Ints


def new_stack(state: Any, depth: int) -> Stack:
    """Return an empty stack for states like this one."""
    return Stack(
        states=state._make(np.empty((depth, len(array)), array.dtype) for array in state),
        bound=np.empty(depth),
        cause=np.empty(depth, dtype=np.int64),
        shared=np.zeros(1, _SHARED),
        lock=np.zeros(1, dtype=np.int64),
    )


def deepened(stack: Stack) -> Stack:
    """Return the same nodes with twice the room. No kernel may be at work on them."""

    def doubled(array: Any) -> Any:
        return np.concatenate([array, np.empty_like(array)])

    states = stack.states._make(map(doubled, stack.states))
    return stack._replace(states=states, bound=doubled(stack.bound), cause=doubled(stack.cause))


@inlined
def pop(stack: Stack, state: Any) -> tuple[bool, float, int]:
    """Move the top node into `state`. Return whether that may be, and its bound and cause."""
    shared, bound, cause = stack.shared[0], 0.0, -1
    acquire(stack.lock)
    top = shared.size - 1
    # Each node that is being visited may come back as two.
    has_room = top + 2 * (shared.unfinished - top) <= len(stack.bound)
    is_taken = top >= 0 and has_room and shared.visited < shared.most_visited
    if is_taken:
        _copy(stack.states[0][top], state[0])
        _copy(stack.states[1][top], state[1])
        _copy(stack.states[2][top], state[2])
        bound, cause = stack.bound[top], stack.cause[top]
        shared.size, shared.visited = top, shared.visited + 1
    release(stack.lock)
    return is_taken, bound, cause


@inlined
def push(stack: Stack, state: Any, bound: float, cause: int) -> int:
    """Put a copy of a state on top, and return its row. The caller holds the lock."""
    shared = stack.shared[0]
    top: int = shared.size
    _copy(state[0], stack.states[0][top])
    _copy(state[1], stack.states[1][top])
    _copy(state[2], stack.states[2][top])
    stack.bound[top], stack.cause[top] = bound, cause
    shared.size, shared.unfinished = top + 1, shared.unfinished + 1
    return top


@subroutine
def _copy(source: Any, target: Any) -> None:
    for index in range(len(source)):
        target[index] = source[index]
