"""The methods: bounds and heuristics first, then the LP, then branch-and-price."""

import math
from functools import partial

import numpy as np

from bnp import Duals, Run, branch_and_price, solve_compact
from pricers.cutting.filling import Filling
from pricers.cutting.pattern_lp import MOST_ITEMS
from pricers.cutting.patterns import Plan
from problems._shared.root_search import with_root_search
from problems.bin_packing.bounds import dual_feasible_bound, volume_bound
from problems.bin_packing.instance import BinPacking
from problems.bin_packing.master import Master
from problems.bin_packing.repacker import Repacker, suits_repacking
from problems.bin_packing.search import Search
from problems.bin_packing.stock import Stock

_EFFORT, _TOTAL_EFFORT = 500, 1_000_000  # of `Filling`: for a bin, and over all sizes


def solve(run: Run, *, closers: bool = True) -> None:
    if (stock := _stock(run)) is None:
        return
    if not len(stock.weight):
        run.offer(stock.solution([]))
        run.prove(math.inf)
        return
    run.exact = True  # bins are counted in whole numbers
    plan = _start(run, stock)
    repacker = None
    if closers and not run.stopped and suits_repacking(stock):
        repacker = Repacker(run, stock, plan)
        repacker.keep_pace(0.0)
    if run.stopped:
        return
    search, patterns = None, [pattern for pattern, _ in plan]
    if len(stock.weight) <= MOST_ITEMS:
        with run.part("root LP"):
            search = Search(run, stock, plan)
            for work in search.solve_root():
                if repacker:
                    repacker.keep_pace(work)
        if run.stopped:
            return
        patterns += search.lp.patterns()
    improvers = {"repacking": partial(repacker.steps, search is None)} if repacker else {}
    master = Master(run, stock).decomposition(patterns, improvers)
    if search:
        duals = Duals(rows=search.lp.multipliers, blocks=np.zeros(1))
        master = with_root_search(master, "search", duals, search.steps())
    branch_and_price(run, master, closers=closers)


def solve_by_mip(run: Run) -> None:
    if _stock(run) is not None:
        solve_compact(run)


def _stock(run: Run) -> Stock | None:
    """Return the run's instance by sizes, or prove it infeasible."""
    assert isinstance(run.problem, BinPacking)
    stock = Stock(run.problem)
    if reason := stock.misfit():
        run.infeasible(reason)
        return None
    return stock


def _start(run: Run, stock: Stock) -> Plan:
    """Prove the quick bounds and offer a greedy packing, each better one only if a gap is left."""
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
