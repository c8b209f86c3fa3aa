"""What the parts of one branch-and-price solve share."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from bnp.base import tolerances
from bnp.colgen.columns import Floats
from bnp.colgen.decisions import Row
from bnp.colgen.decomposition import (
    Duals,
    Reformulation,
    Relaxation,
    broken_rows,
    is_mixed,
    to_round,
)
from bnp.colgen.layout import Layout
from bnp.colgen.pool import Pool
from bnp.colgen.translation import Translation
from bnp.data.run import Run
from bnp.search.schedule import Step

_LP_OBJECTIVE = 1e4  # costs are scaled to about this objective, which suits SoPlex's tolerances
_WIDEST = 1e10  # the largest cost over that objective; beyond it, SCIP would take it for infinite
_UNSEEN = 1e-15  # of the typical cost: a smaller one is what rounding left of a zero

# Nominal seconds (see `Step.work`), from profiles of the assignment and packing families.
ROUND_WORK = 5e-4
COLUMN_WORK = 4e-5
_OUT_OF_TURN_WORK = 2.0


def simplex_work(iterations: int, rows: int, coefficients: int) -> float:
    return iterations * (3e-6 + 4e-7 * rows + 1e-9 * coefficients)


@dataclass(frozen=True)
class Snapshot:
    """A node whose LP was solved, as a place for heuristics to start from."""

    layout: Layout
    duals: Duals
    relaxation: Relaxation


@dataclass(frozen=True)
class SolvedLP:
    """An LP for which the pricer found no more columns."""

    relaxation: Relaxation
    duals: Duals
    value: float
    tolerance: float


@dataclass
class Context:
    """Holds the places that heuristics start from, and what is known of the size of the costs.

    The costs of a master are known only as its columns arrive, yet they must set the scale of its
    LPs and of the tolerances.
    """

    run: Run
    decomposition: Reformulation
    pool: Pool
    smoothing: bool
    root: Snapshot | None = None
    latest: Snapshot | None = None
    """The first and the latest node whose LP was solved."""
    typical_cost: float = 0.0
    least_cost: float = math.inf
    largest_cost: float = 0.0
    root_size: float = math.inf
    """The terms of the root LP's objective, added up without their signs."""
    has_own_ascent: bool = False
    """Whether the decomposition's `ascent` is the engine's."""
    tries_splits: bool = True
    """Whether to choose among a rule's `Candidates`, or else to take the first."""
    wants_root_lp: bool = False
    """Whether to price until the LP's own duals are optimal, and keep them in `root_lp`."""
    root_lp: SolvedLP | None = None
    lazy_rows: dict[Row, None] = field(default_factory=dict)
    """Those that some LP solution has broken."""
    translations: tuple[Translation, ...] = ()
    """What made `decomposition` of the user's, the last one first."""

    def note_costs(self, costs: Floats) -> None:
        """Learn the size of the costs from the first columns that have any."""
        if not self.typical_cost and costs.any():
            self.typical_cost = float(np.median(abs(costs[costs != 0])))
        sizes = abs(costs)
        least = sizes[sizes > _UNSEEN * self.typical_cost].min(initial=math.inf)
        self.least_cost = min(self.least_cost, float(least))
        self.largest_cost = max(self.largest_cost, float(sizes.max(initial=0.0)))

    def note_root(self, size: float) -> None:
        """Learn from the root LP: columns that only made it feasible may have cost far more."""
        if (size := size or self.least_cost) < math.inf:
            self.root_size, self.typical_cost = size, min(self.typical_cost, size)

    def resolution(self, bound: float) -> float:
        """Return the most that a reduced cost may be below zero, and still pass for rounding.

        An LP's own tolerance is no such limit: it is as coarse as the costs it was scaled for.
        """
        least = self.run.cost_step or self.least_cost
        return max(tolerances.PRICED_LP * abs(bound), tolerances.LP_DUAL * least)

    def closing_tolerance(self, size: float) -> float:
        """Return how far a fully priced LP's bound may fall short, given the size of its terms.

        Terms that cancel can be so large that their tolerance would hide a better solution.
        """
        run = self.run
        visible = run.cost_step or max(abs(run.upper), min(self.least_cost, 1.0))
        return min(tolerances.PRICED_LP * size, tolerances.ROUNDING * visible)

    def cost_unit(self) -> float:
        """Return the power of two by which costs are divided on their way into an LP."""
        sizes = (abs(self.run.lower), abs(self.run.upper), self.root_size)
        size = min((size for size in sizes if 0 < size < math.inf), default=0.0)
        size = max(size, self.typical_cost)  # an objective near zero may hide costs that cancel
        size = max(size, self.largest_cost / _WIDEST)
        return 2.0 ** round(math.log2(size / _LP_OBJECTIVE)) if size else 1.0

    def spend(self, part: str, steps: Iterable[Step]) -> None:
        """Run a heuristic out of turn, until it ends or has had its share of work."""
        work = 0.0
        with self.run.part(part):
            for step in steps:
                if (work := work + step.work) >= _OUT_OF_TURN_WORK or self.run.stopped:
                    return

    def harvest(self, relaxation: Relaxation) -> bool:
        """Offer what solutions an LP solution leads to. Return whether it is one itself."""
        if is_solution := self.is_solution(relaxation):
            self.offer(relaxation)
        elif self.decomposition.heuristics:
            with self.run.part("rounding"):
                for heuristic in self.decomposition.heuristics:
                    for solution in heuristic(relaxation):
                        self.run.offer(solution)
        return is_solution

    def is_solution(self, relaxation: Relaxation) -> bool:
        """Whether it is whole outside the mixed blocks, and no rule or lazy row objects to it."""
        if to_round(relaxation).any() or self.broken_rows(relaxation):
            return False
        rules = () if relaxation.is_whole else self.decomposition.branching
        return not any(rule(relaxation) for rule in rules)

    def broken_rows(self, relaxation: Relaxation) -> list[Row]:
        """Return the lazy rows that an LP solution breaks."""
        broken = broken_rows(self.decomposition.lazy_rows, relaxation)
        self.lazy_rows.update(dict.fromkeys(broken))
        return broken

    def offer(self, relaxation: Relaxation) -> bool:
        """Offer the solution that the decomposition builds from an LP's. Return whether it does."""
        values = relaxation.values
        near = np.where(is_mixed(relaxation), tolerances.PRICED_LP, tolerances.INTEGRALITY)
        snapped = np.where(abs(values - values.round()) <= near, values.round(), values)
        used = np.flatnonzero(snapped > 0)
        columns = relaxation.columns.take(used.tolist())
        cleaned = Relaxation(node=relaxation.node, columns=columns, values=snapped[used])
        if (solution := self.decomposition.solution(cleaned)) is not None:
            self.run.offer(solution)
        return solution is not None
