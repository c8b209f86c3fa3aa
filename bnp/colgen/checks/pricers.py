"""Stands between the engine and a user's pricers, so that a slip cannot become a false proof."""

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any, NoReturn

import numpy as np

from bnp.base import tolerances
from bnp.base.errors import InputError
from bnp.colgen.checks.rays import FAR, Rays
from bnp.colgen.checks.unread import WatchedDuals, allow_for_unread, revised
from bnp.colgen.checks.witnesses import Witnesses, size_of
from bnp.colgen.column_solutions import are_plain, flaw_of
from bnp.colgen.columns import Column, Columns, Floats
from bnp.colgen.decisions import Node, PassingNode, Restriction
from bnp.colgen.decomposition import Duals, HeuristicPricer, Priced, Reformulation
from bnp.data.run import Run

_USUAL_COEFFICIENT = 100
_REPELLING = 1e3  # times the size of a reduced cost: no column of a closed block then improves

# Holding bounds against all known columns takes longer than a quick pricer does. So after the first
# rounds, which show most mistakes, it is done now and then.
_THOROUGH_ROUNDS, _THOROUGH_EVERY = 100, 128


class Audit:
    """Works in the user's sense: `_sign` times a reduced cost is negative if a column improves."""

    def __init__(self, run: Run, master: Reformulation, given: Iterable[Column]) -> None:
        self._run, self._master = run, master
        self._sign = -1 if master.maximize else 1
        self._given = Columns(len(master.rows), dict.fromkeys(given))
        self._witnesses, self._rays = Witnesses(master), Rays(run, self._sign)
        self._rays.note_costs(self._given)
        self._rng = np.random.default_rng(0)  # the run's own would make checking change a solve
        self._has_explored, self._is_thorough, self._rounds = False, True, 0
        self._reads_blocks = False

    def price(self, duals: Duals, node: Node) -> Priced:
        """The user's pricer, as the engine calls it."""
        self._rounds += 1
        is_routine = type(node) is PassingNode and self._reads_blocks and not duals.extra
        if is_routine and not self._is_due():
            priced = self._quickly(duals, node)
        else:
            priced = self._rays.ordinarily(self._exact, duals, node)
        return _with_given(priced, self._given, self._sign, duals, node)

    def heuristic(self, pricer: HeuristicPricer, name: str) -> HeuristicPricer:
        """Return one of the user's heuristic pricers, as the engine calls it."""

        def ask(duals: Duals, node: Node) -> Priced:
            answer: Any = pricer(duals, node)
            found = answer.columns if isinstance(answer, Priced) else answer
            columns = self._take(name, () if found is None else found, node)
            if self._master.check:
                self._exact(duals, node)
            return Priced(list(columns), gave_up=True)

        return lambda duals, node: self._rays.ordinarily(ask, duals, node).columns

    def _is_due(self) -> bool:
        is_early = self._rounds <= _THOROUGH_ROUNDS
        return is_early or self._rounds % _THOROUGH_EVERY == 0 or self._master.check

    def _quickly(self, duals: Duals, node: Node) -> Priced:
        """Take the bounds alone on trust, from a pricer that has passed many rounds.

        A flawed column can then only lower them, or make a solution that fails its check.
        """
        shown = Duals(rows=duals.rows.copy(), blocks=duals.blocks.copy(), counts=duals.counts)
        priced = self._master.pricer(shown, node)
        with suppress(AttributeError, TypeError, ValueError):  # the full checks say what is wrong
            columns, bounds = Columns(node.row_count, priced.columns), _bounds(priced.bounds, node)
            if _are_within(columns, node):
                return revised(priced, columns, bounds)
        return self._exact(duals, node)

    def _exact(self, duals: Duals, node: Node) -> Priced:
        """Ask the pricer, and hold its claims against every column seen so far."""
        self._is_thorough = self._is_due()
        if node.remaining is not None:  # a dive, which proves nothing
            return self._ask(duals, node)[0]
        priced, columns = self._claim(duals, node)
        if not self._has_explored and (self._master.check or not self._witnesses.has_entries):
            self._explore(node)
        if self._is_thorough or priced.bounds is None or not len(columns):
            self._witnesses.confront(priced, columns, duals, node)
        if self._master.check:
            self._examine(duals, node)
        return priced

    def _claim(self, duals: Duals, node: Node) -> tuple[Priced, Columns]:
        """Ask the pricer, and return what its answer proves about these duals."""
        # A tiny shift keeps columns of reduced cost zero from passing the pricer's own test. They
        # cost about what the duals add up to: a shift to suit artificial costs would hide others.
        size, own = self._witnesses.size(duals), size_of(duals)
        tiny = 10 * tolerances.SUMMATION * min(size, _USUAL_COEFFICIENT * own)
        shift = np.where(node.closed, _REPELLING * size, tiny)
        shown = WatchedDuals.of(duals, duals.blocks - self._sign * shift)
        priced, columns = self._ask(shown, node)
        self._reads_blocks = "blocks" in shown.read
        priced = allow_for_unread(self._master, priced, columns, duals, shown, node)
        return self._without_noise(priced, columns, duals, node), columns

    def _without_noise(self, priced: Priced, columns: Columns, duals: Duals, node: Node) -> Priced:
        """Take a bound just below zero for zero, if no column improves.

        The same columns without a bound would claim that, and a block of unlimited use needs it.
        """
        if priced.bounds is None or priced.gave_up:
            return priced
        least = self._sign * np.asarray(priced.bounds)
        size = size_of(duals)
        if not (-tolerances.PRICER * size <= least[~node.closed].min(initial=0.0) < 0):
            return priced
        found = (self._sign * duals.reduced_costs(columns))[~node.closed[columns.block]]
        if found.min(initial=0.0) < -tolerances.SUMMATION * size:
            return priced
        return revised(priced, columns, self._sign * np.maximum(least, 0.0))

    def _explore(self, node: Node) -> None:
        """Gather columns at duals where even a pricer with its signs reversed finds some."""
        self._has_explored = True
        for far in np.array([1, -1]) * self._rays.scale(FAR):
            rows, blocks = np.full(node.row_count, far), np.full(node.block_count, far)
            self._ask(Duals(rows=rows, blocks=blocks), replace(node, decisions=()))

    def _examine(self, duals: Duals, node: Node) -> None:
        """The checking mode: at other duals, let only the best known column improve, and barely."""
        duals = replace(duals, rows=duals.rows * self._rng.uniform(0.5, 1.5, node.row_count))
        rows = tuple(d for d in node.decisions if not isinstance(d, Restriction))
        if len(rows) < len(node.decisions):  # finds columns that the pricer wrongly rules out
            self._ask(duals, replace(node, decisions=rows))
        duals = self._witnesses.sharpest(duals, node, int(self._rng.integers(node.block_count)))
        self._witnesses.confront(*self._claim(duals, node), duals, node)

    def _ask(self, duals: Duals, node: Node) -> tuple[Priced, Columns]:
        priced: Any = self._master.pricer(duals, node)
        if not isinstance(priced, Priced):
            raise InputError(
                f"pricer: expected a bnp.Priced, got {priced!r:.60}. Return bnp.Priced(columns) if "
                "an empty list would prove that no column improves, and otherwise "
                "bnp.Priced(columns, gave_up=True)"
            )
        columns = self._take("pricer", priced.columns, node)
        bounds = None if priced.bounds is None else _bounds(priced.bounds, node)
        return revised(priced, columns, bounds), columns

    def _take(self, name: str, found: Any, node: Node) -> Columns:
        if not isinstance(found, Iterable):
            raise InputError(f"{name}: expected a list of columns, got {found!r:.80}")
        found = list(found)
        for column in () if are_plain(self._master, found) else found:
            if flaw := flaw_of(self._master, column):
                raise InputError(f"{name}: {flaw}")
        columns = Columns(node.row_count, found)
        if self._master.check:
            self._witnesses.inspect(name, columns, node)
        if self._is_thorough:
            self._witnesses.add(found)
            self._rays.note_costs(columns)
        return columns


