"""Decisions, the frozen and picklable data that a node of the tree consists of.

A decision either removes columns or adds a row to the master. An *item* is a master row.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from bnp.base.errors import InputError
from bnp.colgen.columns import Columns, Flags, Floats, Ints

_MOST_ANSWERS = 500  # decisions whose answers are kept: about 30 MB in the pool
_MANY_COLUMNS = 300
_FEW_COLUMNS = 30  # such as a pricer's answer: keeping their answers takes longer than asking
_ENDLESS = 1e20  # SCIP's infinity


class Restriction(ABC):
    """A decision that removes columns. The pricer must not return those."""

    _is_data = True  # so a checkpoint may hold it, even if it is no dataclass

    @abstractmethod
    def allows(self, columns: Columns) -> Flags:
        """Return which of the columns remain. The answer for a column must never change."""


@dataclass(frozen=True, kw_only=True)
class Row(ABC):
    """A decision, side constraint or cut that adds a row. The pricer must count its dual."""

    lower: float = -math.inf
    upper: float = math.inf

    @abstractmethod
    def coefficients(self, columns: Columns) -> Floats:
        """Return the coefficient of each column."""


Decision = Restriction | Row
_Kind = TypeVar("_Kind")


@dataclass(frozen=True, eq=False, init=False)
class Forbid(Restriction):
    """Keep items out of blocks. The two arguments are paired as numpy broadcasts them.

    `Forbid(3, [0, 2])` keeps item 3 out of two blocks; `Forbid([3, 4], [0, 2])` forbids two pairs.
    """

    items: Ints
    blocks: Ints

    def __init__(self, items: ArrayLike, blocks: ArrayLike) -> None:
        for name, given in (("items", items), ("blocks", blocks)):
            values = np.array(given, dtype=np.int64)
            values.flags.writeable = False
            object.__setattr__(self, name, values)

    def allows(self, columns: Columns) -> Flags:
        blocks = 1 + max(self.blocks.max(initial=0), columns.block.max(initial=0))
        node = Node((self,), block_count=blocks, row_count=columns.row_count)
        return ~columns.touch(node.forbidden)


@dataclass(frozen=True)
class Close(Restriction):
    """Use none of these blocks. A pricer may ignore this."""

    blocks: tuple[int, ...]

    def allows(self, columns: Columns) -> Flags:
        return ~np.isin(columns.block, self.blocks)


@dataclass(frozen=True)
class Together(Restriction):
    """A column holds both items or neither."""

    first: int
    second: int

    def allows(self, columns: Columns) -> Flags:
        return columns.contain(self.first) == columns.contain(self.second)


@dataclass(frozen=True)
class Apart(Restriction):
    """No column holds both items."""

    first: int
    second: int

    def allows(self, columns: Columns) -> Flags:
        return ~(columns.contain(self.first) & columns.contain(self.second))


@dataclass(frozen=True)
class Count(Row):
    """Limit how many times a set of blocks is used in all. Its dual is part of `Duals.blocks`."""

    blocks: tuple[int, ...]

    def __post_init__(self) -> None:
        if type(self.blocks) is not tuple:
            object.__setattr__(self, "blocks", tuple(np.ravel(self.blocks).tolist()))

    def coefficients(self, columns: Columns) -> Floats:
        inside = np.zeros(1 + max((*self.blocks, columns.block.max(initial=0))))
        inside[list(self.blocks)] = 1.0
        return inside[columns.block]


@dataclass(frozen=True, eq=False)
class Node:
    """The decisions in force, in the order in which they were taken."""

    decisions: tuple[Decision, ...]
    _: KW_ONLY
    block_count: int
    row_count: int
    remaining: Floats | None = None
    """In a dive, the lower limit of each row less what the fixed columns supply."""
    mixed: tuple[int, ...] = ()
    """The blocks whose columns need not take whole values."""

    def of(self, kind: type[_Kind]) -> list[_Kind]:
        """Return the decisions of one class."""
        return [decision for decision in self.decisions if isinstance(decision, kind)]

    @cached_property
    def forbidden(self) -> Flags:
        """All `Forbid` decisions, as [block, item]."""
        forbidden = np.zeros((self.block_count, self.row_count), dtype=bool)
        for decision in self.of(Forbid):
            forbidden[decision.blocks, decision.items] = True
        return forbidden

    @cached_property
    def closed(self) -> Flags:
        """All `Close` decisions, by block."""
        closed = np.zeros(self.block_count, dtype=bool)
        closed[[block for decision in self.of(Close) for block in decision.blocks]] = True
        return closed

    @cached_property
    def groups(self) -> list[list[int]]:
        """All `Together` decisions, as groups that a column holds wholly or not at all.

        Every item is in one group, which may hold no other.
        """
        leader = np.arange(self.row_count)
        for pair in self.of(Together):
            leader[leader == leader[pair.second]] = leader[pair.first]
        groups: dict[int, list[int]] = {}
        for item, first in enumerate(leader.tolist()):
            groups.setdefault(first, []).append(item)
        return list(groups.values())

    def allows(self, columns: Columns) -> Flags:
        """Return which of the columns meet every restriction."""
        allowed, (has_forbid, pairs, others) = ~self.closed[columns.block], self._restrictions
        if has_forbid:
            allowed &= ~columns.touch(self.forbidden)
        for decision in pairs:
            allowed &= decision.allows(columns)
        if others and len(columns) > _FEW_COLUMNS:
            for decision in others:
                allowed &= _asked_once(decision, allowed_by, columns, bool)
        elif others and len(columns):
            for decision in others:
                allowed &= allowed_by(decision, columns)
        return allowed

    @cached_property
    def _restrictions(self) -> tuple[bool, list[Restriction], list[Restriction]]:
        """Whether any is a `Forbid`, those on pairs, and those of the user's own kinds."""
        every: list[Restriction] = self.of(Restriction)  # type: ignore[type-abstract]
        pairs: list[Restriction] = [d for d in every if isinstance(d, Together | Apart)]
        others = [d for d in every if not isinstance(d, Together | Apart | Forbid | Close)]
        return any(isinstance(d, Forbid) for d in every), pairs, others


