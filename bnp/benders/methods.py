"""The relaxed phase, and the exact and the heuristic integer phase."""

import math
from collections.abc import Iterable
from contextlib import closing
from typing import Any

import numpy as np

from bnp.base.errors import InputError
from bnp.benders.extra import ExtraCuts
from bnp.benders.search import Completion, Search
from bnp.colgen.columns import Floats
from bnp.data.problem import CompactModel
from bnp.data.run import Run
from bnp.inputs import flag, whole
from bnp.scip.compact import SHORT_OF_PROOF, solve_copy
from bnp.scip.models import until_stopped

_TOWARDS_MASTER = 0.3  # where cuts are sought, on the way from the core to the master's optimum
_RELAXED_GAIN, _RELAXED_PATIENCE = 1e-4, 15  # the relaxed phase ends when it gains less for so long
_ROUNDING_PERIOD = 10  # relaxed iterations between extra cuts
_HEURISTIC_NODES = 100  # for each master and each integer subproblem of the heuristic
_COMPLETIONS = 5  # integer subproblems in each of its iterations


def solve_benders(
    run: Run, compact: CompactModel, master: Iterable[Any], *, extra_cuts: bool = True
) -> None:
    """Solve a linear model exactly by Benders decomposition. The model is left as it was.

    Args:
        run: Receives the bounds and the solutions.
        compact: The model, with the problem's objective, and how to read a solution from it.
        master: The master's variables. If any other variable is integer, these must be binary.
        extra_cuts: Whether to add cuts at rounded, slope-scaled, intermediate and neighbouring
            master solutions, which saves integer iterations.
    """
    extra_cuts = flag("extra_cuts", extra_cuts)
    with until_stopped(run), closing(Search(run, compact, master)) as search:
        if search.subproblem.linear.integer.any() and not search.master.binary.all():
            raise InputError("master: must be binary, or else hold every integer variable")
        if not search.is_steep:
            extra = ExtraCuts(search) if extra_cuts else None
            _relaxed_phase(search, extra)
            with run.part("integer phase"):
                while not run.stopped and _exact_iteration(search, extra):
                    pass
        if not run.stopped:  # cuts are too inexact for these numbers
            solve_copy(run, compact)


def solve_benders_heuristic(
    run: Run,
    compact: CompactModel,
    master: Iterable[Any],
    *,
    complete: Completion | None = None,
    patience: int = 20,
) -> None:
    """Search a linear model by the Benders metaheuristic of Boschetti and Maniezzo (2009).

    Master and integer subproblem are solved heuristically, and the subproblem's LP relaxation
    gives the cuts. The bound comes from dual bounds alone, so it holds.

    Args:
        run: Receives the bounds and the solutions.
        compact: The model, with the problem's objective, and how to read a solution from it.
        master: The master's variables.
        complete: Builds a solution from the values of `master`, in their order, or returns None.
            Without it, SCIP searches the subproblem for a few nodes.
        patience: Stop after this many iterations without a better solution.
    """
    patience = whole("patience", patience, least=1)
    with (
        until_stopped(run),
        closing(Search(run, compact, master, _HEURISTIC_NODES, complete)) as search,
    ):
        extra = ExtraCuts(search)
        _relaxed_phase(search, extra)
        with run.part("integer phase"):
            _complete_best(search)
            idle = 0
            while idle < patience and not run.stopped:
                before = run.upper
                if not _heuristic_iteration(search, extra):
                    break
                idle = 0 if run.upper < before else idle + 1


def _relaxed_phase(search: Search, extra: ExtraCuts | None) -> None:
    """Cut the master's LP relaxation (McDaniel and Devine, 1977).

    Its optimum jumps about, so cuts are sought between it and a point that follows it slowly
    (Ben-Ameur and Neto, 2007).
    """
    run, master, subproblem = search.run, search.master, search.subproblem
    with run.part("relaxed phase"):
        middle = inner = search.core
        for corner in (master.linear.upper, master.linear.lower):
            if (cuts := subproblem.cuts(corner)) and cuts.feasible:
                master.add(cuts, corner)
                middle = inner = corner
                break
        best, idle, iteration, point = -math.inf, 0, 0, None
        while idle < _RELAXED_PATIENCE and not run.stopped and (found := master.solve_relaxed()):
            run.count(iterations=1)
            bound, point = found
            search.prove(bound)
            best, idle = (
                (bound, 0) if bound - _RELAXED_GAIN * abs(bound) > best else (best, idle + 1)
            )
            between = inner + _TOWARDS_MASTER * (point - inner)
            if (cuts := subproblem.cuts(between)) and cuts.feasible:
                inner = between
            if not (cuts and master.add(cuts, point)) and not (
                (cuts := subproblem.cuts(point)) and master.add(cuts, point)
            ):
                break
            if extra and (iteration := iteration + 1) % _ROUNDING_PERIOD == 0:
                extra.from_fractional(point)
        search.core = inner + 0.1 * (middle - inner)
        if extra and point is not None:
            extra.from_fractional(point)
            extra.around_best()


def _solve_master(search: Search) -> tuple[float, list[Floats]]:
    search.run.count(iterations=1)
    bound, points = search.master.solve(search.limit, search.nodes, search.prove)
    search.prove(bound)
    return bound, points


def _exact_iteration(search: Search, extra: ExtraCuts | None) -> bool:
    """Return whether another iteration can make progress."""
    bound, points = _solve_master(search)
    if search.run.stopped or bound >= search.limit or not points:
        return _fall_short(search)
    point = points[0]
    if search.is_new(point):
        search.visit(point)
        if extra:
            extra.from_integer(points)
        search.prove(bound)
    elif not search.master.binary.all():
        if not search.scale.is_optimum(search.run, bound):
            return _fall_short(search)
        search.prove(math.inf)
    elif point.tobytes() in search.waiting:
        if search.complete(point) < search.limit:  # SCIP's solution there failed the checker
            return _fall_short(search)
    else:  # its best solution has been offered, yet its cut is too flat or inexact to hold it off
        search.exclude(point, math.inf)
    return True


def _fall_short(search: Search) -> bool:
    if not search.run.stopped:
        search.run.message = SHORT_OF_PROOF
    return False


def _heuristic_iteration(search: Search, extra: ExtraCuts) -> bool:
    """Return whether the master still has points to offer."""
    bound, points = _solve_master(search)
    if search.run.stopped or bound >= search.limit:
        return False
    if points:
        if search.is_new(points[0]):
            search.visit(points[0])
        elif points[0].tobytes() not in search.waiting:
            search.exclude(points[0], math.inf)
        extra.from_integer(points)
    _complete_best(search)
    search.prove(bound)
    return True


def _complete_best(search: Search) -> None:
    for key in sorted(search.waiting, key=search.waiting.__getitem__)[:_COMPLETIONS]:
        if not search.run.stopped:
            search.complete(np.frombuffer(key))
