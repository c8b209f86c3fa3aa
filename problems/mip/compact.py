"""The model as it stands, in SCIP: alone, or taking turns with the tree."""

import math
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
from pyscipopt import SCIP_HEURTIMING, SCIP_PARAMSETTING, SCIP_RESULT, Heur

from bnp import CompactModel, Run, Solution, Step, solve_compact, until_stopped
from bnp.scip.callbacks import Guard
from bnp.scip.linear import LinearModel
from bnp.search.coroutine import in_steps
from bnp.search.schedule import Task, take_turns
from pricers.jit import Floats
from problems.mip.arrays import checked, cleaned, named
from problems.mip.beam import search_beams
from problems.mip.blocks import Structure
from problems.mip.copies import without_copies
from problems.mip.relaxation import rounded_points
from problems.mip.scip import best_points, scip_work
from problems.mip.sub_mips import Pace, solve_sub_mips

_SMALL = 5_000  # coefficients; up to this, SCIP may well finish a model in its first turn
_LARGE = 30_000  # beyond this, the root node alone may take seconds
_TURN_WORK = 0.1
_FIRST_TURNS = 10  # that SCIP may take to find a first solution
_LONG_COLUMN = 12  # linking rows for each block; with more, the master converges slowly
_FULL_EFFORT = 2.5  # the work of SCIP with its cuts and heuristics, over that of its LPs
_PRESOLVING = 2e-5  # nominal seconds for each coefficient, building included
_ROOT_ITERATION = 1.5e-4  # more for each simplex iteration at the root, which stands for its cuts

# SCIP's presolving and first LP cannot be paused, so a quick tree first gets longer than they take.
_HEAD_START, _LONGEST_HEAD_START = 3e-4, 3.0  # nominal seconds for each coefficient, and in all
_LARGE_HEAD_START = 3e-5  # for each coefficient of a large model, however the tree looks

# Shares of the time, over the tree's. Its dives and pool MIP add about a third to that.
_LEADING, _LEVEL, _TRAILING = 5.0, 1.0, 0.12
_BESIDE_QUICK_TREE = Pace(share=0.5, wait=1.0)
_BESIDE_SLOW_TREE = Pace(share=8.0, root_wait=4.0 / _LEADING)
_WITHOUT_TREE = Pace(share=3.0, wait=0.5, root_wait=2.5)  # over SCIP's


def compact_model(model: LinearModel) -> CompactModel:
    scip, variables = replace(model, cost=model.sign * model.cost).to_model()
    scip.addObjoffset(model.sign * model.offset)
    if model.sign < 0:
        scip.setMaximize()

    def decode(value: Callable[[Any], float]) -> Solution:
        values = np.clip([value(variable) for variable in variables], model.lower, model.upper)
        return named(model, cleaned(values, model.integer))

    return CompactModel(scip, decode)


def find_solution(run: Run, model: LinearModel) -> None:
    """Let SCIP search for a short while, until it has a solution."""
    with closing(_steps(run, model, lambda search: 1.0)) as steps:
        for _ in islice(steps, _FIRST_TURNS):
            if run.solution is not None:
                return


def solve_without_blocks(run: Run, model: LinearModel) -> None:
    """SCIP takes turns with the heuristics."""
    if not model.is_steep:
        improving = solve_sub_mips(run, model, None, _WITHOUT_TREE)
        proving = _steps(run, model, lambda search: 1.0)
        beams = Task("beam search", search_beams(run, model, _WITHOUT_TREE.share), due=_TURN_WORK)
        take_turns(run, [Task("compact model", proving, 1.0), beams, Task("sub-MIPs", improving)])
    if not run.stopped:  # it has remedies for difficult numbers
        solve_compact(run)


def improve_beside_tree(run: Run, structure: Structure) -> Iterator[Step]:
    pace = _BESIDE_QUICK_TREE if _suits_the_tree(structure) else _BESIDE_SLOW_TREE
    return solve_sub_mips(run, without_copies(structure.model), structure, pace)


def search_compact(run: Run, structure: Structure) -> Generator[Step, None, None]:
    """Take turns with the tree, and ask for most of the time while having the better bound.

    The caller takes the first step before the tree starts, for a first solution.
    """
    model = without_copies(structure.model)
    size, tree_is_quick = model.matrix.nnz, _suits_the_tree(structure)
    # SCIP has to search the mirror images of merged blocks, so it seldom catches up there.
    is_merged = 2 * len(structure.blocks) < structure.block_count

    def share(search: _Search) -> float:
        if is_merged or run.round_up(search.bound) < run.lower:
            return _TRAILING
        if tree_is_quick:  # it soon passes the bound of SCIP's root, so that is no reason to lead
            return _LEVEL if search.nodes else 2 * _TRAILING
        return _LEADING if search.work < 2 * search.work_to_bound else _LEVEL

    head_start = min(_HEAD_START * size, _LONGEST_HEAD_START) if tree_is_quick else 0.0
    with closing(_steps(run, model, share)) as steps:
        if size > _LARGE:
            _offer(run, model, rounded_points(run, model))
            head_start = max(head_start, _LARGE_HEAD_START * size)
        yield from islice(steps, 1) if size <= _SMALL or not head_start else [Step(work=0.0)]
        yield Step(work=0.0, wait=head_start)
        yield from steps


