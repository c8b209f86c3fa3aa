"""A search without LPs, for masters in which every row is an item that goes to one block.

It follows Posta, Ferland and Michelon (2012), with the user's pricer for the knapsacks. A node is
the set of [block, item] pairs that are forbidden. It gets a short ascent and `probing`, and is then
split: an item goes to its favourite block, or does not.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bnp.colgen.ascent import Climber, Point, StepRule
from bnp.colgen.columns import Flags, Floats
from bnp.colgen.context import Context
from bnp.colgen.decisions import Node
from bnp.colgen.decomposition import Duals, Reformulation
from bnp.colgen.layout import Layout
from bnp.colgen.probing import assignment_losses
from bnp.data.run import Run
from bnp.search.cutoffs import RisingCutoff
from bnp.search.driver import explore
from bnp.search.node import NodeSolver, OpenNode
from bnp.search.schedule import Step

_STEPS = StepRule(steps=30, deflection=0.8, patience=4, shrink=0.7, growth=1.1)
_OVERSHOOT = 3.0  # a node's first step aims this many times past the cutoff
_WORTH_REPEATING = 0.3  # the share of a node's pairs that probing must remove for another ascent

_DIVE_STEPS = _STEPS._replace(steps=15)
_DIVE_GAIN = 1e-3  # of the bound
_SURE = 0.95  # an item with this share in one block is assigned there, with the chance below
_SURE_CHANCE = 0.3
_RETURNS = 10  # times that a dive goes back

# The search itself finds no solution until nearly its end. So the first dives get a rising share.
_FIRST_DIVES, _FIRST_SHARE, _VISITS_TO_A_SHARE, _GREATEST_SHARE = 4, 0.1, 30, 3.0


def assigns_items(master: Reformulation) -> bool:
    """Whether a rule vouches that the rows are items, and that the pricer honours `Forbid`."""
    return (
        any(getattr(rule, "assigns_items", False) for rule in master.branching)
        and set(master.rows) == {(1, 1)}
        and all(most <= 1 for _, most in master.blocks)
        and not (master.variables or master.mixed or master.lazy_rows)
        and not master.check  # it is the user's rule that needs checking
    )


def search_items(
    context: Context, run: Run, node: Node, duals: Duals, bound: float
) -> Iterator[Step]:
    """A closer for the root."""
    layout = Layout(context.decomposition, ())
    root = OpenNode(np.packbits(node.forbidden), bound=bound, multipliers=layout.vector(duals))
    cutoffs = RisingCutoff(run, bound, ceiling=context.decomposition.ceiling)
    return explore(run, lambda run: _Search(context, layout), root, name="items", cutoffs=cutoffs)


class _Visit(NamedTuple):
    point: Point
    layout: Layout
    reward: Floats
    """The part of the multipliers that only makes blocks take their items."""

    @property
    def multipliers(self) -> Floats:
        return self.point.multipliers - self.reward


class _Ascents:
    def __init__(self, context: Context, layout: Layout) -> None:
        self.climber, self._layout, self._run = Climber(context), layout, context.run

    def visit(
        self, forbidden: Flags, multipliers: Floats, gain: float, rule: StepRule, cutoff: float
    ) -> _Visit | None:
        """Ascend at a node in which each item has some block. Return None if it cannot.

        The pricer knows no way to require an item. But any multipliers give a bound, so an item
        with one block left gets a multiplier that no pricer would pass over.
        """
        layout, reward = self._layout.forbidding(forbidden), np.zeros(len(multipliers))
        is_assigned = forbidden.sum(axis=0) == len(forbidden) - 1
        reward[layout.rows] = is_assigned * self.large(multipliers, gain)
        if (start := self.climber.evaluate(layout, multipliers + reward)) is None:
            return None

        def is_enough(best: Point, target_gain: float) -> bool:
            return best.bound > min(cutoff, self._run.cutoff)

        best = self.climber.climb(layout, start, gain, rule, is_enough)
        return _Visit(best, layout, reward) if self.climber.has_only_ones else None

    def large(self, multipliers: Floats, gap: float) -> float:
        return 4 * (float(abs(multipliers[self._layout.rows]).max()) + gap)

    def shares(self) -> Floats:
        """Return how often each block took each item in the latest ascent, late steps first."""
        node, total = self._layout.node, 0.0
        shares = np.zeros((node.block_count, node.row_count))
        for weight, point in enumerate(self.climber.recent, start=1):
            owner, row, _ = point.columns.entries
            shares[point.columns.block[owner], row] += weight * point.values[owner]
            total += weight
        return shares / total


def _assigned(forbidden: Flags, items: np.ndarray | int, blocks: np.ndarray | int) -> Flags:
    forbidden = forbidden.copy()
    forbidden[:, items] = True
    forbidden[blocks, items] = False
    return forbidden


def _kept_out(forbidden: Flags, item: int, block: int) -> Flags:
    forbidden = forbidden.copy()
    forbidden[block, item] = True
    return forbidden


class _Search(NodeSolver):
    def __init__(self, context: Context, layout: Layout) -> None:
        self._run, self._ascents = context.run, _Ascents(context, layout)
        self._shape = layout.node.forbidden.shape
        self._stack: list[OpenNode] = []

    def solve(self, nodes: Sequence[OpenNode]) -> Iterator[Step]:
        self._stack = stack = list(nodes)
        while stack and not self._run.stopped:
            with self._run.part("search"):
                children = self._split(stack[-1])
            if children is None:
                return
            stack[-1:] = children[::-1]
            self._run.count(nodes=1)
            bound = min((node.bound for node in stack), default=math.inf)
            yield Step(work=self._ascents.climber.take_work(), bound=bound)

    def open_nodes(self) -> list[OpenNode]:
        return self._stack[::-1]

    def _split(self, node: OpenNode) -> list[OpenNode] | None:
        """Return the children that may hold a solution within the cutoff, or None to give up."""
        run, ascents = self._run, self._ascents
        bits = np.unpackbits(node.decisions, count=math.prod(self._shape))
        forbidden: Flags = bits.reshape(self._shape).astype(bool)
        bound, multipliers = node.bound, node.multipliers
        while bound <= (cutoff := min(node.cutoff, run.cutoff)):
            gain = _OVERSHOOT * (cutoff - bound)
            if (visit := ascents.visit(forbidden, multipliers, gain, _STEPS, cutoff)) is None:
                return None
            point, multipliers = visit.point, visit.multipliers
            if (gap := min(cutoff, run.cutoff) - point.bound) < 0:
                break
            shares, large = ascents.shares(), ascents.large(multipliers, gap)
            losses = assignment_losses(ascents.climber, visit.layout, point, large, gap)
            if (least_loss := losses.min(axis=0).max()) > gap:
                break
            bound = max(bound, point.bound)
            choices, forbidden = np.count_nonzero(~forbidden), losses > gap
            removed = choices - np.count_nonzero(~forbidden)
            is_decided = choices - removed == self._shape[1]
            if run.stopped or (is_decided and not removed):
                return None  # what is left is one assignment, for which the bound falls short
            if not is_decided and removed <= _WORTH_REPEATING * (choices - self._shape[1]):
                item, block = _doubtful_pair(shares, forbidden, multipliers)
                others = np.delete(losses[:, item], block).min()
                sides = (_assigned(forbidden, item, block), losses[block, item])
                return [
                    OpenNode(
                        np.packbits(child),
                        bound=max(bound, point.bound + max(loss, least_loss)),
                        multipliers=multipliers,
                        cutoff=node.cutoff,
                    )
                    for child, loss in (sides, (_kept_out(forbidden, item, block), others))
                ]
        return []


def _doubtful_pair(shares: Floats, forbidden: Flags, multipliers: Floats) -> tuple[int, int]:
    """Return an item and its favourite block, such that both children should raise the bound.

    That is a valuable item in doubt, with few choices, in blocks where much else is in doubt too.
    """
    shares = np.where(forbidden, 0.0, shares.clip(1e-9, 1.0))
    choices = np.count_nonzero(~forbidden, axis=0)
    is_free = ~forbidden & (choices > 1)
    doubt = 0.1 + (np.minimum(shares, 1 - shares) * is_free).sum(axis=1)
    importance = (doubt / np.maximum(is_free.sum(axis=1), 1)) ** 2
    worth = abs(multipliers[: len(choices)]) + 1e-300
    score = worth * (importance @ shares) * (1.001 - shares.max(axis=0)) / choices
    item = int(np.where(choices > 1, score, -math.inf).argmax())
    return item, int(shares[:, item].argmax())


def item_dives(context: Context, duals: Duals) -> Iterator[Step]:
    """Look for solutions, by assigning the items that an ascent is surest of, again and again."""
    layout, run = Layout(context.decomposition, ()), context.run
    ascents, visits = _Ascents(context, layout), itertools.count()
    for turn in itertools.count():
        run.count(dives=1)
        waiting, returns = [(layout.node.forbidden, layout.vector(duals))], 0
        while waiting and returns <= _RETURNS:
            forbidden, multipliers = waiting.pop()
            gain = min(_DIVE_GAIN * abs(run.lower) + run.cost_step, run.upper - run.lower)
            upper = run.upper
            visit = ascents.visit(forbidden, multipliers, gain, _DIVE_STEPS, math.inf)
            share = min(_FIRST_SHARE + next(visits) / _VISITS_TO_A_SHARE, _GREATEST_SHARE)
            is_urgent = run.solution is None and turn < _FIRST_DIVES
            yield Step(work=ascents.climber.take_work(), share=share if is_urgent else None)
            if visit is None:
                return
            if run.upper < upper:
                break
            is_free = np.count_nonzero(~forbidden, axis=0) > 1
            is_overfull = visit.point.bound > run.lower + ascents.large(multipliers, 0.0) / 2
            if is_overfull or run.closes(visit.point.bound) or not is_free.any():
                returns += 1
                continue
            shares = np.where(forbidden, -1.0, ascents.shares())
            favourite, sureness = shares.argmax(axis=0), shares.max(axis=0) * is_free
            is_chosen = (sureness >= _SURE) & (run.rng.random(len(sureness)) < _SURE_CHANCE)
            item = int(np.where(is_free, sureness, -1.0).argmax())
            is_chosen[item] = True
            waiting.append((_kept_out(forbidden, item, favourite[item]), visit.multipliers))
            items = np.flatnonzero(is_chosen)
            waiting.append((_assigned(forbidden, items, favourite[items]), visit.multipliers))
