"""The master of Gilmore and Gomory (1961): cover each size's demand with patterns."""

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
from pricers.cutting.filling import Filling
from pricers.cutting.patterns import Pattern, pattern_at
from pricers.cutting.pricer import PatternPricer
from problems.bin_packing.instance import Floats, Ints
from problems.bin_packing.stock import Stock

_EFFORT = 50  # of `Filling`, on what rounding leaves
_WHOLE = 1e-6  # an LP value this far below a whole number counts as that number

_Terms = list[tuple[tuple[tuple[int, float], ...], float]]
"""Least copies of some sizes, and what a pattern earns by having them."""


def column(pattern: Pattern) -> Column:
    rows, copies = zip(*pattern, strict=True)
    return Column(cost=1.0, rows=rows, coefficients=tuple(map(float, copies)))


class Master:
    def __init__(self, run: Run, stock: Stock) -> None:
        self._run, self._stock = run, stock
        self._node: Node | None = None
        self._bundles: _Bundles | None = None

    def decomposition(
        self, patterns: list[Pattern], improvers: Mapping[str, Callable[[Run], Iterator[Step]]]
    ) -> Decomposition:
        demand = self._stock.demand
        return Decomposition(
            rows=[(pieces, math.inf) for pieces in demand.tolist()],
            blocks=[(0, self._run.upper)],  # no packing worth finding has more bins
            pricer=self.price,
            branching=[partial(ryan_foster, items=np.flatnonzero(demand == 1)), thresholds],
            solution=self._rounded,
            heuristics=[lambda relaxation: filter(None, [self._rounded(relaxation)])],
            columns=[column(pattern) for pattern in patterns],
            improvers=improvers,
        )

    def price(self, duals: Duals, node: Node) -> Priced:
        pairs = node.of(Together)
        if self._bundles is None or self._bundles.pairs != pairs:
            self._bundles = _Bundles(self._run, self._stock, pairs)
        bundles, pricer = self._bundles, self._bundles.pricer
        if node is not self._node:
            self._node = node
            bundles.restrict(self._stock.demand if node.remaining is None else node.remaining)
        terms: _Terms = [
            (((pair.first, 1), (pair.second, 1)), -math.inf) for pair in node.of(Apart)
        ]
        terms += [
            (row.least, dual) for row, dual in duals.extra.items() if isinstance(row, Holding)
        ]
        bundles.set_terms(terms)
        cost = duals.cost_weight - duals.blocks[0]
        # Raising a profit to 0, or the threshold, can only raise `most`, so the bound holds.
        most = pricer.price(bundles.total(duals.rows).clip(0), max(cost, 0.0))
        work, pricer.work = pricer.work, 0.0
        return Priced([column(p) for p in bundles.patterns()], bounds=[cost - most], work=work)

    def _rounded(self, relaxation: Relaxation) -> Solution | None:
        """Keep the whole part of each column and pack the rest, if that beats the incumbent."""
        stock, whole = self._stock, np.floor(relaxation.values + _WHOLE)
        left = (stock.demand - relaxation.columns.activity(whole)).clip(0).astype(np.int64)
        rest = Filling(stock.weight, left, stock.capacity, _EFFORT)
        if whole.sum() + rest.bins >= self._run.upper:
            return None
        plan = [
            (tuple((size, int(copies)) for size, copies in used.entries()), int(times))
            for used, times in zip(relaxation.columns, whole.tolist(), strict=True)
        ]
        return stock.solution(plan + rest.plan())


class _Bundles:
    """Sizes that must go together, as the items of a pricer. Their demands are 1."""

    def __init__(self, run: Run, stock: Stock, pairs: list[Together]) -> None:
        self.pairs = pairs
        label = np.arange(len(stock.weight))
        for pair in pairs:
            label[label == label[pair.second]] = label[pair.first]
        labels, label = np.unique(label, return_inverse=True)
        weight = np.zeros(len(labels), np.int64)
        np.add.at(weight, label, stock.weight)
        order = np.argsort(-weight, kind="stable")
        self._of: Ints = np.argsort(order)[label]
        self._members: list[list[int]] = [[] for _ in order]
        for size, bundle in enumerate(self._of.tolist()):
            self._members[bundle].append(size)
        self._capacity = stock.capacity
        self.pricer = PatternPricer(weight[order], stock.capacity, lambda: run.stopped)

    def total(self, by_size: Floats) -> Floats:
        return np.bincount(self._of, by_size).astype(np.float64)

    def restrict(self, demand: Floats | Ints) -> None:
        limit = np.zeros(len(self._members), np.int64)
        np.maximum.at(limit, self._of, np.round(demand).astype(np.int64))
        self.pricer.restrict(limit, self._capacity, np.zeros((0, len(limit))))

    def set_terms(self, terms: _Terms) -> None:
        merged: dict[Pattern, float] = defaultdict(float)
        for least, value in terms:
            needed = {int(self._of[size]): int(copies) for size, copies in least}
            merged[tuple(sorted(needed.items()))] += value
        self.pricer.set_terms(merged)

    def patterns(self) -> list[Pattern]:
        found = self.pricer.patterns
        return [
            tuple(
                sorted((size, n) for at, n in pattern_at(found, slot) for size in self._members[at])
            )
            for slot in np.flatnonzero(found.length).tolist()
        ]
