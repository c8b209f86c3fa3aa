"""The compiled search, with its arrays."""

import math

from bnp import Run
from pricers.allocation.ascent import ascend
from pricers.allocation.data import Model, State, new_state, new_view, restrict
from pricers.allocation.propagation import propagate
from pricers.allocation.relaxation import evaluate
from pricers.allocation.search import search
from pricers.choice.space import ChoiceSpace
from pricers.jit import Flags
from pricers.search.subgradient import StepRule
from problems._allocation.lagrangean import offer_found
from problems._allocation.structure import Searchable
from problems._shared.depth_first import StackSearch, set_cutoff

_NODE_STEPS = StepRule(steps=30, deflection=0.74, patience=3, shrink=0.63, growth=1.06)
_SETTLING_STEPS = StepRule(steps=50, deflection=0.8, patience=3, shrink=0.7, growth=1.2)


class Searcher(StackSearch):
    def __init__(self, allocation: Searchable, model: Model, space: ChoiceSpace) -> None:
        super().__init__(search, model, new_state(model), new_view(model), space, _NODE_STEPS)
        self.allocation = allocation

    def settle(self, run: Run, state: State, gain: float) -> float:
        """Propagate and ascend at a state, aiming for a gain. Return its bound."""
        if not propagate(self.model, state, self.view):
            return math.inf
        set_cutoff(self.view, run, min(run.cutoff, self.allocation.ceiling))
        self.view.scalars["target_gain"] = gain
        bound = ascend(self.model, state, self.view, self.space, _SETTLING_STEPS)
        self.offer(run)
        return bound

    def bound_at(self, state: State) -> float:
        if not propagate(self.model, state, self.view):
            return math.inf
        return evaluate(self.model, state, self.view, self.space, False)

    def offer(self, run: Run) -> bool:
        return offer_found(self.allocation, self.model, self.view, run)


def kept_options(model: Model, state: State) -> Flags:
    anchors = model.blocks["anchor"]
    kept = state.alive & (state.status >= 0)[model.options["block"]]
    kept[anchors[anchors >= 0]] = True  # a dead anchor has a meaning, which must not be lost
    return kept


def compacted(model: Model, state: State) -> tuple[Model, State]:
    """Return a model without what the state has removed, and its first node."""
    kept = kept_options(model, state)
    first = State(state.alive[kept], state.status.copy(), state.multipliers.copy())
    return restrict(model, kept), first
