"""The compiled search as a closer: rising cutoffs, slices of work, and threads."""

import math
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from bnp import RisingCutoff, Run, Step
from pricers.allocation.ascent import Pace, ascend
from pricers.allocation.data import Model, State, new_space, new_view, restrict
from pricers.allocation.propagation import propagate
from pricers.allocation.search import Effort, Stack, search
from pricers.choice.space import ChoiceSpace
from problems._allocation.lagrangean import (
    NANOSECOND,
    Lagrangean,
    offer_found,
    set_cutoff,
    take_work,
)
from problems._allocation.structure import Allocation

_SLICE = 0.01
_PORTION_DECAY = 0.15  # so that a thread runs dry in about one slice of eight
_MOST_STACK_BYTES = 2**28
_NODE_PACE = Pace(steps=30, memory=0.75, patience=3, shrink=0.7, grow=1.1)
_SETTLING_PACE = Pace(steps=50, memory=0.8, patience=3, shrink=0.7, grow=1.2)


class Searcher:
    """One depth-first search, which can hand some of its nodes to another."""

    def __init__(self, allocation: Allocation, model: Model, space: ChoiceSpace) -> None:
        self.size = 0
        self._allocation, self.model, self._space = allocation, model, space
        self.view = new_view(model)
        self._stack = self._new_stack(16)

    def push(self, state: State, bound: float) -> None:
        stack, top = self._stack, self.size
        stack.alive[top], stack.status[top], stack.multipliers[top] = state
        stack.bound[top], stack.cause[top] = bound, -1
        self.size += 1

    def settle(self, run: Run, state: State, rise: float) -> float:
        """Propagate and ascend at a state, aiming for a rise. Return its bound."""
        if not propagate(self.model, state, self.view):
            return math.inf
        set_cutoff(self.view, run, min(run.cutoff, self._allocation.ceiling))
        self.view.now["pace"] = rise
        bound = ascend(self.model, state, self.view, self._space, _SETTLING_PACE)
        self.offer(run)
        return bound

    def give(self, other: "Searcher", count: int) -> None:
        """Move the top nodes onto another's stack, in their order."""
        other._reserve(other.size + count)
        _copy(self._stack, self.size - count, other._stack, other.size, count)
        self.size, other.size = self.size - count, other.size + count

    def make_room(self) -> bool:
        """Grow a full stack. Return False if it would take too much memory."""
        is_full = self.size == len(self._stack.bound)
        if is_full and 2 * sum(array.nbytes for array in self._stack) > _MOST_STACK_BYTES:
            return False
        self._reserve(self.size + 1)
        return True

    def advance(self, run: Run, cutoff: float, work: float, most_nodes: float) -> tuple[int, float]:
        """Search for a while, on any thread. Return the nodes and the work."""
        set_cutoff(self.view, run, cutoff)
        self._space.work[0] = 0.0
        effort = Effort(self.size, int(min(most_nodes, 2**60)), work / NANOSECOND)
        self.size, nodes = search(
            self.model, self._stack, self.view, self._space, _NODE_PACE, effort
        )
        return nodes, take_work(self._space) + 5e-5

    def offer(self, run: Run) -> bool:
        return offer_found(self._allocation, self.model, self.view, run)

    def _reserve(self, size: int) -> None:
        if size > (depth := len(self._stack.bound)):
            old, self._stack = self._stack, self._new_stack(max(size, 2 * depth))
            _copy(old, 0, self._stack, 0, self.size)

    def _new_stack(self, depth: int) -> Stack:
        model = self.model
        return Stack(
            alive=np.empty((depth, len(model.options)), dtype=bool),
            status=np.empty((depth, len(model.blocks)), dtype=np.int8),
            multipliers=np.empty((depth, model.items + len(model.limits))),
            bound=np.empty(depth),
            cause=np.empty(depth, dtype=np.int64),
        )


def _copy(source: Iterable[Any], first: int, target: Iterable[Any], to: int, count: int) -> None:
    for rows, array in zip(source, target, strict=True):
        array[to : to + count] = rows[first : first + count]


def compacted(model: Model, state: State) -> tuple[Model, State]:
    """Return a model without what the state has removed, and its first node."""
    status = state.status.copy()
    anchors = model.blocks["anchor"]
    alive = state.alive & (status >= 0)[model.options["block"]]
    alive[anchors[anchors >= 0]] = True  # a dead anchor has a meaning, which must not be lost
    smaller = restrict(model, alive)
    return smaller, State(state.alive[alive], status, state.multipliers.copy())


def close_by_search(run: Run, root: Lagrangean, bound: float) -> Iterator[Step]:
    """Search under one cutoff after another. A low cutoff fixes most options, so it is cheap."""
    allocation = root.allocation
    spaces = [root.space, *(new_space(root.model) for _ in range(run.threads - 1))]
    cutoffs, first_bound = RisingCutoff(run, bound, ceiling=allocation.ceiling), root.evaluate()
    portion = 4.0  # nodes for each thread but the last: as few as usually fill a slice
    with ThreadPoolExecutor(run.threads) as threads:
        while True:
            cutoff, total = cutoffs.next(), 0.0
            state = root.fixed_state(cutoff)
            work = root.take_work() + 3e-8 * len(root.model.options) + 2e-4
            team = []
            if state is not None:
                model, state = compacted(root.model, state)
                team = [Searcher(allocation, model, space) for space in spaces]
                for searcher in team:  # each round learns from those before it
                    searcher.view = searcher.view._replace(rises=root.view.rises)
                team[0].push(state, first_bound)
            while cutoff >= run.lower and (busy := _share_out(team, int(portion))):
                if not all(searcher.make_room() for searcher in busy):
                    return
                limits = min(cutoff, run.cutoff), _SLICE, max(1, run.nodes_left / len(busy))
                others = [threads.submit(searcher.advance, run, *limits) for searcher in busy[1:]]
                done = [busy[0].advance(run, *limits), *(other.result() for other in others)]
                for searcher in busy:
                    searcher.offer(run)
                if len(busy) > 1 and busy[0].size == 0:
                    portion = min(portion + 1, busy[-1].size + 1)
                else:
                    portion = max(1.0, portion - _PORTION_DECAY)
                run.count(nodes=sum(nodes for nodes, _ in done))
                total += sum(spent for _, spent in done)
                yield Step(work=work + max(spent for _, spent in done))
                work = 0.0
            yield Step(work=work, bound=cutoffs.exhausted(total))
            if cutoffs.is_finished:
                return


def _share_out(team: list[Searcher], portion: int) -> list[Searcher]:
    """Deal the open nodes anew from the top, and return the searchers that have any.

    The threads then visit nearly the nodes that one would. A thread that is given a node near the
    root spends the last round, which ends with a solution, on the unlikely half of the tree.
    """
    if team:
        *others, last = team
        for searcher in reversed(others):
            searcher.give(last, searcher.size)
        for searcher in others:
            last.give(searcher, min(portion, max(0, last.size - 1)))
    return [searcher for searcher in team if searcher.size]
