"""Ordinary master variables are translated into columns.

Each direction in which a variable can leave zero becomes a mixed block with one column, a *move*.
The block's limits are the variable's bounds, so the Lagrangean bound needs nothing new. These
blocks come after the user's.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from bnp.base import tolerances
from bnp.colgen.columns import Column, Columns, Flags, Floats
from bnp.colgen.decisions import (
    Close,
    Count,
    Decision,
    Forbid,
    Node,
    Row,
    allowed_by,
    coefficients_of,
)
from bnp.colgen.decomposition import (
    Ascent,
    BranchingRule,
    Closer,
    Duals,
    Priced,
    Reformulation,
    Relaxation,
)
from bnp.colgen.translation import Translation, UsersRestriction, UsersRow, users_decision
from bnp.data.result import Solution
from bnp.data.run import Run
from bnp.search.schedule import Step

_BLIND_TO_MOVES = Close, Count, Forbid  # they name the user's blocks


class Move(NamedTuple):
    """The payload of a variable's column."""

    variable: int
    sign: int


@dataclass(frozen=True)
class _Value(Row):
    """Limits a variable that has two moves: the use of one block less that of the other."""

    up: int
    down: int

    def coefficients(self, columns: Columns) -> Floats:
        return (columns.block == self.up) - (columns.block == self.down).astype(float)


