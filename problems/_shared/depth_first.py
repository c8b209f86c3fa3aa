"""Drives the kernels that are built on `pricers.search.depth_first`, as node solvers."""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bnp import Run, Step
from bnp.search import NodeSolver, OpenNode
from pricers.records import Records
from pricers.search.stack import deepened, new_stack

NANOSECOND = 1e-9
_OPTIMALITY = 1e-9  # the engine's own tolerance: the kernels lower their cutoff as a run would
_FIRST_DEPTH = 16
_MOST_STACK_BYTES = 2**28
_SLICE = 0.01  # nominal seconds between looks at the run
_TURN_WORK = 5e-5  # of Python, around each slice


def set_cutoff(view: Any, run: Run, cutoff: float) -> None:
    scalars = view.scalars[0]
    scalars["cutoff"], scalars["margin"] = cutoff, _OPTIMALITY
    # Never more than the run's own, which is set after each find.
    scalars["cost_step"] = run.cost_step / 2


def take_work(space: Any) -> float:
    """Return the nominal seconds that kernels have spent since the last call."""
    work, space.work[0] = space.work[0], 0.0
    return float(work * NANOSECOND)


class StackSearch:
    """A kernel `(model, stack, state, view, space, rule)` with its arguments."""

    def __init__(
        self, kernel: Callable[..., None], model: Any, state: Any, view: Any, space: Any, rule: Any
    ) -> None:
        self.model, self.view, self.space = model, view, space
        self.stack = new_stack(state, _FIRST_DEPTH)
        self._kernel, self._state, self._rule = kernel, state, rule

    @property
    def size(self) -> int:
        return int(self.stack.counts[0]["size"])

    def clear(self) -> None:
        self.stack.counts[0]["size"] = 0

    def push(self, state: Any, bound: float) -> None:
        stack, top = self.stack, self.size
        for rows, array in zip(stack.states, state, strict=True):
            rows[top] = array
        stack.bound[top], stack.cause[top], stack.counts[0]["size"] = bound, -1, top + 1

    def make_room(self) -> bool:
        """Grow the stack for one more node. False if that takes too much memory."""
        if self.size == len(self.stack.bound):
            if 2 * sum(array.nbytes for array in self.stack.states) > _MOST_STACK_BYTES:
                return False
            self.stack = deepened(self.stack)
        return True

    def advance(self, run: Run, cutoff: float, work: float, nodes: float = math.inf) -> int:
        """Search until a solution is met, within some work and nodes. Return the nodes visited."""
        set_cutoff(self.view, run, min(cutoff, run.cutoff))
        self.view.scalars[0]["budget"] = self.space.work[0] + work / NANOSECOND
        counts = self.stack.counts[0]
        counts["visits_left"] = allowed = int(min(nodes, 2**60))
        self._kernel(self.model, self.stack, self._state, self.view, self.space, self._rule)
        return allowed - int(counts["visits_left"])


class DepthFirst(NodeSolver):
    """The last of a state's three arrays is its multipliers. The other two are its decisions."""

    allows_threads = True

    def __init__(self, run: Run, pseudo_costs: Records) -> None:
        """Threads may share the pseudo-costs: a lost update only changes a branching."""
        self._run, self._pseudo_costs = run, pseudo_costs

    @abstractmethod
    def begin(self, node: OpenNode) -> StackSearch:
        """Return a search whose stack holds the node, or nothing if that is closed at once."""

    @abstractmethod
    def offer(self, search: StackSearch) -> None:
        """Hand over what the kernel has met in its latest slice."""

    def decisions(self, first: np.ndarray, second: np.ndarray) -> Any:
        """Return a state's first two arrays as a node's decisions, which `begin` gets back."""
        return first.copy(), second.copy()

    def solve(self, nodes: Sequence[OpenNode]) -> Iterator[Step]:
        (self._node,), run = nodes, self._run
        self._search = search = self.begin(self._node)
        search.view = search.view._replace(pseudo_costs=self._pseudo_costs)
        while search.make_room():
            if search.size:
                run.count(nodes=search.advance(run, self._node.cutoff, _SLICE, run.nodes_left))
                self.offer(search)
            bound = search.stack.bound[: search.size].min(initial=math.inf)
            yield Step(work=take_work(search.space) + _TURN_WORK, bound=float(bound))

    def open_nodes(self) -> list[OpenNode]:
        (first, second, multipliers), bound = self._search.stack.states, self._search.stack.bound
        return [
            replace(
                self._node,
                decisions=self.decisions(first[row], second[row]),
                bound=float(bound[row]),
                multipliers=multipliers[row].copy(),
            )
            for row in reversed(range(self._search.size))
        ]

    def memory(self) -> dict[str, np.ndarray]:
        costs = self._pseudo_costs
        return {field: costs[field].copy() for field in costs.dtype.names or ()}

    def recall(self, memory: dict[str, np.ndarray]) -> None:
        for field, values in memory.items():
            self._pseudo_costs[field] = values
