"""The master of Gilmore and Gomory (1961): cover each size's demand with patterns.

Counted bars have a row for each kind, which limits its patterns to the supply.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import partial

import numpy as np

from bnp import (
    Apart,
    Column,
    Decomposition,
    Duals,
    Node,
    Priced,
    Relaxation,
    Run,
    Solution,
    Step,
    Together,
)
from branching import Holding, ryan_foster, thresholds
from pricers.cutting.bars import ANY_NUMBER
from pricers.cutting.filling import Filling
from pricers.cutting.patterns import Pattern, pattern_at
from pricers.cutting.pricer import PatternPricer
from problems.bin_packing.instance import Floats, Ints
from problems.bin_packing.sizes import Sizes

_EFFORT = 50  # of `Filling`, on what rounding leaves
_WHOLE = 1e-6  # an LP value this far below a whole number counts as that number

_Terms = list[tuple[tuple[tuple[int, float], ...], float]]
"""Least coefficients in some rows, and what a pattern earns by having them."""


class Master:
    def __init__(self, run: Run, sizes: Sizes) -> None:
        self._run, self._sizes = run, sizes
        self._node: Node | None = None
        self._pricers: list[_Bundles] = []

    def decomposition(
        self, patterns: list[Pattern], improvers: Mapping[str, Callable[[Run], Iterator[Step]]]
    ) -> Decomposition:
        demand, bars = self._sizes.demand, self._sizes.bars
        rows = [(pieces, math.inf) for pieces in demand.tolist()]
        most_bars = self._sizes.bins_in(self._run.upper)  # no packing worth finding has more
        rules: list[Callable[[Relaxation], list]] = [thresholds]
        if bars.are_counted:
            rows += [(-math.inf, supply) for supply in self._sizes.supply.tolist()]
            most_bars, rules = int(demand.sum()), [self._bars_of_a_kind, thresholds]
        elif bars.most_pieces == ANY_NUMBER:  # or a bundle would count as one piece
            rules = [partial(ryan_foster, items=np.flatnonzero(demand == 1)), thresholds]
        return Decomposition(
            rows=rows,
            blocks=[(0, most_bars)],
            pricer=self.price,
            branching=rules,
            solution=self._rounded,
            heuristics=[lambda relaxation: filter(None, [self._rounded(relaxation)])],
            columns=[self.column(pattern) for pattern in patterns],
            improvers=improvers,
        )

    def column(self, pattern: Pattern) -> Column:
        rows, copies = zip(*pattern, strict=True)
        cost = self._sizes.bars.cost[self._sizes.kind_of(pattern)]
        return Column(cost=cost, rows=rows, coefficients=tuple(float(abs(n)) for n in copies))

    def price(self, duals: Duals, node: Node) -> Priced:
        sizes, pairs = self._sizes, node.of(Together)
        count = len(sizes.weight)
        if not self._pricers or self._pricers[0].pairs != pairs:
            uses = np.argwhere(sizes.bars.serves).tolist()
            self._pricers = [_Bundles(self._run, sizes, pairs, *each) for each in uses]
        if node is not self._node:
            self._node = node
            for bundles in self._pricers:
                bundles.restrict(sizes.demand if node.remaining is None else node.remaining[:count])
        terms: _Terms = [
            (((pair.first, 1), (pair.second, 1)), -math.inf) for pair in node.of(Apart)
        ]
        terms += [
            (row.least, dual) for row, dual in duals.extra.items() if isinstance(row, Holding)
        ]
        patterns, bound, work = [], math.inf, 0.0
        for bundles in self._pricers:
            kind, pricer = bundles.kind, bundles.pricer
            cost = duals.cost_weight * sizes.bars.cost[kind] - duals.blocks[0]
            cost -= bundles.set_terms(terms) + duals.rows[count + kind :][:1].sum()
            # Raising a profit to 0, or the threshold, can only raise `most`, so the bound holds.
            most = pricer.price(bundles.total(duals.rows[:count]).clip(0), max(cost, 0.0))
            patterns += [sizes.on_bar(pieces, kind) for pieces in bundles.patterns()]
            if cost < 0 and sizes.bars.are_counted:  # a branch asks for this bar, even if empty
                patterns.append(sizes.on_bar((), kind))
            bound, work, pricer.work = min(bound, cost - most), work + pricer.work, 0.0
        return Priced([self.column(pattern) for pattern in patterns], bounds=[bound], work=work)

    def _bars_of_a_kind(self, relaxation: Relaxation) -> list[list[Holding]]:
        """Round the number of bars of the kind whose fraction costs most."""
        count = len(self._sizes.weight)
        used = relaxation.columns.activity(relaxation.values)[count:]
        distance = abs(used - used.round())
        kind = int(((distance > _WHOLE) * (distance * self._sizes.bars.cost + _WHOLE)).argmax())
        if distance[kind] <= _WHOLE:
            return []
        bar, below = ((count + kind, 1.0),), math.floor(used[kind])
        return [[Holding(bar, lower=below + 1)], [Holding(bar, upper=below)]]

    def _rounded(self, relaxation: Relaxation) -> Solution | None:
        """Keep the whole part of each column and pack the rest, if that beats the incumbent."""
        sizes, whole = self._sizes, np.floor(relaxation.values + _WHOLE)
        count, covered = len(sizes.weight), relaxation.columns.activity(whole).astype(np.int64)
        left = (sizes.demand - covered[:count]).clip(0)
        supply = sizes.supply - (covered[count:] if sizes.bars.are_counted else int(whole.sum()))
        rest = Filling(sizes.weight, left, sizes.bars, _EFFORT, supply)
        if whole @ relaxation.columns.cost + rest.cost >= self._run.upper:
            return None
        plan = [
            (tuple((row, int(n) if row < count else -1) for row, n in used.entries()), int(times))
            for used, times in zip(relaxation.columns, whole.tolist(), strict=True)
        ]
        return sizes.solution(plan + rest.plan())


class _Bundles:
    """Sizes that must go together, whose demands are 1, as the items of one kind's pricer."""

    def __init__(
        self, run: Run, sizes: Sizes, pairs: list[Together], kind: int, material: int
    ) -> None:
        self.pairs, self.kind = pairs, kind
        label = np.arange(len(sizes.weight))
        for pair in pairs:
            label[label == label[pair.second]] = label[pair.first]
        labels, label = np.unique(label, return_inverse=True)
        weight = np.zeros(len(labels), np.int64)
        np.add.at(weight, label, sizes.weight)
        order = np.argsort(-weight, kind="stable")
        self._of: Ints = np.argsort(order)[label]
        self._members: list[list[int]] = [[] for _ in order]
        for size, bundle in enumerate(self._of.tolist()):
            self._members[bundle].append(size)
        self._holds, self._capacity = (
            sizes.bars.material == material,
            int(sizes.bars.capacity[kind]),
        )
        self.pricer = PatternPricer(
            weight[order], self._capacity, lambda: run.stopped, sizes.bars.most_pieces
        )

    def total(self, by_size: Floats) -> Floats:
        return np.bincount(self._of, by_size).astype(np.float64)

    def restrict(self, demand: Floats | Ints) -> None:
        limit = np.zeros(len(self._members), np.int64)
        np.maximum.at(limit, self._of, np.round(demand).astype(np.int64) * self._holds)
        self.pricer.restrict(limit, self._capacity, np.zeros((0, len(limit))))

    def set_terms(self, terms: _Terms) -> float:
        """Pass on the terms that this kind can earn. Return what its bare bar earns."""
        merged: dict[Pattern, float] = defaultdict(float)
        count = len(self._of)
        for least, value in terms:
            if all(row < count or row == count + self.kind for row, _ in least):
                needed = {int(self._of[row]): int(copies) for row, copies in least if row < count}
                merged[tuple(sorted(needed.items()))] += value
        earned = merged.pop((), 0.0)
        self.pricer.set_terms(merged)
        return earned

    def patterns(self) -> list[Pattern]:
        found = self.pricer.patterns
        return [
            tuple(
                sorted((size, n) for at, n in pattern_at(found, slot) for size in self._members[at])
            )
            for slot in np.flatnonzero(found.length).tolist()
        ]
