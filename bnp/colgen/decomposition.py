"""What a problem tells the engine: its master rows, its blocks, and the parts that price them.

The master is: minimise the cost of the columns used, such that each row's activity and the number
of columns from each block lie within their limits.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, partial
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bnp.base import tolerances
from bnp.base.errors import InputError, InvalidSolution
from bnp.colgen import column_solutions
from bnp.colgen.columns import Column, Columns, Flags, Floats, Variable
from bnp.colgen.decisions import Count, Decision, Node, Row, coefficients_in, coefficients_of
from bnp.data.problem import Problem
from bnp.data.result import Solution
from bnp.data.run import Run
from bnp.inputs.values import flag, number, plain
from bnp.search.schedule import Step


@dataclass(frozen=True, kw_only=True, eq=False)
class Duals:
    """The prices at which columns are sought. They need not be those of an LP optimum."""

    rows: Floats
    """The dual of each of the decomposition's rows."""
    blocks: Floats
    """Taken off the cost of any column of each block. It includes the duals in `counts`."""
    extra: Mapping[Row, float] = field(default_factory=dict)
    """The duals, where not zero, of side rows, cuts and branching rows other than `Count`."""
    counts: Mapping[Count, float] = field(default_factory=dict)
    """The same for `Count` rows. A pricer can ignore them, since `blocks` includes them."""
    cost_weight: float = 1.0
    """Multiplies a column's cost. It is 0 while the master is infeasible (Farkas pricing).

    It is always 1 when the decomposition itself was passed to `solve`.
    """

    def scaled(self, factor: float) -> "Duals":
        """Return every dual multiplied by a number."""
        return replace(
            self,
            rows=factor * self.rows,
            blocks=factor * self.blocks,
            extra={row: factor * dual for row, dual in self.extra.items()},
            counts={row: factor * dual for row, dual in self.counts.items()},
        )

    def reduced_costs(self, columns: Columns) -> Floats:
        """Return each column's cost less the duals of its rows, of `extra` and of its block."""
        reduced = self.cost_weight * columns.cost - columns.dot(self.rows)
        for row, dual in self.extra.items():
            reduced -= dual * coefficients_in(row, columns)
        return reduced - self.blocks[columns.block]


@dataclass(frozen=True, eq=False)
class Priced:
    """A pricer's answer. A column improves if its reduced cost is negative.

    For a decomposition that maximises, it improves if that is positive, and bounds are upper ones.
    """

    columns: Sequence[Column]
    """Any columns that the node allows; those that improve matter most."""
    bounds: ArrayLike | None = field(default=None, kw_only=True)
    """For each block, a lower bound on the reduced cost of every column that the node allows.

    They bound the node in every round. None claims less: that if any allowed column improves, so
    does one of `columns`. That bounds the node only in a round that finds none.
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
    variables: Floats = field(default_factory=lambda: np.zeros(0))
    """The value of each of the decomposition's `variables`."""

    def __iter__(self) -> Iterator[tuple[Column, float]]:
        """Yield each column with its value."""
        return zip(self.columns, self.values.tolist(), strict=True)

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
class Ascent:
    """The outcome of maximising the Lagrangean bound without an LP."""

    duals: Duals
    bound: float
    """Minus infinity says that the duals are only a start, so the LP is solved in full."""
    columns: Iterable[Column] = ()
    """Read only if the node's LP is needed, so a generator can put off making them."""
    work: float = 0.0
    """See `Step.work`."""


def whole_columns(relaxation: Relaxation) -> Solution | None:
    """Return the columns of an LP solution and how often each is used, if those are whole."""
    if to_round(relaxation).any():
        return None
    times: dict[Column, float] = {}
    for column, value in relaxation:
        is_kept = value % 1 and column.block in relaxation.node.mixed
        times[column] = times.get(column, 0) + (value if is_kept else round(value))
    solution: Solution = {"columns": [pair for pair in times.items() if pair[1]]}
    if len(relaxation.variables):
        solution["variables"] = relaxation.variables.tolist()
    return solution


def is_mixed(relaxation: Relaxation) -> Flags:
    """Return which columns may keep a fractional value."""
    mixed = np.zeros(relaxation.node.block_count, dtype=bool)
    mixed[list(relaxation.node.mixed)] = True
    return mixed[relaxation.columns.block]


def to_round(relaxation: Relaxation) -> Flags:
    """Return which columns have a fractional value, and must not."""
    values = relaxation.values
    return (abs(values - values.round()) > tolerances.INTEGRALITY) & ~is_mixed(relaxation)


