"""Diving with limited discrepancy (Sadykov, Vanderbeck, Pessoa, Tahiri and Uchoa, 2019).

A dive fixes columns that the LP likes, generates columns for what is left, and repeats. When it
fails, it goes back and tries the next best column, a limited number of times along a path.
Every other dive starts from a random part of the most complete one so far, and mends the rest.
"""

import itertools
import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass

import numpy as np

from bnp.base import tolerances
from bnp.colgen import box
from bnp.colgen.columns import Column, Columns, Floats
from bnp.colgen.context import ROUND_WORK, Context, Snapshot
from bnp.colgen.decomposition import Duals, Relaxation, is_mixed
from bnp.colgen.generation import Generation
from bnp.colgen.layout import Layout
from bnp.colgen.lp import BoxedLP
from bnp.search.schedule import Step

_DISCREPANCIES = 2
_RETURNS = 6  # times that one dive goes back, before a dive from another node takes over
_SEED_COLUMNS_PER_ROW = 2
_FIXED_PER_ROW = 10  # beyond this, a dive is rounding up columns that cancel each other
_NOISE = 0.3  # added at random to the columns' scores, after the first dive
_KEPT_WHOLE = 0.5  # after the first dive, the chance that a whole value is fixed in a step
_KEPT_FOR_MENDING = 0.3, 0.8  # the range of the share of the record that a dive starts from
_FADING = 0.9  # of the record's size with each use, so that another dive can replace it

_Fixed = tuple[tuple[Column, float], ...]


@dataclass(frozen=True)
class _State:
    layout: Layout
    duals: Duals
    fixed: _Fixed = ()
    passed_over: frozenset[Column] = frozenset()


@dataclass
class _Record:
    """The most that a dive has fixed while it could still beat the incumbent."""

    fixed: _Fixed = ()
    size: float = 0.0

    def note(self, fixed: _Fixed, is_incumbent: bool = False) -> None:
        if (size := sum(times for _, times in fixed)) >= self.size or is_incumbent:
            self.fixed, self.size = fixed, size

    def part(self, rng: np.random.Generator) -> _Fixed:
        self.size *= _FADING
        share = rng.uniform(*_KEPT_FOR_MENDING)
        return tuple(itertools.compress(self.fixed, rng.random(len(self.fixed)) < share))


def dives(context: Context, turns: int | None = None) -> Iterator[Step]:
    """Dive, by default for ever: from the root and from the tree's latest node, in turns."""
    while context.root is None or context.latest is None:
        yield Step(work=0.0, wait=ROUND_WORK)
    record = _Record()
    for turn in itertools.islice(itertools.count(), turns):
        start = context.latest if turn % 2 else context.root
        yield from _Dive(context, start, record, is_random=turn > 0).steps()
        if kept := record.part(context.run.rng):
            yield from _Dive(context, context.root, record, is_random=True).steps(kept)


