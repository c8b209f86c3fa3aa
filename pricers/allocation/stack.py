"""The open nodes of a depth-first search. Threads share one stack, a node at a time.

Together they then visit nearly the nodes that one thread would. A thread that is given a subtree
of its own spends the last round, which ends with a solution, on the unlikely half of the tree.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pricers.allocation.data import Model, State
from pricers.jit import Flags, Floats, Ints, subroutine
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
    """The first five arrays have a row for each node, as in `State`."""

    alive: Flags
    status: NDArray[np.int8]
    multipliers: Floats
    bound: Floats
    cause: Ints
    """For the child of a branching on a block, its entry in `View.pseudo_costs`; or else -1."""
    shared: Records
    """One record."""
    lock: Ints


def new_stack(model: Model, depth: int) -> Stack:
    return Stack(
        alive=np.empty((depth, len(model.options)), dtype=bool),
        status=np.empty((depth, len(model.blocks)), dtype=np.int8),
        multipliers=np.empty((depth, model.items + len(model.limits))),
        bound=np.empty(depth),
        cause=np.empty(depth, dtype=np.int64),
        shared=np.zeros(1, _SHARED),
        lock=np.zeros(1, dtype=np.int64),
    )


def deepened(model: Model, stack: Stack) -> Stack:
    """Return the same nodes with twice the room. No kernel may be at work on them."""
    deeper = new_stack(model, 2 * len(stack.bound))
    for name, old in stack._asdict().items():
        getattr(deeper, name)[: len(old)] = old
    return deeper


@subroutine
def pop(stack: Stack, state: State) -> tuple[bool, float, int]:
    """Move the top node into `state`. Return whether that may be, and its bound and cause."""
    shared, bound, cause = stack.shared[0], 0.0, -1
    acquire(stack.lock)
    top = shared.size - 1
    # Each node that is being visited may come back as two.
    has_room = top + 2 * (shared.unfinished - top) <= len(stack.bound)
    is_taken = top >= 0 and has_room and shared.visited < shared.most_visited
    if is_taken:
        _copy(State(stack.alive[top], stack.status[top], stack.multipliers[top]), state)
        bound, cause = stack.bound[top], stack.cause[top]
        shared.size, shared.visited = top, shared.visited + 1
    release(stack.lock)
    return is_taken, bound, cause


@subroutine
def push(stack: Stack, state: State, bound: float, cause: int) -> State:
    """Put a copy of a state on top, and return it. The caller holds the lock."""
    shared = stack.shared[0]
    top = shared.size
    copy = State(stack.alive[top], stack.status[top], stack.multipliers[top])
    _copy(state, copy)
    stack.bound[top], stack.cause[top] = bound, cause
    shared.size, shared.unfinished = top + 1, shared.unfinished + 1
    return copy


@subroutine
def _copy(source: State, target: State) -> None:
    for index in range(len(source.alive)):
        target.alive[index] = source.alive[index]
    for index in range(len(source.status)):
        target.status[index] = source.status[index]
    for index in range(len(source.multipliers)):
        target.multipliers[index] = source.multipliers[index]
