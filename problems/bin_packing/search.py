"""The compiled search as a node solver. A node is a range of purchases, or a path of patterns."""

import math
from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass, replace

from bnp import RisingCutoff, Run, Step
from bnp.search import NodeSolver, OpenNode
from pricers.cutting.patterns import Plan
from pricers.jit import Floats
from problems.bin_packing.buyer import Box, Buyer
from problems.bin_packing.packer import NODE_WORK, SLACK, Packer, Work
from problems.bin_packing.path import Path, Uses
from problems.bin_packing.sizes import Sizes

_TURN = 0.03  # nominal seconds for one path, before another may have its turn
_BUYING_SHARE = 10  # over that of the paths: a cheaper purchase mostly makes them needless
_SPLITS = 8  # of a path into open nodes: enough to share out, and each holds all its decisions


@dataclass(frozen=True)
class Choices:
    """The decisions of a node. Plain bins have no range: the cutoff limits their number."""

    least: tuple[int, ...] = ()
    most: tuple[int, ...] = ()
    """The range of the bars of each kind. Patterns are chosen only once that is a point."""
    uses: Uses = ()
    """As in `Path`."""
    fixed: int = 0
    """The node also holds what backtracking finds, as far back as this many uses."""


@dataclass(eq=False)
class _Leaf:
    """A node whose bars are settled, and how far its search has come."""

    node: OpenNode
    path: Path | None = None
    work: float = 0.0


class Search(NodeSolver):
    """The search for plain bins: one path, under the number of bins that would be better.

    Much of a node is Python, so threads would only wait for each other. Workers do not.
    """

    def __init__(self, run: Run, sizes: Sizes, plan: Plan) -> None:
        self._run, self._sizes = run, sizes
        self.packer = Packer(run, sizes, plan)
        self.has_plunged = False
        """A plunge cannot be resumed, so a solve has only one, in whichever of its runs."""
        self._leaves: list[_Leaf] = []

    def solve_root(self) -> Iterator[float]:
        """Prove the LP's bound, and round its solution. Yield the work of each round."""
        run, lp, sizes = self._run, self.packer.lp, self._sizes
        root = Path(sizes, sizes.supply)

        def is_enough(bound: float, value: float) -> bool:
            run.prove(sizes.cost_of_bins(bound))
            return run.stopped or value <= sizes.bins_in(run.lower) + SLACK

        for _ in range(2):  # with exchanges, which is quick, and then for a real solution
            for work in lp.solve(sizes.demand, sizes.capacity, root.nogoods, is_enough):
                yield work
                if run.stopped:
                    break
            lp.drop_exchanges()
        run.count(rounds=lp.rounds, iterations=lp.pivots)
        self.packer.round(root)

    def plunge(self) -> Iterator[Step]:
        """Look briefly for a packing that meets the bound."""
        if self.has_plunged:
            return
        run, sizes, self.has_plunged = self._run, self._sizes, True
        bins, lower = sizes.bins_in(run.lower), run.lower
        plunge = self.packer.plunge(Path(sizes, [bins]), lambda: run.lower == lower < run.upper)
        if (yield from _as_steps(plunge, -math.inf)):
            yield Step(work=0.0, bound=sizes.cost_of_bins(bins + 1))

    def root(self) -> OpenNode:
        return OpenNode(Choices())

    def cutoffs(self) -> RisingCutoff | None:
        return None

    def solve(self, nodes: Sequence[OpenNode]) -> Iterator[Step]:
        self.packer.lp.drop_exchanges()
        self._leaves = [_Leaf(node) for node in nodes]
        while leaves := self._waiting():
            yield from self._take_turn(leaves[0])
        yield Step(work=NODE_WORK, bound=self._bound())

    def open_nodes(self) -> list[OpenNode]:
        nodes = []
        for leaf in self._leaves:
            node, choices = leaf.node, leaf.node.decisions
            if leaf.path is None or node.given_up:
                nodes.append(node)
                continue
            for uses, fixed in leaf.path.split(choices.fixed, _SPLITS):
                nodes.append(replace(node, decisions=replace(choices, uses=uses, fixed=fixed)))
        return nodes

    def _waiting(self) -> list[_Leaf]:
        self._leaves = [leaf for leaf in self._leaves if self._is_open(leaf.node)]
        return [] if self._run.stopped else [x for x in self._leaves if not x.node.given_up]

    def _is_open(self, node: OpenNode) -> bool:
        return node.bound <= node.cutoff and not self._run.closes(node.bound)

    def _bound(self) -> float:
        return min((leaf.node.bound for leaf in self._leaves), default=math.inf)

    def _bars(self, choices: Choices) -> list[int]:
        return [self._sizes.bins_in(self._run.cutoff)]

    def _take_turn(self, leaf: _Leaf) -> Iterator[Step]:
        run, choices, until = self._run, leaf.node.decisions, leaf.work + _TURN
        bars = self._bars(choices)
        if leaf.path is None:
            leaf.path = Path(self._sizes, bars, choices.uses)
        elif (leaf.path.bars + leaf.path.taken).tolist() != bars:
            # Choices that suited more bins may be poor now. What is fixed holds for fewer too.
            leaf.path = Path(self._sizes, bars, choices.uses[: choices.fixed])

        def is_wanted() -> bool:
            is_open = self._is_open(leaf.node) and not run.stopped
            return leaf.work < until and is_open and self._bars(choices) == bars

        search = self.packer.search(leaf.path, choices.fixed, is_wanted)
        if (yield from _as_steps(search, self._bound(), leaf)):
            self._leaves.remove(leaf)
        elif is_wanted():  # the LP has neither a solution nor a proof
            leaf.node = replace(leaf.node, given_up=True)


