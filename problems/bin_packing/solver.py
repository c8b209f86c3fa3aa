"""The methods: bounds and heuristics first, then the LP, then branch-and-price."""

import math
from collections.abc import Iterator

import numpy as np

from bnp import Duals, Run, Step, branch_and_price, solve_compact
from pricers.cutting.filling import Filling
from pricers.cutting.pattern_lp import MOST_ITEMS
from pricers.cutting.patterns import Plan
from pricers.cutting.repacking import Repacking
from problems._shared.root_search import with_root_search
from problems.bin_packing.bounds import dual_feasible_bound, volume_bound
from problems.bin_packing.instance import BinPacking
from problems.bin_packing.master import Master
from problems.bin_packing.search import Search
from problems.bin_packing.stock import Stock

_EFFORT, _TOTAL_EFFORT = 500, 1_000_000  # of `Filling`: for a bin, and over all sizes
_SHORTEST_TURN, _LONGEST_TURN = 1e-3, 0.05  # of repacking, in nominal seconds
_LP_WORK = 1e-9  # about what the LP takes, for each size cubed
_PIECES_PER_SIZE = 20


def solve(run: Run, *, closers: bool = True) -> None:
    if (stock := _stock(run)) is None:
        return
    if not len(stock.weight):
        run.offer(stock.solution([]))
        run.prove(math.inf)
        return
    plan = _start(run, stock)
    improvers = {}
    if closers and not run.stopped and _suits_repacking(stock):
        repacker = _Repacker(run, stock, plan)
        with run.part("repacking"):
            repacker.run_for(_LP_WORK * len(stock.weight) ** 3)
        improvers, plan = {"repacking": repacker.steps}, repacker.plan
    if run.stopped:
        return
    search, patterns = None, [pattern for pattern, _ in plan]
    if len(stock.weight) <= MOST_ITEMS:
        with run.part("root LP"):
            search = Search(run, stock, plan)
            search.solve_root()
        if run.stopped:
            return
        patterns += search.lp.patterns()
    master = Master(run, stock).decomposition(patterns, improvers)
    if search:
        duals = Duals(rows=search.lp.multipliers, blocks=np.zeros(1))
        master = with_root_search(master, "search", duals, search.steps())
    branch_and_price(run, master, closers=closers)


def solve_by_mip(run: Run) -> None:
    if _stock(run) is not None:
        solve_compact(run)


def _stock(run: Run) -> Stock | None:
    assert isinstance(run.problem, BinPacking)
    stock = Stock(run.problem)
    if reason := stock.misfit():
        run.infeasible(reason)
        return None
    return stock


def _start(run: Run, stock: Stock) -> Plan:
    run.prove(volume_bound(stock))
    best = Filling(stock.weight, stock.demand, stock.capacity)
    if best.bins > run.lower:
        run.prove(dual_feasible_bound(stock))
    if best.bins > run.lower:
        effort = min(_EFFORT, _TOTAL_EFFORT // len(stock.weight))
        fuller = Filling(stock.weight, stock.demand, stock.capacity, effort)
        best = fuller if fuller.bins < best.bins else best
    run.offer(stock.solution(plan := best.plan()))
    return plan


def _suits_repacking(stock: Stock) -> bool:
    """It moves single pieces, so high demands suit the LP better. It adds weights in 64 bits."""
    return bool(stock.demand.mean() <= _PIECES_PER_SIZE and stock.load < 2**62)


class _Repacker:
    """Keeps the local search at work on the run's best solution."""

    def __init__(self, run: Run, stock: Stock, plan: Plan) -> None:
        self._run, self._stock = run, stock
        self._restart(plan)

    def run_for(self, work: float) -> None:
        """Go on until this much work has brought nothing."""
        turn, idle = min(max(work, _SHORTEST_TURN), _LONGEST_TURN), 0.0
        while idle < work and not self._run.stopped:
            idle = 0.0 if self._advance(turn) else idle + turn

    def steps(self, run: Run) -> Iterator[Step]:
        while True:
            self._advance(work := _SHORTEST_TURN * (1 + len(self.plan) / 50))
            yield Step(work=work)

    def _restart(self, plan: Plan) -> None:
        self.plan, self._bins = plan, sum(times for _, times in plan)
        self._search = Repacking(self._stock.weight, self._stock.capacity, plan, self._run.rng)

    def _advance(self, work: float) -> bool:
        run = self._run
        if run.solution is not None and run.upper < self._bins:
            self._restart(self._stock.plan(run.solution))
        if (plan := self._search.advance(work, int(run.lower))) is None:
            return False
        self.plan, self._bins = plan, len(plan)
        return run.offer(self._stock.solution(plan))