def broken_rows(finders: Iterable["Separator"], relaxation: Relaxation) -> list[Row]:
    """Return the rows that some functions find, if the LP solution breaks them."""
    slack, broken = tolerances.FEASIBILITY, []
    for row in dict.fromkeys(row for find in finders for row in find(relaxation) or ()):
        total = relaxation.values @ coefficients_of(row, relaxation.columns)
        if not row.lower - slack <= total <= row.upper + slack:
            broken.append(row)
    return broken


Pricer = Callable[[Duals, Node], Priced]
HeuristicPricer = Callable[[Duals, Node], Sequence[Column]]
"""Returns whatever columns it finds, and claims nothing."""
BranchingRule = Callable[[Relaxation], Sequence[Sequence[Decision]]]
"""Returns the decisions of each child, the most promising first, or none if it cannot branch.

It may return `Candidates` instead, of which the engine chooses one.
"""
Heuristic = Callable[[Relaxation], Iterable[Solution]]
Separator = Callable[[Relaxation], Sequence[Row]]
Fixer = Callable[[Duals, Node, float], Sequence[Decision]]
"""Returns decisions that every solution of the node costing at most the cutoff meets."""
Enumerator = Callable[[Duals, Node, float, int], Sequence[Column] | None]
"""Returns every column of a solution costing at most the cutoff, or None above the given count."""
Closer = Callable[[Run, Node, Duals, float], Iterator[Step]]
"""Works on a node with the given bound, until it yields an infinite bound or gives up."""
Improver = Callable[[Run], Iterator[Step]] | Callable[[Run, Any], Iterator[Step]]
"""If it needs a second argument, that is a `MasterView`."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Reformulation(Problem):
    """All of a `bnp.Decomposition` but the method that solves it, which needs the parts above."""

    name = "decomposition"

    rows: Sequence[tuple[float, float]]
    """The lower and upper limit of each master row."""
    blocks: Sequence[tuple[float, float]] = ((0, math.inf),)
    """The least and greatest number of uses of each block. Identical bins are one block."""
    pricer: Pricer
    branching: Sequence[BranchingRule] = ()
    """Tried in order, until one branches."""

    variables: Sequence[Variable] = ()
    """Ordinary variables in the rows. The engine prices them, and branches on the integer ones."""
    mixed: Sequence[int] = ()
    """Blocks whose columns may take fractional values, so long as no rule splits the solution."""
    maximize: bool = False
    """Whether a column's `cost` is a profit. Duals and bounds are then in that sense too."""
    cost_step: float = 0.0
    """A number that divides every column's cost, such as 1. Bounds are rounded to it."""
    check: bool = False
    """The checking mode: spend time on looking for mistakes in the pricers and rules."""
    heuristic_pricers: Sequence[HeuristicPricer] = ()
    """Tried in order before `pricer`, until one finds an improving column."""
    side_rows: Sequence[Row] = ()
    """Constraints whose coefficients are worked out from each column."""
    lazy_rows: Sequence[Separator] = ()
    """Each returns constraints like `side_rows`, which join the master only when it breaks them."""
    columns: Sequence[Column] = ()
    """Columns to start from."""
    separators: Sequence[Separator] = ()
    """Each returns cuts: rows that every solution meets."""
    heuristics: Sequence[Heuristic] = ()
    """Quick ways from an LP solution to solutions. They run at every node."""

    solution: Callable[[Relaxation], Solution | None] = whole_columns
    """Builds the solution of an LP whose values are whole, or on which no rule can branch."""
    ascent: Callable[[Run, Node, Duals | None], Ascent] | None = None
    """Runs before each node's LP, from the parent's duals; at the root, from None."""
    fixer: Fixer | None = None
    """Fixing by reduced cost. It runs at each node that has duals."""
    enumerator: Enumerator | None = None
    """Lets the engine finish a node by a MIP over all the columns within the gap."""
    ceiling: float = math.inf
    """More than any solution costs. Without it, enumeration waits for a first solution."""
    closers: Mapping[str, Closer] = field(default_factory=dict)
    """Exact searches of your own, which take turns with the tree and may finish a node first."""
    improvers: Mapping[str, Improver] = field(default_factory=dict)
    """Long searches for solutions, which take turns with the tree."""

    def __post_init__(self) -> None:
        self._set(
            rows=_limits("rows", self.rows),
            blocks=_limits("blocks", self.blocks),
            maximize=flag("maximize", self.maximize),
            check=flag("check", self.check),
            cost_step=number("cost_step", self.cost_step, least=0),
            side_rows=_each("side_rows", self.side_rows, "hashable bnp.Row", _is_row),
            columns=_each("columns", self.columns, "bnp.Column", lambda c: isinstance(c, Column)),
            variables=_each(
                "variables", self.variables, "bnp.Variable", lambda v: isinstance(v, Variable)
            ),
        )
        count = len(self.blocks)
        is_block = partial(column_solutions.is_index, below=count)
        mixed = _each("mixed", self.mixed, f"block from 0 to {count - 1}", is_block)
        self._set(mixed=tuple(map(int, mixed)))
        for position, variable in enumerate(self.variables):
            if flaw := column_solutions.flaw_of_variable(self, variable):
                raise InputError(f"variables[{position}]: {flaw}")
        for name in ("branching", "heuristic_pricers", "separators", "lazy_rows", "heuristics"):
            self._set(**{name: _each(name, getattr(self, name), "function", callable)})
        for name in ("pricer", "solution", "ascent", "fixer", "enumerator"):
            given, is_needed = getattr(self, name), name in ("pricer", "solution")
            if not callable(given) and (is_needed or given is not None):
                raise InputError(f"{name}: expected a function, found {given!r:.60}")
        for name in ("closers", "improvers"):
            given = getattr(self, name)
            if not isinstance(given, Mapping) or not all(map(callable, given.values())):
                raise InputError(f"{name}: expected a dictionary of functions, found {given!r:.60}")
        if not self.blocks:
            raise InputError("blocks: there must be at least one")
        if self.maximize and (self.ascent or self.fixer or self.enumerator or self.closers):
            raise InputError("maximize: ascent, fixer, enumerator and closers need negated costs")
        if self.enumerator and (self.variables or self.mixed):
            raise InputError("enumerator: it needs a master without variables and mixed blocks")

    def evaluate(self, solution: Solution) -> float:
        objective = column_solutions.objective(self, solution)
        if self.lazy_rows:
            for row in broken_rows(self.lazy_rows, self._as_relaxation(solution)):
                raise InvalidSolution(f"it breaks the lazy row {row!r:.300}")
        return objective

    def _as_relaxation(self, solution: Solution) -> Relaxation:
        used = [pair for pair in column_solutions.used_columns(self, solution) if pair[1]]
        rows, mixed = len(self.rows), tuple(self.mixed)
        return Relaxation(
            node=Node((), block_count=len(self.blocks), row_count=rows, mixed=mixed),
            columns=Columns(rows, [column for column, _ in used]),
            values=np.array([times for _, times in used], dtype=float),
            variables=column_solutions.values_of_variables(self, solution),
        )

    def describe(self) -> str:
        rows, blocks = len(self.rows), len(self.blocks)
        return f"{self.name}: {rows} row{'s' * (rows != 1)}, {blocks} block{'s' * (blocks != 1)}"

    def report(self, solution: Solution) -> str:
        used = column_solutions.used_columns(self, solution)
        lines = [f"{times:.12g} × {column}" for column, times in used]
        values = enumerate(column_solutions.values_of_variables(self, solution).tolist())
        return "\n".join(lines + [f"variable {index} = {value:.12g}" for index, value in values])

    def tabulate(self, solution: Solution) -> Iterable[dict[str, Any]]:
        used = column_solutions.used_columns(self, solution)
        records = [{"times": times, **plain(column)} for column, times in used]
        values = column_solutions.values_of_variables(self, solution).tolist()
        for index, (variable, value) in enumerate(zip(self.variables, values, strict=True)):
            column = plain(column_solutions.as_column(variable))
            records.append({"times": value, **column, "block": "", "payload": f"variable {index}"})
        return records

    def _definition(self) -> Mapping[str, Any]:
        """Rules and heuristics may change between the runs of one search, but not the rest."""
        free = "branching", "check", "heuristic_pricers", "heuristics", "improvers", "separators"
        return {f.name: getattr(self, f.name) for f in fields(self) if f.name not in free}

    def to_dict(self) -> dict[str, Any]:
        raise InputError("a decomposition holds functions, so it cannot be written to a file")


def _each(name: str, given: Any, kind: str, is_valid: Callable[[Any], bool]) -> tuple[Any, ...]:
    if not isinstance(given, Iterable):
        raise InputError(f"{name}: expected a list, found {given!r:.60}")
    for position, entry in enumerate(entries := tuple(given)):
        if not is_valid(entry):
            raise InputError(f"{name}[{position}]: expected a {kind}, found {entry!r:.60}")
    return entries


def _limits(name: str, given: Any) -> tuple[tuple[float, float], ...]:
    kind = "pair of numbers (lower, upper), with -math.inf or math.inf for no limit"
    return tuple((float(low), float(up)) for low, up in _each(name, given, kind, is_range))


def is_range(pair: Any) -> bool:
    if not isinstance(pair, tuple | list | np.ndarray) or len(pair) != 2:
        return False
    return all(
        isinstance(limit, Real) and (math.isfinite(limit) or limit == endless)
        for limit, endless in zip(pair, (-math.inf, math.inf), strict=True)
    )


def _is_row(row: Any) -> bool:
    return isinstance(row, Row) and column_solutions.is_hashable(row)
