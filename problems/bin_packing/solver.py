"""The methods: bounds and heuristics first, then the LP, then branch-and-price."""

import math
from collections.abc import Generator
from contextlib import closing
from functools import partial

import numpy as np

from bnp import Duals, Run, Step, branch_and_price, solve_compact
from bnp.search import NodeSolver, OpenNode, explore
from problems._shared.root_search import with_root_search
from problems.bin_packing.instance import BinPacking
from problems.bin_packing.master import Master
from problems.bin_packing.opening import Opening, suits_dense_lp
from problems.bin_packing.parts import PartsSearch, split
from problems.bin_packing.search import new_search
from problems.bin_packing.sharing import Sharing
from problems.bin_packing.shortage import no_arrangement, shortage
from problems.bin_packing.sizes import Sizes


def solve(run: Run, *, closers: bool = True) -> None:
    problem = run.problem
    assert isinstance(problem, BinPacking)
    if reason := shortage(problem):
        return run.infeasible(reason)
    parts = split(problem) if closers else [problem]
    if len(parts) > 1 and all(suits_dense_lp(Sizes(part)) for part in parts):
        solver: NodeSolver = PartsSearch(run, parts)
        _to_the_end(run, explore(run, lambda _: solver, OpenNode(None), name="materials"))
    if not run.stopped:
        _solve_whole(run, problem, closers)
    _explain(run, problem)


def solve_by_mip(run: Run) -> None:
    problem = run.problem
    assert isinstance(problem, BinPacking)
    if reason := shortage(problem):
        return run.infeasible(reason)
    solve_compact(run)
    _explain(run, problem)


def _solve_whole(run: Run, problem: BinPacking, closers: bool) -> None:
    sizes = Sizes(problem)
    opening = Opening(run, sizes)
    opening.solve_root(closers=closers)
    search, repacker, is_counted = opening.search, opening.repacker, sizes.bars.are_counted

    def steps() -> Generator[Step, None, None]:
        assert search is not None
        yield from search.plunge()
        yield from explore(
            run,
            lambda own: search if own is run else new_search(own, sizes, opening.plan),
            search.root(),
            name="search",
            cutoffs=search.cutoffs(),
        )

    if search and closers and is_counted and not run.stopped:
        # SCIP's tree takes thousands of nodes over the purchase alone.
        has_materials = len(problem._wanted_materials) > 1
        _to_the_end(run, steps(), Sharing(run, problem) if has_materials else None)
    if run.stopped:
        return
    patterns = [pattern for pattern, _ in opening.plan]
    patterns += search.packer.lp.patterns() if search else []
    improvers = {"repacking": partial(repacker.steps, search is None)} if repacker else {}
    master = Master(run, sizes).decomposition(patterns, improvers)
    if search and not is_counted:
        duals = Duals(rows=sizes.bars.cost[0] * search.packer.lp.multipliers, blocks=np.zeros(1))
        master = with_root_search(master, "search", duals, steps())
    branch_and_price(run, master, closers=closers)


def _to_the_end(
    run: Run, steps: Generator[Step, None, None], sharing: Sharing | None = None
) -> None:
    with run.part("search"), closing(steps):
        for step in steps:
            run.prove(step.bound)
            if sharing:
                sharing.keep_pace(step.work)
            if run.stopped:
                break


def _explain(run: Run, problem: BinPacking) -> None:
    if run.lower == math.inf and not run.message:
        run.message = no_arrangement(problem)
