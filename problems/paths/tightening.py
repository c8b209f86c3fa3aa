"""Raises a node's bound before it is split: by more ng-memory, and then by subset-row cuts.

Both make pricing dearer, so each goes on only while it pays.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from bnp import Node, Relaxation, Row, Run, violated_triples
from pricers.jit import Flags
from pricers.paths.labelling import cycles
from problems.paths.decisions import Memory, Path, SubsetRow, flags, pack

Separator = Callable[[Relaxation], Sequence[Row]]

_ENOUGH_GIVEN = 8  # cuts for a round of their own
_MOST_REMEMBERED = 24  # rows, by any one row
_CUTS, _MOST_CUTS = 60, 900  # a round, and at a node
_LEAST_VIOLATION = 0.02
_SLOW_ROUND = 0.4  # nominal seconds of exact pricing, from which nothing more is added
_TAILING_OFF, _STALLS = 0.02, 2  # the share of the gap that a round must close, and its failures
_GUESSED_GAP = 0.02  # of the LP's value, while there is no solution


class Remembering(Protocol):
    """A pricer that obeys `Memory` and `SubsetRow`. `PathPricer` describes the members."""

    run: Run | None
    single: Flags
    round_work: float

    def memory(self, node: Node) -> Flags: ...


class _Streak(NamedTuple):
    """How the rounds since the last branching have gone."""

    value: float
    stalls: int
    is_cutting: bool


class Tightening:
    def __init__(self, pricer: Remembering, separators: Sequence[Separator] = ()) -> None:
        """The given separators' cuts cost the pricer nothing, so they come first."""
        self._pricer, self._separators = pricer, separators
        self._streaks: dict[Row | None, _Streak] = {}
        """By the last row of the round."""

    def __call__(self, relaxation: Relaxation) -> list[Row]:
        given = [cut for separate in self._separators for cut in separate(relaxation) or ()]
        return given if len(given) >= _ENOUGH_GIVEN else given + self._own(relaxation)

    def _own(self, relaxation: Relaxation) -> list[Row]:
        node, run = relaxation.node, self._pricer.run
        if self._pricer.round_work > _SLOW_ROUND:
            return []
        value = float(relaxation.values @ relaxation.columns.cost)
        ours = [each for each in node.decisions if isinstance(each, Memory | SubsetRow)]
        streak = self._streaks.pop(ours[-1] if ours else None, _Streak(-math.inf, 0, False))
        gap = min(run.upper - value if run else math.inf, _GUESSED_GAP * abs(value))
        stalls = streak.stalls + (value - streak.value < _TAILING_OFF * gap)
        added: list[Row] = []
        if is_growing := not streak.is_cutting and stalls < _STALLS:
            added = self._more_memory(relaxation)
        if not added and not (streak.is_cutting and stalls >= _STALLS):
            stalls, is_growing = stalls * streak.is_cutting, False
            if len(ours) < _MOST_CUTS and (added := list(self._cuts(relaxation))):
                added = [*self._more_memory(relaxation), *added]
        if added:
            self._streaks[added[-1]] = _Streak(value, stalls, not is_growing)
        return added

    def _more_memory(self, relaxation: Relaxation) -> list[Row]:
        """Remember the LP's cycles, the shortest first (Roberti and Mingozzi, 2014)."""
        before = self._pricer.memory(relaxation.node)
        memory = before.copy()
        walks = [list(path.visits) for path, _ in _paths(relaxation)]
        found = [(row, walk[between]) for walk in walks for row, between in cycles(walk)]
        for row, between in sorted(found, key=lambda cycle: len(cycle[1])):
            has_room = memory[between].sum(axis=1) < _MOST_REMEMBERED
            if (memory[between, row] | has_room).all():
                memory[between, row] = True
        return [Memory(pack(np.flatnonzero(memory)), upper=0)] if (memory != before).any() else []

    def _cuts(self, relaxation: Relaxation) -> Iterator[SubsetRow]:
        """Give each cut the least memory that keeps its coefficients in the LP's paths."""
        node = relaxation.node
        earlier = {cut.items: cut.packed for cut in node.of(SubsetRow)}
        paths = [(set(path.visits), path.visits) for path, _ in _paths(relaxation)]
        for items in violated_triples(relaxation, self._pricer.single, _CUTS):
            memory = flags(earlier.get(items, b""), node.row_count)
            memory[list(items)] = True
            for held, visits in paths:
                if len(held.intersection(items)) > 1:
                    places = [place for place, row in enumerate(visits) if row in items]
                    for start, end in zip(places[::2], places[1::2], strict=False):
                        memory[list(visits[start:end])] = True
            cut = SubsetRow(items, pack(np.flatnonzero(memory)), upper=1)
            if relaxation.values @ cut.coefficients(relaxation.columns) > 1 + _LEAST_VIOLATION:
                yield cut


def _paths(relaxation: Relaxation) -> list[tuple[Path, float]]:
    return [(c.payload, value) for c, value in relaxation if isinstance(c.payload, Path)]