def trusted(run: Run, master: Reformulation) -> Reformulation:
    """Return a problem's own decomposition, with only the checks that cost next to nothing."""
    sign, given = -1 if master.maximize else 1, Columns(len(master.rows), master.columns)
    rays = Rays(run, sign)
    rays.note_costs(given)

    def price(duals: Duals, node: Node) -> Priced:
        return _with_given(rays.warily(master.pricer, duals, node), given, sign, duals, node)

    return replace(master, pricer=price)


def _with_given(priced: Priced, given: Columns, sign: int, duals: Duals, node: Node) -> Priced:
    """The pricer need not know the columns that were given, so add those that beat its claim."""
    if not len(given):
        return priced
    claimed = np.zeros(node.block_count)
    if priced.bounds is not None:
        claimed[:] = sign * np.asarray(priced.bounds)
    if not len(better := np.flatnonzero(sign * duals.reduced_costs(given) < claimed[given.block])):
        return priced
    better = better[node.allows(given)[better]]
    return replace(priced, columns=[*priced.columns, *given.take(better.tolist())])


def _are_within(columns: Columns, node: Node) -> bool:
    rows, blocks = (each.view(np.uint64) for each in (columns.entries[1], columns.block))
    if np.count_nonzero(rows >= node.row_count) or np.count_nonzero(blocks >= node.block_count):
        return False
    return math.isfinite(columns.cost @ columns.cost)


def _bounds(given: Any, node: Node) -> Floats:
    count = node.block_count

    def refuse() -> NoReturn:
        raise InputError(
            f"pricer: bounds must be one number, or one for each of the {count} blocks, "
            f"found {given!r:.80}"
        )

    try:
        bounds = np.array(given, dtype=float)
        bounds = bounds if bounds.shape == (count,) else np.broadcast_to(bounds, count)
    except (TypeError, ValueError):
        refuse()
    if np.count_nonzero(bounds != bounds):  # NaN
        refuse()
    return bounds
