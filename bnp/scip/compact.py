"""The `compact` method: a problem's ordinary MIP, solved by SCIP."""

import math
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from typing import Any

from pyscipopt import Model

from bnp.base.errors import InvalidSolution
from bnp.data.result import Solution
from bnp.data.run import Run
from bnp.scip.callbacks import Observer
from bnp.scip.conditioning import CostScale, cap_costs, condition
from bnp.scip.linear import Reading
from bnp.scip.models import make_safe, until_stopped

SHORT_OF_PROOF = "SCIP's tolerances are too coarse to prove an optimum with these numbers"
_LEAKING = 2.0**12  # a big M from here on, times SCIP's tolerance, fails a checker
_STRICT = 1e-8  # a tenth of the finest checker's tolerance, and ten times what SCIP takes for 0
_DEAREST = 2.0**6  # over the incumbent's cost: where costs are capped if they spoil a proof
_STALLED = 200  # nodes without a better solution, after which the bound gets its turn


@dataclass(frozen=True)
class CompactModel:
    """A problem as a pyscipopt model, with the problem's own objective and sense."""

    model: Model
    decode: Callable[[Callable[[Any], float]], Solution]
    """Builds a solution, given a function from a variable to its value."""


def solve_compact(run: Run) -> None:
    """The `compact` method: hand the problem's compact model to SCIP."""
    _solve(run, run.problem.compact_model)


def solve_copy(run: Run, compact: CompactModel) -> None:
    """Solve a linear model as the `compact` method does, but leave it as it was."""
    reading = Reading(compact.model)

    def copy() -> CompactModel:
        model, variables = reading.linear.to_model()  # it minimises the run's cost
        model.addObjoffset(reading.offset)
        return CompactModel(
            model, lambda value: compact.decode(lambda x: value(variables[reading.position(x)]))
        )

    _solve(run, copy)


def _solve(run: Run, build: Callable[[], CompactModel]) -> None:
    with run.part("compact model"), ExitStack() as models, until_stopped(run):

        def new() -> CompactModel:
            compact = build()
            models.callback(compact.model.free)
            make_safe(compact.model)
            return compact

        compact = new()
        if run.stopped:
            return
        first = _CompactSolve(run, compact, scale := condition(compact.model))
        if scale.is_relaxed:
            _solve_steep(run, first, _CompactSolve(run, new(), scale=None))
            return
        first.search()
        if not (first.best_is_valid or run.stopped):
            # A binary variable at a millionth may have opened a big M. An indicator rules that out.
            compact = new()
            if (scale := condition(compact.model, _LEAKING)).is_relaxed:
                _CompactSolve(run, compact, scale).search()
        if first.has_optimum and not run.stopped:
            _solve_strictly(run, new())
            first.conclude()
        if not run.stopped and first.has_costs_over(dearest := _DEAREST * abs(run.upper)):
            cap_costs((compact := new()).model, dearest)
            _solve_strictly(run, compact)
            first.conclude()


def _solve_strictly(run: Run, compact: CompactModel) -> None:
    """SCIP's usual tolerance lets in solutions that a checker refuses, or finds dearer."""
    compact.model.setParam("numerics/feastol", _STRICT)
    _CompactSolve(run, compact, condition(compact.model)).search()


def _solve_steep(run: Run, relaxed: "_CompactSolve", stated: "_CompactSolve") -> None:
    """Bounds come from the relaxation alone. The model as it was stated adds solutions."""
    stated.search(stalled=_STALLED)
    if not run.stopped:
        relaxed.search()
    if not run.stopped:
        run.message = SHORT_OF_PROOF
        if stated.has_stalled:
            stated.search()


class _CompactSolve:
    """Without a scale, it takes SCIP's solutions and believes none of its bounds."""

    def __init__(self, run: Run, compact: CompactModel, scale: CostScale | None) -> None:
        self._run, self._model, self._decode = run, compact.model, compact.decode
        self._scale = scale
        self._solutions = self._nodes = 0
        self.best_is_valid = True
        self._model.setParam("randomization/randomseedshift", int(run.rng.integers(2**20)))
        self._observer = Observer(self._model, run, self._observe)

    @property
    def has_stalled(self) -> bool:
        return bool(self._model.getStatus() == "stallnodelimit")

    @property
    def has_optimum(self) -> bool:
        return bool(self._model.getStatus() == "optimal")

    def has_costs_over(self, size: float) -> bool:
        return self._scale is not None and self._scale.largest > size > 0

    def search(self, stalled: int = -1) -> None:
        if self._scale is None:
            self._model.setParam("limits/stallnodes", stalled)
        self._observer.guard.optimize(self._run)
        self._observe()
        self.conclude()

    def conclude(self) -> None:
        """Prove what follows from SCIP's verdict. Its value may be met by another's solution."""
        run, model = self._run, self._model
        if self._scale is None:
            return
        if model.getStatus() == "infeasible":
            if run.solution is None:
                run.infeasible("the compact model has no solution")
        elif model.getStatus() == "optimal" and run.lower < math.inf:
            if self._scale.is_optimum(run, model.getObjVal()):
                run.prove(math.inf)
            else:
                run.message = SHORT_OF_PROOF

    def _observe(self) -> None:
        run, model = self._run, self._model
        if model.getNSols() and model.getNBestSolsFound() != self._solutions:
            self._solutions, best = model.getNBestSolsFound(), model.getBestSol()
            self.best_is_valid = False
            with suppress(InvalidSolution):  # SCIP accepts a capacity exceeded by a millionth
                self._offer(self._decode(lambda variable: model.getSolVal(best, variable)))
                self.best_is_valid = True
        if self._scale and abs(bound := model.getDualbound()) < model.infinity():
            run.prove(self._scale.safe_bound(bound))
        if (nodes := model.getNTotalNodes()) > self._nodes:
            run.count(nodes=nodes - self._nodes)
            self._nodes = nodes

    def _offer(self, solution: Solution) -> None:
        run, sign = self._run, -1 if self._run.problem.maximize else 1
        # One that beats the relaxation's bound owes that to the tolerance of a steep row.
        if self._scale or sign * run.problem.evaluate(solution) >= run.lower:
            run.offer(solution)