class PassingNode(Node):
    """A node of a search without LPs. Its columns only steer multipliers, and are then dropped."""


def allowed_by(restriction: Restriction, columns: Columns) -> Flags:
    """Return a restriction's answer, if it is one flag for each column."""
    answer: Any = restriction.allows(columns)
    if type(answer) is np.ndarray and answer.dtype == bool and answer.shape == (len(columns),):
        return answer
    flags = _numbers(answer, len(columns))
    if flags is None or not np.isin(flags, (0, 1)).all():
        raise InputError(
            f"{restriction!r:.200}: `allows` must return true or false for each of the "
            f"{len(columns)} columns, found {answer!r:.80}"
        )
    return flags.astype(bool)


def coefficients_of(row: Row, columns: Columns) -> Floats:
    """Return a row's answer, if it is one number for each column. A NaN would crash SCIP."""
    answer = row.coefficients(columns)
    if (coefficients := _numbers(answer, len(columns))) is None:
        raise InputError(
            f"{row!r:.200}: `coefficients` must return a finite number for each of the "
            f"{len(columns)} columns, found {answer!r:.80}"
        )
    return coefficients


def _numbers(answer: Any, count: int) -> Floats | None:
    """Return so many finite numbers, if the answer is that. One alone serves for all."""
    with suppress(TypeError, ValueError):
        numbers = np.asarray(answer, dtype=float)
        numbers = numbers if numbers.ndim else np.full(count, numbers)
        if numbers.shape == (count,) and np.count_nonzero(abs(numbers) < _ENDLESS) == count:
            return numbers
    return None


def coefficients_in(row: Row, columns: Columns) -> Floats:
    """Return a row's coefficients, which are kept where the columns are many, as in the pool."""
    if len(columns) < _MANY_COLUMNS:
        return coefficients_of(row, columns)
    return _asked_once(row, coefficients_of, columns, float)


def _asked_once(
    decision: Decision, ask: Callable[[Any, Columns], np.ndarray], columns: Columns, kind: type
) -> np.ndarray:
    """Ask a decision once about each column, as one written in Python is slow."""
    answers = columns._answers
    _, known = answers.pop(id(decision), (None, np.zeros(0, dtype=kind)))
    if len(known) < len(columns):
        known = np.concatenate([known, ask(decision, columns._since(len(known)))])
    answers[id(decision)] = decision, known  # held, so that its id stays its own
    if len(answers) > _MOST_ANSWERS:
        del answers[next(iter(answers))]
    return known
