"""The `compact` method: a problem's ordinary MIP, solved by SCIP."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from pyscipopt import Model

from bnp.errors import InvalidSolution
from bnp.result import Solution
from bnp.run import Run
from bnp.scip.callbacks import Observer
from bnp.scip.conditioning import condition

SHORT_OF_PROOF = "SCIP's tolerances are too coarse to prove an optimum with these numbers"


@dataclass(frozen=True)
class CompactModel:
    """A problem as a pyscipopt model, with the problem's own objective and sense."""

    model: Model
    decode: Callable[[Callable[[Any], float]], Solution]
    """Builds a solution, given a function from a variable to its value."""


def solve_compact(run: Run) -> None:
    """The `compact` method: hand the problem's compact model to SCIP."""
    with run.part("compact model"):
        compact = run.problem.compact_model()
        try:
            if not run.stopped:
                _CompactSolve(run, compact).finish()
        finally:
            compact.model.free()


class _CompactSolve:
    def __init__(self, run: Run, compact: CompactModel) -> None:
        self._run, self._model, self._decode = run, compact.model, compact.decode
        self._scale = condition(compact.model)
        self._solutions = self._nodes = 0
        self._best_is_valid = True

    def finish(self) -> None:
        run, model = self._run, self._model
        model.setParam("randomization/randomseedshift", int(run.rng.integers(2**20)))
        Observer(model, run, self._observe).guard.optimize(run)
        self._observe()
        if model.getStatus() == "infeasible":
            if run.solution is None:
                run.infeasible("the compact model has no solution")
        elif model.getStatus() == "optimal":
            if self._best_is_valid and self._scale.is_optimum(run, model.getObjVal()):
                run.prove(math.inf)
            else:
                run.message = SHORT_OF_PROOF

    def _observe(self) -> None:
        run, model = self._run, self._model
        if model.getNSols() and model.getNBestSolsFound() != self._solutions:
            self._solutions, best = model.getNBestSolsFound(), model.getBestSol()
            self._best_is_valid = False
            with suppress(InvalidSolution):  # SCIP accepts a capacity exceeded by a millionth
                run.offer(self._decode(lambda variable: model.getSolVal(best, variable)))
                self._best_is_valid = True
        if abs(bound := model.getDualbound()) < model.infinity():
            run.prove(self._scale.safe_bound(bound))
        if (nodes := model.getNTotalNodes()) > self._nodes:
            run.count(nodes=nodes - self._nodes)
            self._nodes = nodes