class StockSearch(Search):
    """The search for counted bars. Its paths take turns, since a dearer one may be far easier."""

    best_first = True

    def __init__(self, run: Run, sizes: Sizes, plan: Plan) -> None:
        super().__init__(run, sizes, plan)
        self._buyer, self._cutoff = Buyer(run, sizes, self.packer), math.inf

    def solve_root(self) -> Iterator[float]:
        for _ in range(2):
            self._run.prove((yield from self._buyer.relax(self._buyer.root().least)))
            self.packer.lp.drop_exchanges()

    def plunge(self) -> Iterator[Step]:
        return iter(())  # each purchase gets one

    def root(self) -> OpenNode:
        return _node(self._buyer.root(), math.inf)

    def cutoffs(self) -> RisingCutoff:
        """Low cutoffs spare the plunges on dear purchases, which halves the time of hard lists."""
        everything = float(self._sizes.bars.cost @ self._sizes.supply)
        return RisingCutoff(self._run, self._run.lower, ceiling=2 * everything + 1)

    def solve(self, nodes: Sequence[OpenNode]) -> Iterator[Step]:
        self.packer.lp.drop_exchanges()
        self._cutoff = max((node.cutoff for node in nodes), default=math.inf)
        ranges = [node for node in nodes if node.decisions.least != node.decisions.most]
        self._leaves = [
            _Leaf(node) for node in nodes if node.decisions.least == node.decisions.most
        ]
        self._buyer.open([Box(n.decisions.least, n.decisions.most, n.bound) for n in ranges[::-1]])
        credit = 0.0  # the work that paths may do while ranges are open
        while (leaves := self._waiting()) or (self._buyer.has_boxes and not self._run.stopped):
            if leaves and (credit > _TURN or not self._buyer.has_boxes):
                credit -= _TURN
                yield from self._take_turn(min(leaves, key=lambda x: (x.work, x.node.bound)))
                continue
            points: list[Box] = []
            bound = self._bound()
            for work in self._buyer.advance(self._cutoff, points):
                credit += work / _BUYING_SHARE * bool(leaves)
                yield Step(work=work, bound=bound)
            self._leaves += [_Leaf(_node(point, self._cutoff)) for point in points]
        yield Step(work=NODE_WORK, bound=self._bound())

    def open_nodes(self) -> list[OpenNode]:
        ranges = [_node(box, self._cutoff) for box in reversed(self._buyer.boxes())]
        return ranges + super().open_nodes()

    def memory(self) -> list[tuple[Floats, float]]:
        return self._buyer.cuts()

    def recall(self, memory: list[tuple[Floats, float]]) -> None:
        for worth, total in memory:
            self._buyer.add_cut(worth, total)

    def _bound(self) -> float:
        return min(super()._bound(), self._buyer.bound)

    def _bars(self, choices: Choices) -> list[int]:
        return list(choices.most)

    def _waiting(self) -> list[_Leaf]:
        for leaf in self._leaves:  # a point is only searched for packings that cost as much
            paid = float(self._sizes.bars.cost @ leaf.node.decisions.most)
            if leaf.node.bound < paid:
                leaf.node = replace(leaf.node, bound=paid)
        return super()._waiting()


def new_search(run: Run, sizes: Sizes, plan: Plan) -> Search:
    return (StockSearch if sizes.bars.are_counted else Search)(run, sizes, plan)


def _node(box: Box, cutoff: float) -> OpenNode:
    return OpenNode(Choices(box.least, box.most), bound=box.bound, cutoff=cutoff)


def _as_steps(task: Work, bound: float, leaf: _Leaf | None = None) -> Generator[Step, None, bool]:
    while True:
        try:
            work = next(task)
        except StopIteration as end:
            return bool(end.value)
        if leaf:
            leaf.work += work
        yield Step(work=work, bound=bound)
