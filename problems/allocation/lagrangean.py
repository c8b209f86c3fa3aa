"""The compiled Lagrangean relaxation, set up for one node of the engine's tree."""

import math
from collections.abc import Iterator

import numpy as np

from bnp import Column, Count, Duals, Node, Run
from pricers.allocation.ascent import Pace, ascend
from pricers.allocation.data import CLOSED, OPEN, UNDECIDED, Model, State, View, new_view, restrict
from pricers.allocation.propagation import propagate
from pricers.allocation.relaxation import evaluate, fix
from pricers.choice_space import ChoiceSpace
from pricers.jit import Floats, Ints
from problems.allocation.structure import Allocation, best_layout

NANOSECOND = 1e-9
_OPTIMALITY = 1e-9  # the engine's own tolerance: the kernels lower their cutoff as a run would


def set_cutoff(view: View, run: Run, cutoff: float) -> None:
    now = view.now[0]
    now["cutoff"], now["margin"] = cutoff, _OPTIMALITY
    now["step"] = run.cost_step / 2  # never more than the run's own, which is set after each find


def offer_found(allocation: Allocation, model: Model, view: View, run: Run) -> bool:
    """Hand over the solution that a kernel met, if it met one."""
    if found := bool(view.now[0]["found"]):
        view.now[0]["found"] = False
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
        alive = ~node.forbidden[options["block"], options["item"]] & ~node.closed[options["block"]]
        anchors = model.blocks["anchor"]
        shut = node.closed.copy()
        shut[anchors >= 0] |= ~alive[anchors[anchors >= 0]]
        is_consistent = not (shut & (status == OPEN)).any()
        status[shut] = CLOSED
        members, limits = allocation.count_arrays(counts)
        self.model = restrict(model, alive)._replace(members=members, limits=limits)
        multipliers = np.zeros(model.items + len(limits))
        self.state = State(np.ones(len(self.model.options), dtype=bool), status, multipliers)
        self.view = new_view(self.model)
        self.is_feasible = is_consistent and propagate(self.model, self.state, self.view)
        assigned = self.view.items["option"]
        self._assigned = assigned[assigned >= 0]

    def load(self, duals: Duals) -> None:
        """Take the multipliers from the engine's duals."""
        items = self.model.items
        self.state.multipliers[:items] = duals.rows
        overall = [d for count, d in duals.counts.items() if len(count.blocks) == len(duals.blocks)]
        counts = [duals.counts.get(count, 0.0) for count in self._counts]
        self.state.multipliers[items:] = [sum(overall), *counts]

    def evaluate(self) -> float:
        return evaluate(self.model, self.state, self.view, self.space, False)

    def ascend(self, run: Run, pace: Pace) -> float:
        """Take some steps, and return a bound as `Run.prove` means it."""
        set_cutoff(self.view, run, min(run.cutoff, self.allocation.ceiling))
        bound = ascend(self.model, self.state, self.view, self.space, pace)
        offer_found(self.allocation, self.model, self.view, run)
        return math.inf if bound > self.allocation.ceiling else bound

    def fixed_state(self, cutoff: float) -> State | None:
        """Return the state less what no solution within the cutoff has; None if that is all."""
        state = State(*(array.copy() for array in self.state))
        self.view.now[0]["cutoff"] = min(cutoff, self.allocation.ceiling)
        return state if fix(self.model, state, self.view, self.space) >= 0 else None

    def take_work(self) -> float:
        work, self.space.work[0] = self.space.work[0], 0.0
        return float(work * NANOSECOND)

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
        if not self.view.now[0]["covers"] and len(blocks):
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
        spans = zip(entries["first_pick"].tolist(), entries["end_pick"].tolist(), strict=True)
        return list(self.columns(blocks.tolist(), [self.view.picks[a:b] for a, b in spans]))

    def columns(self, blocks: list[int], picks: list[Ints]) -> Iterator[Column]:
        """Yield the column of each block with some positions in `live`, and its assigned items."""
        model = self.model
        anchors = np.where(self.state.status == UNDECIDED, model.blocks["anchor"], -1)
        given = np.concatenate([self._assigned, anchors[anchors >= 0]])
        owners = model.options["block"][given]
        own = {block: given[owners == block] for block in set(blocks)}
        if not blocks:
            return
        which = np.arange(len(blocks))
        owner = np.repeat([which, which], [len(p) for p in picks] + [len(own[b]) for b in blocks])
        picked = self.view.live["option"][np.concatenate(picks)]
        chosen = np.concatenate([picked, *(own[block] for block in blocks)])
        options = model.options[chosen[np.lexsort((chosen, owner))]]
        sizes = np.bincount(owner, minlength=len(blocks))
        costs = (
            np.bincount(np.sort(owner), options["cost"], len(blocks))
            + model.blocks["fixed"][blocks]
        )
        items, levels = options["item"].tolist(), options["level"].tolist()
        has_levels, end = self.allocation.cost.shape[2] > 1, 0
        for block, cost, size in zip(blocks, costs.tolist(), sizes.tolist(), strict=True):
            start, end = end, end + size
            payload = tuple(levels[start:end]) if has_levels else None
            yield Column(cost=cost, rows=tuple(items[start:end]), block=block, payload=payload)
