"""What a problem tells the engine: its master rows, its blocks, and the parts that price them.

The master is: minimise the cost of the columns used, such that each row's activity and the number
of columns from each block lie within their limits.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from bnp import tolerances
from bnp.columns import Column, Columns, Floats
from bnp.decisions import Count, Decision, Node, Row
from bnp.result import Solution
from bnp.run import Run


@dataclass(frozen=True, kw_only=True, eq=False)
class Duals:
    """The prices at which columns are sought. They need not be those of an LP optimum."""

    rows: Floats
    blocks: Floats
    """What any column of each block earns. It includes the duals in `counts`."""
    extra: Mapping[Row, float] = field(default_factory=dict)
    """The rows other than `Count` that were added to the master and have a dual."""
    counts: Mapping[Count, float] = field(default_factory=dict)
    cost_weight: float = 1.0
    """Multiplies a column's cost. It is 0 while the master is infeasible (Farkas pricing)."""

    def reduced_costs(self, columns: Columns) -> Floats:
        reduced = self.cost_weight * columns.cost - columns.dot(self.rows)
        for row, dual in self.extra.items():
            reduced -= dual * row.coefficients(columns)
        return reduced - self.blocks[columns.block]


@dataclass(frozen=True, eq=False)
class Priced:
    """A pricer's answer."""

    columns: Sequence[Column]
    """Any columns that the node allows; those of negative reduced cost matter most."""
    bounds: ArrayLike | None = field(default=None, kw_only=True)
    """For each block, a lower bound on the reduced cost of every column that the node allows.

    None claims that the pricing was exact: for each block that has a column of negative reduced
    cost, a best one is among `columns`.
    """
    gave_up: bool = field(default=False, kw_only=True)
    """Withdraws that claim. Only `bounds` and `node_bound` are then believed."""
    node_bound: float = field(default=-math.inf, kw_only=True)
    """A lower bound on the node's optimum, if the pricer knows one, such as Farley's."""
    work: float = field(default=0.0, kw_only=True)
    """See `Step.work`."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Relaxation:
    """A solution of a node's LP: the columns in use, and their values."""

    node: Node
    columns: Columns
    values: Floats

    @property
    def is_whole(self) -> bool:
        """Whether every value is a whole number."""
        return bool((abs(self.values - self.values.round()) <= tolerances.INTEGRALITY).all())

    @cached_property
    def usage(self) -> Floats:
        """How many times each block is used."""
        return np.bincount(self.columns.block, self.values, self.node.block_count).astype(float)

    @cached_property
    def shares(self) -> Floats:
        """How much of each row each block supplies, as [block, row]."""
        owner, row, coefficient = self.columns.entries
        shares = np.zeros((self.node.block_count, self.node.row_count))
        np.add.at(shares, (self.columns.block[owner], row), coefficient * self.values[owner])
        return shares


@dataclass(frozen=True, kw_only=True, eq=False)
class Step:
    """What a long task did since it last gave up its turn, about ten times a second or more."""

    work: float
    """Roughly the seconds taken, worked out from counts: a clock would make runs differ."""
    bound: float = -math.inf
    """A lower bound on the task's node, as `Run.prove` means it."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Ascent:
    """The outcome of maximising the Lagrangean bound without an LP."""

    duals: Duals
    bound: float
    columns: Iterable[Column] = ()
    """Read only if the node's LP is needed, so a generator can put off making them."""
    work: float = 0.0


Pricer = Callable[[Duals, Node], Priced]
BranchingRule = Callable[[Relaxation], Sequence[Sequence[Decision]]]
"""Returns the decisions of each child, the most promising first, or none if it cannot branch."""
Heuristic = Callable[[Relaxation], Iterable[Solution]]
Separator = Callable[[Relaxation], Sequence[Row]]
Fixer = Callable[[Duals, Node, float], Sequence[Decision]]
"""Returns decisions that every solution of the node costing at most the cutoff meets."""
Enumerator = Callable[[Duals, Node, float, int], Sequence[Column] | None]
"""Returns every column of a solution costing at most the cutoff, or None above the given count."""
Closer = Callable[[Run, Node, Duals, float], Iterator[Step]]
"""Works on a node with the given bound, until it yields an infinite bound or gives up."""
Improver = Callable[[Run], Iterator[Step]]


@dataclass(frozen=True, kw_only=True, eq=False)
class Decomposition:
    """A problem as the engine sees it. The first five fields suffice to solve it exactly."""

    rows: Sequence[tuple[float, float]]
    """The lower and upper limit of each master row."""
    blocks: Sequence[tuple[float, float]]
    """The least and greatest number of uses of each block. Identical bins are one block."""
    pricer: Pricer
    branching: Sequence[BranchingRule]
    """Tried in order, until one branches."""
    solution: Callable[[Relaxation], Solution | None]
    """Builds the solution of an LP whose values are whole, or on which no rule can branch."""

    side_rows: Sequence[Row] = ()
    columns: Sequence[Column] = ()
    """Columns to start from."""
    ascent: Callable[[Run, Node, Duals | None], Ascent] | None = None
    """Runs before each node's LP, from the parent's duals; at the root, from None."""
    fixer: Fixer | None = None
    separators: Sequence[Separator] = ()
    heuristics: Sequence[Heuristic] = ()
    """Quick ways from an LP solution to solutions. They run at every node."""
    enumerator: Enumerator | None = None
    ceiling: float = math.inf
    """More than any solution costs. Without it, enumeration waits for a first solution."""
    closers: Mapping[str, Closer] = field(default_factory=dict)
    improvers: Mapping[str, Improver] = field(default_factory=dict)
    """Long searches for solutions, which take turns with the tree."""
