"""The compiled search, with the arrays that one thread needs for it."""

import math

from bnp import Run
from pricers.allocation.ascent import ascend
from pricers.allocation.data import Model, State, new_state, new_view, restrict
from pricers.allocation.propagation import propagate
from pricers.allocation.search import search
from pricers.choice.space import ChoiceSpace
from pricers.search.stack import deepened, new_stack
from pricers.search.subgradient import StepRule
from problems._allocation.lagrangean import NANOSECOND, offer_found, set_cutoff, take_work
from problems._allocation.structure import Allocation

_FIRST_DEPTH = 16
_MOST_STACK_BYTES = 2**28
_NODE_STEPS = StepRule(steps=30, deflection=0.74, patience=3, shrink=0.63, growth=1.06)
_SETTLING_STEPS = StepRule(steps=50, deflection=0.8, patience=3, shrink=0.7, growth=1.2)


class Searcher:
    """Searchers of one model work together when they are given the same `stack`."""

    def __init__(self, allocation: Allocation, model: Model, space: ChoiceSpace) -> None:
        self.allocation, self.model, self._space = allocation, model, space
        self.view, self._state = new_view(model), new_state(model)
        self.stack = new_stack(self._state, _FIRST_DEPTH)

    @property
    def size(self) -> int:
        """The nodes that are open, or being visited."""
        return int(self.stack.shared[0]["unfinished"])

    def push(self, state: State, bound: float) -> None:
        """Add a node, while no thread is searching."""
        stack, top = self.stack, self.size
        for rows, array in zip(stack.states, state, strict=True):
            rows[top] = array
        stack.bound[top], stack.cause[top] = bound, -1
        stack.shared[0]["size"] = stack.shared[0]["unfinished"] = top + 1

    def settle(self, run: Run, state: State, gain: float) -> float:
        """Propagate and ascend at a state, aiming for a gain. Return its bound."""
        if not propagate(self.model, state, self.view):
            return math.inf
        set_cutoff(self.view, run, min(run.cutoff, self.allocation.ceiling))
        self.view.scalars["target_gain"] = gain
        bound = ascend(self.model, state, self.view, self._space, _SETTLING_STEPS)
        self.offer(run)
        return bound

    def has_room(self, nodes: int) -> bool:
        return self.size + nodes <= len(self.stack.bound)

    def make_room(self, nodes: int = 1) -> bool:
        """Grow the stack, while no thread is searching. False if that takes too much memory."""
        while not self.has_room(nodes):
            if 2 * sum(array.nbytes for array in self.stack.states) > _MOST_STACK_BYTES:
                return False
            self.stack = deepened(self.stack)
        return True

    def limit(self, cutoff: float, most_visited: float) -> None:
        """Set the stack's limits, which each thread heeds from its next node on."""
        shared = self.stack.shared[0]
        shared["cutoff"], shared["most_visited"] = cutoff, int(min(most_visited, 2**60))

    def advance(self, run: Run, work: float) -> float:
        """Search for at most about so much work, on any thread. Return the work."""
        set_cutoff(self.view, run, math.inf)
        self._space.work[0], self.view.scalars[0]["budget"] = 0.0, work / NANOSECOND
        search(self.model, self.stack, self._state, self.view, self._space, _NODE_STEPS)
        return take_work(self._space)

    def offer(self, run: Run) -> bool:
        return offer_found(self.allocation, self.model, self.view, run)


def compacted(model: Model, state: State) -> tuple[Model, State]:
    """Return a model without what the state has removed, and its first node."""
    status = state.status.copy()
    anchors = model.blocks["anchor"]
    alive = state.alive & (status >= 0)[model.options["block"]]
    alive[anchors[anchors >= 0]] = True  # a dead anchor has a meaning, which must not be lost
    smaller = restrict(model, alive)
    return smaller, State(state.alive[alive], status, state.multipliers.copy())
