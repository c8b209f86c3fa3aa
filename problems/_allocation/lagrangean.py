"""The compiled Lagrangean relaxation, set up for one node of the engine's tree."""

import math
from copy import deepcopy

import numpy as np

from bnp import Column, Count, Duals, Node, Run
from pricers.allocation.ascent import ascend
from pricers.allocation.data import CLOSED, OPEN, UNDECIDED, Model, State, View, new_view, restrict
from pricers.allocation.propagation import propagate
from pricers.allocation.relaxation import evaluate, fix
from pricers.choice.space import ChoiceSpace
from pricers.jit import Floats, Ints
from pricers.search.subgradient import StepRule
from problems._allocation.structure import Allocation, Searchable, best_layout, ranges
from problems._shared.depth_first import set_cutoff, take_work

_GAIN = 0.05  # of the gap


def offer_found(allocation: Searchable, model: Model, view: View, run: Run) -> bool:
    """Hand over the solution that a kernel met, if it met one."""
    if found := bool(view.scalars[0]["found"]):
        view.scalars[0]["found"] = False
        run.offer(allocation.encode(best_layout(model, view.best)))
    return found


class Lagrangean:
    """Its model holds only the node's options, so that a deep node costs little."""

    def __init__(self, allocation: Allocation, node: Node, space: ChoiceSpace) -> None:
        self.allocation, self.node, self.space = allocation, node, space
        model, status = allocation.model, allocation.root_state().status
        counts = list(allocation.counts)
        for count in node.of(Count):
            if len(count.blocks) == 1 and count.lower == 1 and status[count.blocks] != CLOSED:
                status[count.blocks] = OPEN
            else:
                counts.append(count)
        self._counts = [count for count in counts if len(count.blocks) < len(status)]
        options = model.options
        alive = ~node.closed[options["block"]]
        if node.decisions:
            alive &= ~node.forbidden[options["block"], options["item"]]
        anchors = model.blocks["anchor"]
        shut = node.closed.copy()
        shut[anchors >= 0] |= ~alive[anchors[anchors >= 0]]
        is_consistent = not (shut & (status == OPEN)).any()
        status[shut] = CLOSED
        members, limits = allocation.count_arrays(counts)
        model = model if alive.all() else restrict(model, alive)
        self.model = model._replace(members=members, limits=limits)
        multipliers = np.zeros(model.items + len(limits))
        self.state = State(np.ones(len(self.model.options), dtype=bool), status, multipliers)
        self.view = new_view(self.model)
        self.is_feasible = is_consistent and propagate(self.model, self.state, self.view)

    @property
    def _assigned(self) -> Ints:
        options = self.view.items["option"]
        return options[options >= 0]

    def load(self, duals: Duals) -> None:
        """Take the multipliers from the engine's duals."""
        items = self.model.items
        self.state.multipliers[:items] = duals.rows
        overall = [d for count, d in duals.counts.items() if len(count.blocks) == len(duals.blocks)]
        counts = [duals.counts.get(count, 0.0) for count in self._counts]
        self.state.multipliers[items:] = [sum(overall), *counts]

    def evaluate(self) -> float:
        if not self.is_feasible:  # the view was never filled
            return math.inf
        return evaluate(self.model, self.state, self.view, self.space, False)

    def ascend(self, run: Run, rule: StepRule) -> float:
        """Take some steps, and return a bound as `Run.prove` means it."""
        if not self.is_feasible:
            return math.inf
        set_cutoff(self.view, run, min(run.cutoff, self.allocation.ceiling))
        bound = ascend(self.model, self.state, self.view, self.space, rule)
        offer_found(self.allocation, self.model, self.view, run)
        return math.inf if bound > self.allocation.ceiling else bound

    def fixed_state(self, cutoff: float) -> State | None:
        """Return the state less what no solution within the cutoff has; None if that is all."""
        if not self.is_feasible:
            return None
        state = deepcopy(self.state)
        self.view.scalars[0]["cutoff"] = min(cutoff, self.allocation.ceiling)
        arrays = self.model, state, self.view, self.space
        return state if fix(*arrays, evaluate(*arrays, True)) >= 0 else None

    def take_work(self) -> float:
        return take_work(self.space)

    def usual_gain(self, run: Run, bound: float) -> float:
        """Return a gain for an ascent to aim at, when its multipliers are good already."""
        gap = min(run.upper, self.allocation.ceiling) - bound
        return _GAIN * min(gap, max(0.01 * abs(bound), 0.01 * gap))

    def block_values(self, state: State | None = None) -> Floats:
        """After `evaluate`: each block's least cost less the multipliers of its items."""
        model, multipliers = self.model, self.state.multipliers
        values = self.view.blocks["value"] + multipliers[model.items :] @ model.members
        assigned = model.options[self._assigned]
        values -= np.bincount(assigned["block"], multipliers[assigned["item"]], len(values))
        return np.where(self.state.status == CLOSED, math.inf, values)

    def duals(self) -> Duals:
        """Return the multipliers as the engine's duals."""
        model, multipliers = self.model, self.state.multipliers
        self.evaluate()
        rows = multipliers[: model.items].copy()
        overall, *others = multipliers[model.items :].tolist()
        counts = dict(zip(self._counts, others, strict=True))
        blocks = self.view.blocks[self.state.status == UNDECIDED]
        if not self.view.scalars[0]["must_cover"] and len(blocks):
            # The limit on the number was kept exactly; this is the multiplier that it stands for.
            inside, outside = (
                blocks["value"][blocks["used"] == 1],
                blocks["value"][blocks["used"] == 0],
            )
            overall = min(max(0.0, inside.max(initial=-math.inf)), outside.min(initial=math.inf))
        everywhere = [*self.allocation.counts, *self.node.of(Count)]
        everywhere = [count for count in everywhere if len(count.blocks) == len(model.blocks)]
        if everywhere:
            tightest = (lambda c: c.lower) if overall > 0 else (lambda c: -c.upper)
            counts[max(everywhere, key=tightest)] = overall
        rewards = np.zeros(len(model.blocks))
        for count, dual in counts.items():
            rewards[list(count.blocks)] += dual
        return Duals(rows=rows, blocks=rewards, counts=counts)

    def best_columns(self, blocks: Ints) -> list[Column]:
        """After `evaluate`: the best column of each of some blocks that are not closed."""
        entries = self.view.blocks[blocks]
        sizes = entries["end_pick"] - entries["first_pick"]
        return self.columns(blocks, sizes, self.view.picks[ranges(entries["first_pick"], sizes)])

    def columns(self, blocks: Ints, sizes: Ints, picks: Ints) -> list[Column]:
        """Return a column for each block: so many positions in `live`, and what it must take."""
        model = self.model
        anchors = np.where(self.state.status == UNDECIDED, model.blocks["anchor"], -1)
        given = np.sort(np.concatenate([self._assigned, anchors[anchors >= 0]]))
        starts = np.searchsorted(model.options["block"][given], np.arange(len(anchors) + 1))
        given_sizes, which = np.diff(starts)[blocks], np.arange(len(blocks))
        owner = np.concatenate([np.repeat(which, sizes), np.repeat(which, given_sizes)])
        chosen = self.view.live["option"][picks], given[ranges(starts[blocks], given_sizes)]
        keys = np.sort(owner * len(model.options) + np.concatenate(chosen))
        owner, options = np.divmod(keys, max(1, len(model.options)))
        costs = np.bincount(owner, model.options["cost"][options], len(blocks))
        costs = (costs + model.blocks["fixed"][blocks]).tolist()
        items, levels = (tuple(model.options[name][options].tolist()) for name in ("item", "level"))
        ends = np.cumsum(sizes + given_sizes).tolist()
        has_levels = self.allocation.levels > 1
        return [
            Column(
                cost=cost, rows=items[a:b], block=block, payload=levels[a:b] if has_levels else None
            )
            for block, cost, a, b in zip(blocks.tolist(), costs, [0, *ends], ends, strict=False)
        ]
