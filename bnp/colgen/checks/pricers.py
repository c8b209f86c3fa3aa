"""Stands between the engine and a user's pricers, so that a slip cannot become a false proof."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NoReturn

import numpy as np

from bnp.base import tolerances
from bnp.base.errors import InputError
from bnp.colgen.checks.unread import WatchedDuals, allow_for_unread, revised
from bnp.colgen.checks.witnesses import Witnesses
from bnp.colgen.column_solutions import are_plain, flaw_of
from bnp.colgen.columns import Column, Columns, Floats
from bnp.colgen.decisions import Node, Restriction
from bnp.colgen.decomposition import Duals, HeuristicPricer, Priced, Pricer, Reformulation
from bnp.data.run import Run

# A Farkas ray is shown as ordinary duals, this many times the largest cost. At the last of them
# the costs vanish in rounding; the earlier ones find cheap columns, and suit any arithmetic.
_RAY_SCALES = 2.0**4, 2.0**20, 2.0**36, 2.0**52
_LARGEST_DUAL = 2.0**60  # SCIP, in a user's pricer, takes 1e20 for infinity
_REPELLING = 1e3  # times the size of a reduced cost: no column of a closed block then improves

# Holding bounds against all known columns takes longer than a quick pricer does. So after the first
# rounds, which show most mistakes, it is done now and then.
_THOROUGH_ROUNDS, _THOROUGH_EVERY = 200, 32


class Audit:
    """Works in the user's sense: `_sign` times a reduced cost is negative if a column improves."""

    def __init__(self, run: Run, master: Reformulation, given: Iterable[Column]) -> None:
        self._run, self._master = run, master
        self._sign = -1 if master.maximize else 1
        self._given = Columns(len(master.rows), dict.fromkeys(given))
        self._witnesses = Witnesses(master)
        self._rng = np.random.default_rng(0)  # the run's own would make checking change a solve
        self._has_explored, self._is_thorough, self._rounds = False, True, 0

    def price(self, duals: Duals, node: Node) -> Priced:
        """The user's pricer, as the engine calls it."""
        priced = self._ordinarily(self._exact, duals, node)
        if not len(self._given):
            return priced
        # The pricer need not know the columns that were given, but its bounds must cover them.
        reduced = self._sign * duals.reduced_costs(self._given)
        if len(better := np.flatnonzero(reduced < 0)):
            better = better[node.allows(self._given)[better]]
        return replace(priced, columns=[*priced.columns, *self._given.take(better.tolist())])

    def heuristic(self, pricer: HeuristicPricer, name: str) -> HeuristicPricer:
        """Return one of the user's heuristic pricers, as the engine calls it."""

        def ask(duals: Duals, node: Node) -> Priced:
            answer: Any = pricer(duals, node)
            found = answer.columns if isinstance(answer, Priced) else answer
            columns = self._take(name, () if found is None else found, node)
            if self._master.check:
                self._exact(duals, node)
            return Priced(list(columns), gave_up=True)

        return lambda duals, node: self._ordinarily(ask, duals, node).columns

    def _ordinarily(self, pricer: Pricer, duals: Duals, node: Node) -> Priced:
        """Call a pricer that knows only ordinary duals, at any that the engine has."""
        if duals.cost_weight:
            return pricer(duals, node)
        for factor in _RAY_SCALES:
            scale = self._ray_scale(factor)
            priced = pricer(replace(duals.scaled(scale), cost_weight=1.0), node)
            columns = Columns(node.row_count, priced.columns)
            helps = self._sign * duals.reduced_costs(columns) < -tolerances.REDUCED_COST
            if (helps & node.allows(columns)).any() or self._run.stopped:
                return Priced(priced.columns, gave_up=True, work=priced.work)
        bounds = None if priced.bounds is None else np.asarray(priced.bounds) / scale
        return Priced(priced.columns, bounds=bounds, gave_up=priced.gave_up, work=priced.work)

    def _ray_scale(self, factor: float) -> float:
        largest = max(self._witnesses.largest_cost, abs(self._given.cost).max(initial=1.0))
        return min(factor * 2.0 ** math.ceil(math.log2(largest)), _LARGEST_DUAL)

    def _exact(self, duals: Duals, node: Node) -> Priced:
        """Ask the pricer, and hold its claims against every column seen so far."""
        self._rounds += 1
        is_due = self._rounds <= _THOROUGH_ROUNDS or self._rounds % _THOROUGH_EVERY == 0
        self._is_thorough = is_due or self._master.check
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
        # A tiny shift keeps columns of reduced cost zero from passing the pricer's own test.
        shift = np.where(node.closed, _REPELLING, 10 * tolerances.SUMMATION)
        shown = WatchedDuals.of(
            duals, duals.blocks - self._sign * shift * self._witnesses.size(duals)
        )
        priced, columns = self._ask(shown, node)
        return allow_for_unread(self._master, priced, columns, duals, shown, node), columns

    def _explore(self, node: Node) -> None:
        """Gather columns at duals where even a pricer with its signs reversed finds some."""
        self._has_explored = True
        for far in np.array([1, -1]) * self._ray_scale(_RAY_SCALES[1]):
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
        bounds = None if priced.bounds is None else _bounds(priced.bounds, node.block_count)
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
        return columns


def _bounds(given: Any, count: int) -> Floats:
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
    if np.isnan(bounds).any():
        refuse()
    return bounds