class _Dive:
    def __init__(self, context: Context, start: Snapshot, record: _Record, is_random: bool) -> None:
        self._context, self._run, self._start = context, context.run, start
        self._record, self._is_random = record, is_random
        self._unit = context.cost_unit()
        layout = start.layout
        self._lp = BoxedLP(self._run, layout, self._unit)
        self._lp.add(start.relaxation.columns)
        count = _SEED_COLUMNS_PER_ROW * len(layout)
        self._lp.add(context.pool.best(layout, layout.vector(start.duals), count))
        self._margin = box.margin(layout, layout.vector(start.duals), self._unit)

    def steps(self, kept: _Fixed = ()) -> Iterator[Step]:
        self._run.count(dives=1)
        root = _State(self._start.layout, self._start.duals)
        if kept:
            columns = Columns(root.layout.node.row_count, [column for column, _ in kept])
            times = np.array([times for _, times in kept])
            child = self._child(root, columns, times, root.duals, root.passed_over)
            alternatives = [child] if child else []
        else:
            alternatives = self._children(root, self._start.relaxation, root.duals)
        state = alternatives.pop(0) if alternatives else None
        returns = 0
        yield Step(work=ROUND_WORK)
        while state is not None:
            solved = yield from self._generate(state)
            children = []
            is_deep = len(state.fixed) > _FIXED_PER_ROW * len(state.layout)
            if solved and not self._harvest(state, solved[0]) and not is_deep:
                children = self._children(state, *solved)
            if children:
                state = children[0]
                alternatives += children[1:]
            elif alternatives and returns < _RETURNS:
                # Early choices are the least informed, but going back far costs a whole dive.
                state, returns = (
                    alternatives.pop(self._run.rng.integers(len(alternatives))),
                    returns + 1,
                )
            else:
                state = None

    def _generate(self, state: _State) -> Generator[Step, None, tuple[Relaxation, Duals] | None]:
        """Solve the LP of what is left. Return None if it cannot beat the incumbent."""
        lp, layout = self._lp, state.layout
        spent = sum(column.cost * value for column, value in state.fixed)
        generation = Generation(
            self._context, layout, -math.inf, state.duals, self._unit, spent=spent
        )
        lp.move_to(layout)
        for _ in lp.generate(generation, self._margin * box.WIDENING):
            yield self._step(generation)
        yield self._step(generation)
        duals = generation.best_duals()
        return (lp.relaxation(), duals) if lp.is_solved and duals else None

    def _step(self, generation: Generation) -> Step:
        work = generation.work + self._lp.work + ROUND_WORK
        generation.work = self._lp.work = 0.0
        return Step(work=work)

    def _harvest(self, state: _State, rest: Relaxation) -> bool:
        """Offer what the fixed columns and the rest lead to. Return whether all are whole."""
        upper, node = self._run.upper, self._start.layout.node
        columns = Columns(node.row_count, [*(column for column, _ in state.fixed), *rest.columns])
        values = np.concatenate([[value for _, value in state.fixed], rest.values])
        relaxation = Relaxation(node=node, columns=columns, values=values)
        is_whole = self._context.harvest(relaxation)
        if is_whole and self._run.upper < upper:
            used = zip(columns, values.round().tolist(), strict=True)
            self._record.note(tuple(itertools.compress(used, ~is_mixed(relaxation))), True)
        else:
            self._record.note(state.fixed)
        return is_whole

    def _children(self, state: _State, relaxation: Relaxation, duals: Duals) -> list[_State]:
        """Fix the whole parts of the columns, and round up one of the fractional ones."""
        columns, values = relaxation.columns, relaxation.values
        values = np.where(is_mixed(relaxation), 0.0, values)
        whole = np.floor(values + tolerances.INTEGRALITY)
        fraction = values - whole
        score, is_fractional = fraction.copy(), fraction > tolerances.INTEGRALITY
        if self._is_random:
            score += _NOISE * self._run.rng.random(len(values))
            # A degenerate LP has whole values by chance. Left free, they can still give way.
            is_left_free = self._run.rng.random(len(values)) > _KEPT_WHOLE
            whole -= is_left_free & ~is_fractional & (whole > 0)
        children: list[_State] = []
        passed_over = state.passed_over
        for index in np.argsort(-score, kind="stable").tolist():
            if len(passed_over) > _DISCREPANCIES:
                break
            if is_fractional[index] and columns[index] not in passed_over:
                times = whole.copy()
                times[index] += 1
                if child := self._child(state, columns, times, duals, passed_over):
                    children.append(child)
                    passed_over |= {columns[index]}
        return children

    def _child(
        self, state: _State, columns: Columns, times: Floats, duals: Duals, tabu: frozenset[Column]
    ) -> _State | None:
        layout = state.layout.without(columns, times)
        if (layout.upper[layout.blocks] < -tolerances.INTEGRALITY).any():
            return None
        fixed = tuple((columns[i], float(times[i])) for i in np.flatnonzero(times).tolist())
        return _State(layout, duals, state.fixed + fixed, tabu)