class VariablesAsColumns(Translation):
    def __init__(self, master: Reformulation) -> None:
        super().__init__(master)
        self._first, self._limits = len(master.blocks), list[tuple[float, float]]()
        moves: list[Column] = []
        for index, variable in enumerate(master.variables):
            lower, upper = variable.lower, variable.upper
            if variable.integer:
                lower, upper = np.ceil(lower), np.floor(upper)
            sides = [(1, lower, upper)] * bool(upper > 0 or lower >= 0)
            for sign, least, most in sides + [(-1, -upper, -lower)] * bool(lower < 0):
                coefficients = variable.coefficients or [1.0] * len(variable.rows)
                moves.append(
                    Column(
                        cost=sign * variable.cost,
                        rows=variable.rows,
                        coefficients=[sign * value for value in coefficients],
                        block=self._first + len(moves),
                        payload=Move(index, sign),
                    )
                )
                self._limits.append((max(0.0, least), most))
        self._moves = Columns(len(master.rows), moves)
        self._variable, self._sign = np.array([move.payload for move in moves]).T
        self._is_forced = np.array([least > 0 for least, _ in self._limits])
        self._is_integer = np.array([variable.integer for variable in master.variables])

    def translated(self) -> Reformulation:
        master, translated = self.master, super().translated()
        rules = [partial(self._if_columns_are_fractional, rule) for rule in translated.branching]
        return replace(
            translated,
            variables=(),
            blocks=[*master.blocks, *self._limits],
            mixed=[*master.mixed, *self._moves.block.tolist()],
            columns=[*translated.columns, *self._moves],
            branching=[self._split_variable, *rules] if self._is_integer.any() else rules,
            solution=self._solution,
            ascent=master.ascent and self._ascend,
            fixer=master.fixer and self._fix,
            closers={name: partial(self._close, each) for name, each in master.closers.items()},
        )

    def users_node(self, node: Node) -> Node:
        decisions = tuple(users_decision(d) for d in node.decisions if not self._is_own(d))
        mixed = tuple(self.master.mixed)
        return replace(node, decisions=decisions, block_count=self._first, mixed=mixed)

    def users_duals(self, duals: Duals) -> Duals:
        return replace(
            duals,
            blocks=duals.blocks[: self._first],
            extra={users_decision(r): u for r, u in duals.extra.items() if not self._is_own(r)},
            counts={row: dual for row, dual in duals.counts.items() if not self._is_own(row)},
        )

    def users_relaxation(self, relaxation: Relaxation) -> Relaxation:
        users = np.flatnonzero(relaxation.columns.block < self._first)
        return Relaxation(
            node=self.node(relaxation.node),
            columns=relaxation.columns.take(users.tolist()),
            values=relaxation.values[users],
            variables=self._values(relaxation),
        )

    def users_columns(self, columns: Iterable[Column]) -> list[Column]:
        return [column for column in columns if column.block < self._first]

    def columns(self, columns: Iterable[Column]) -> list[Column]:
        return list(columns)

    def decisions(self, decisions: Sequence[Any]) -> list[Any]:
        def wrap(own: Any) -> Any:
            if isinstance(own, _BLIND_TO_MOVES):
                return own
            if isinstance(own, Row):
                return _Row(own, self._first, lower=own.lower, upper=own.upper)
            return _Restriction(own, self._first)

        return [wrap(decision) for decision in decisions]

    def priced(self, priced: Priced, duals: Duals) -> Priced:
        reduced = duals.reduced_costs(self._moves)
        is_in_lagrangean = self._is_forced | (reduced + duals.blocks[self._first :] < 0)
        moves = [self._moves[k] for k in np.flatnonzero((reduced < 0) | is_in_lagrangean).tolist()]
        priced = replace(priced, columns=[*priced.columns, *moves])
        if priced.bounds is None:
            return priced
        bounds = np.broadcast_to(np.asarray(priced.bounds, dtype=float), self._first)
        return replace(priced, bounds=np.concatenate([bounds, reduced]))

    def _is_own(self, decision: Decision) -> bool:
        is_count = isinstance(decision, Count) and max(decision.blocks, default=0) >= self._first
        return is_count or isinstance(decision, _Value)

    def _values(self, relaxation: Relaxation) -> Floats:
        moved = self._sign * relaxation.usage[self._first :]
        return np.bincount(self._variable, moved, len(self._is_integer)).astype(float)

    def _doubt(self, values: Floats) -> Floats:
        return abs(values - values.round()) * self._is_integer

    def _split_variable(self, relaxation: Relaxation) -> list[list[Decision]]:
        values = self._values(relaxation)
        if (doubt := self._doubt(values)).max() <= tolerances.INTEGRALITY:
            return []
        moves = np.flatnonzero(self._variable == doubt.argmax())
        blocks, value = tuple((self._first + moves).tolist()), values[doubt.argmax()]
        limit = partial(_Value, *blocks) if len(moves) == 2 else partial(Count, blocks)
        below = math.floor(value := value * self._sign[moves[0]])
        children: list[list[Decision]] = [[limit(lower=below + 1)], [limit(upper=below)]]
        return children if value - below >= 0.5 else children[::-1]

    def _if_columns_are_fractional(self, rule: BranchingRule, relaxation: Relaxation) -> Any:
        values = relaxation.values[relaxation.columns.block < self._first]
        is_whole = (abs(values - values.round()) <= tolerances.INTEGRALITY).all()
        return [] if is_whole else rule(relaxation)

    def _solution(self, relaxation: Relaxation) -> Solution | None:
        users = self.users_relaxation(relaxation)
        if self._doubt(values := users.variables).max() > tolerances.INTEGRALITY:
            return None
        values = np.where(self._is_integer, values.round(), values) + 0.0
        return self.master.solution(replace(users, variables=values))

    def _ascend(self, run: Run, node: Node, duals: Duals | None) -> Ascent:
        assert self.master.ascent is not None
        found = self.master.ascent(run, self.node(node), duals and self.users_duals(duals))
        extra = dict(
            zip(self.decisions([*found.duals.extra]), found.duals.extra.values(), strict=True)
        )
        blocks = np.concatenate([found.duals.blocks, np.zeros(len(self._moves))])
        return replace(found, duals=replace(found.duals, blocks=blocks, extra=extra))

    def _fix(self, duals: Duals, node: Node, cutoff: float) -> list[Decision]:
        assert self.master.fixer is not None
        return self.decisions(self.master.fixer(self.users_duals(duals), self.node(node), cutoff))

    def _close(
        self, closer: Closer, run: Run, node: Node, duals: Duals, bound: float
    ) -> Iterator[Step]:
        """A closer does not see the decisions on variables, so the node's bound may not hold."""
        is_same = not any(map(self._is_own, node.decisions))
        known = bound if is_same else run.lower
        return closer(run, self.node(node), self.users_duals(duals), known)


def _of_users(answer: Any, columns: Columns, first: int, for_moves: Any) -> Any:
    """Put a question to the columns of the user's blocks alone."""
    answers = np.full(len(columns), for_moves)
    if len(users := np.flatnonzero(columns.block < first)):
        answers[users] = answer(columns.take(users.tolist()))
    return answers


@dataclass(frozen=True)
class _Row(UsersRow):
    first: int

    def coefficients(self, columns: Columns) -> Floats:
        return np.asarray(_of_users(partial(coefficients_of, self.own), columns, self.first, 0.0))


@dataclass(frozen=True)
class _Restriction(UsersRestriction):
    first: int

    def allows(self, columns: Columns) -> Flags:
        return np.asarray(_of_users(partial(allowed_by, self.own), columns, self.first, True))
