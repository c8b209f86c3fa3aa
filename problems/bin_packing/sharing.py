"""Materials that compete for limited stock: the LP shares it out, and each is solved on its own.

The whole search only settles how many bars are bought in all. That leaves hard packings, since
each material needs whole bars too. At the LP's prices for the scarce stock, the materials are
separate orders again, and small ones.
"""

from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import replace

import numpy as np

from bnp import Run
from bnp.search import explore
from pricers.jit import Floats, Ints
from problems._shared.inner_run import InnerRun
from problems.bin_packing.checker import Batch, batches
from problems.bin_packing.instance import BinPacking
from problems.bin_packing.opening import Opening
from problems.bin_packing.shortage import shortage
from problems.bin_packing.sizes import Sizes, solution_of

_HEAD_START = 0.1  # nominal seconds of the whole search, which are enough for most lists
_PACE = 3.0  # the work done here, for each unit of the whole search's
_SEARCH_WORK = 0.03  # nominal seconds for one material
_SETUP_WORK = 0.005  # of an order and its root LP
_PRICE_STEPS = 10_000  # in the dearest bar's cost
_MARGIN = 1e-8  # relative; each material's bound holds only to the tolerance of its own run
_MOST_FREED = 3  # materials that share out their bars anew

Materials = Sequence[str | None]


class Sharing:
    """Improves the solution and the bound, in turns with the whole search."""

    def __init__(self, run: Run, problem: BinPacking) -> None:
        self._run, self._problem = run, problem
        self._materials = problem._wanted_materials
        self._costs = np.array([float(cost) for cost in problem._costs])
        pieces = int(problem._pieces.sum())  # no plan has more bars
        counts = [pieces if entry.count is None else entry.count for entry in problem._stock]
        self._supply = np.minimum(counts, pieces)
        self._is_shared = (self._supply < pieces) & [x.material is None for x in problem._stock]
        self._credit, self._tasks = -_PACE * _HEAD_START, self._work()

    def keep_pace(self, work: float) -> None:
        self._credit += _PACE * work
        while self._credit > 0 and not self._run.stopped:
            with self._run.part("sharing"):
                self._credit -= next(self._tasks)

    def _work(self) -> Iterator[float]:
        run, materials = self._run, self._materials
        yield from self._share(materials, [])
        yield from self._prove()
        while True:
            count = run.rng.integers(2, min(len(materials), _MOST_FREED) + 1)
            order = [materials[at] for at in run.rng.permutation(len(materials))]
            freed = order[:count] if run.solution else order
            used = batches(run.solution) if run.solution else []
            kept = [x for x in used if self._problem._material_of(min(x.copies)) not in freed]
            yield from self._share(freed, kept)

    def _share(self, materials: Materials, plan: list[Batch]) -> Iterator[float]:
        """Complete a plan. Each material in turn gets about what the LP of those left gives it."""
        for at, material in enumerate(materials):
            supply, prices = self._supply.copy(), self._costs
            for batch in plan:
                supply[batch.stock] -= batch.bars
            if at + 1 < len(materials):
                prices, share = self._relax(materials[at:], supply)
                share = np.ceil(share) + self._run.rng.integers(0, 3, len(share))
                supply = np.where(self._is_shared, np.minimum(supply, share), supply)
                yield _SETUP_WORK
            part = yield from self._solve(material, prices, supply)
            if part.solution is None:
                return
            plan = plan + batches(part.solution)
        self._run.offer(solution_of(self._problem, plan))

    def _prove(self) -> Iterator[float]:
        """Prove the Lagrangean bound: each material may have all the stock, at a surcharge.

        No surcharge is negative, so a real plan pays at most that on all the stock there is.
        """
        prices, _ = self._relax(self._materials, self._supply)
        total = 0.0
        for material in self._materials:
            total += max((yield from self._solve(material, prices, self._supply)).lower, 0.0)
        self._run.prove(total * (1 - _MARGIN) - float((prices - self._costs) @ self._supply))

    def _relax(self, materials: Materials, supply: Ints) -> tuple[Floats, Floats]:
        """Return the LP's price of each entry of the stock, and the first material's bars of it."""
        order = self._order(materials, self._costs, supply)
        prices, share = self._costs.copy(), np.zeros(len(supply))
        if shortage(order):
            return prices, share
        sizes = Sizes(order)
        opening = Opening(InnerRun(self._run, order), sizes)
        opening.solve_root(closers=False)
        if opening.search is None or not np.isfinite((lp := opening.search.packer.lp).worth).all():
            return prices, share + supply
        step = (sizes.bars.cost.max() or 1.0) / _PRICE_STEPS
        worth = np.rint(lp.worth * _PRICE_STEPS) * step
        prices[sizes.kinds] = np.maximum(prices[sizes.kinds], worth * self._is_shared[sizes.kinds])
        for slot, bars in zip(*lp.solution(), strict=True):
            pattern = lp.pattern(slot)
            if sizes.material_of(pattern) == materials[0]:
                share[sizes.kinds[sizes.kind_of(pattern)]] += bars
        return prices, share

    def _solve(
        self, material: str | None, prices: Floats, supply: Ints
    ) -> Generator[float, None, Run]:
        """Search a little for one material's cheapest plan, and return the run."""
        order, work = self._order([material], prices, supply), 0.0
        part = InnerRun(self._run, order)
        if not shortage(order):
            opening = Opening(part, Sizes(order))
            opening.solve_root(closers=False)
            if (search := opening.search) and not part.stopped:
                steps = explore(part, lambda _: search, search.root(), cutoffs=search.cutoffs())
                with closing(steps):
                    for step in steps:
                        part.prove(step.bound)
                        if (work := work + step.work) > _SEARCH_WORK or part.stopped:
                            break
        yield _SETUP_WORK + work
        return part

    def _order(self, materials: Materials, prices: Floats, supply: Ints) -> BinPacking:
        problem = self._problem
        entries = zip(problem._stock, prices.tolist(), supply.tolist(), strict=True)
        stock = [replace(entry, cost=price, count=count) for entry, price, count in entries]
        demand = problem._pieces * [name in materials for name in problem.material or ()]
        return replace(problem, demand=demand, stock=stock)