def _suits_the_tree(structure: Structure) -> bool:
    """Whether most blocks are merged, or else have short columns and compiled pricers."""
    by_scip, count = sum(not block.oracle for block in structure.blocks), structure.block_count
    return 2 * by_scip < count and len(structure.linking_rows) <= _LONG_COLUMN * count


def _steps(
    run: Run, model: LinearModel, share: Callable[["_Search"], float]
) -> Generator[Step, None, None]:
    return in_steps(_Search(run, model, share).solve)


class _Search(Heur):
    """SCIP on the whole model. As one of its heuristics, this ends a turn between two LPs."""

    def __init__(self, run: Run, linear: LinearModel, share: Callable[["_Search"], float]) -> None:
        self._run, self._linear, self._share = run, linear, share
        self._limit, self._solutions, self._root_iterations, self._reported = math.inf, 0, 0, 0.0
        self.nodes, self.work, self.bound = 0, 0.0, -math.inf
        self.work_to_bound = 0.0
        """The work up to the last rise of its own bound."""

    def solve(self, pause: Callable[[Step], None]) -> None:
        run, status, self._pause = self._run, "unknown", pause
        with until_stopped(run):
            scip, self._variables, self._scale = self._linear.to_conditioned_model()
            try:
                self._configure(scip)
                self._guard.optimize(run)
                self._report()
                status = self._conclude()
            finally:
                scip.free()
        if status == "infeasible" and run.solution is None and not run.stopped:
            solve_compact(run)  # it takes a second look

    def heurexec(self, timing: int, is_infeasible: bool) -> dict[str, Any]:
        self._guard.call(self._take_stock)
        return {"result": SCIP_RESULT.DIDNOTRUN}

    def _configure(self, scip: Any) -> None:
        scip.setParam("randomization/randomseedshift", int(self._run.rng.integers(2**20)))
        if self._linear.matrix.nnz > _LARGE:
            scip.setPresolve(SCIP_PARAMSETTING.FAST)
            scip.setSeparating(SCIP_PARAMSETTING.FAST)
        timing = SCIP_HEURTIMING.BEFORENODE | SCIP_HEURTIMING.DURINGLPLOOP
        scip.includeHeur(self, "turns", "shares the time", "t", timingmask=timing)
        self._guard = Guard(scip)

    def _take_stock(self) -> None:
        run, scip, scale = self._run, self.model, self._scale
        self._report()
        if (work := self.work - self._reported) >= _TURN_WORK:
            self._reported = self.work
            self._pause(Step(work=work, share=self._share(self)))
        if (value := (run.upper - scale.offset) / scale.unit) < scip.getPrimalbound():
            scip.setObjlimit(value)
            self._limit = value
        if run.stopped:
            self._guard.interrupt()

    def _report(self) -> None:
        """Offer SCIP's best solution, prove its bound, and count its work."""
        run, scip, size = self._run, self.model, self._linear.matrix.nnz
        if (solutions := scip.getNBestSolsFound() if scip.getNSols() else 0) != self._solutions:
            self._solutions = solutions
            _offer(run, self._linear, best_points(scip, self._variables, self._linear, 1))
        nodes = scip.getNTotalNodes()
        self._root_iterations = scip.getNLPIterations() if nodes == 1 else self._root_iterations
        self.work = _PRESOLVING * size + _ROOT_ITERATION * self._root_iterations
        self.work += _FULL_EFFORT * scip_work(scip, size)
        # SCIP has not looked above its limit.
        if abs(bound := min(scip.getDualbound(), self._limit)) < scip.infinity():
            if (bound := self._scale.safe_bound(bound)) > self.bound:
                self.bound, self.work_to_bound = bound, self.work
            run.prove(bound)
        if nodes > self.nodes + 1:  # one counts once it is left, so a limit of 1 solves the root
            run.count(nodes=nodes - self.nodes - 1)
            self.nodes = nodes - 1

    def _conclude(self) -> str:
        """SCIP calls a model with nothing below its limit infeasible."""
        run, scip = self._run, self.model
        if (status := str(scip.getStatus())) in ("optimal", "infeasible"):
            best = min(math.inf if status == "infeasible" else scip.getDualbound(), self._limit)
            if best < math.inf and self._scale.is_optimum(run, best):
                run.prove(math.inf)
            run.count(nodes=scip.getNTotalNodes() - self.nodes)
        return status


def _offer(run: Run, model: LinearModel, points: Iterable[Floats]) -> None:
    for values in points:
        if (solution := checked(run, model, values)) is not None:
            run.offer(solution)
