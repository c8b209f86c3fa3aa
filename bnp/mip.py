"""Ordinary MIPs in SCIP: the `compact` method, and what sub-MIPs share with it."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from pyscipopt import SCIP_EVENTTYPE, Eventhdlr, Model

from bnp.conditioning import condition
from bnp.errors import InvalidSolution
from bnp.result import Solution
from bnp.run import Run

SHORT_OF_PROOF = "SCIP's tolerances are too coarse to prove an optimum with these numbers"

_EVENTS = (
    SCIP_EVENTTYPE.BESTSOLFOUND
    | SCIP_EVENTTYPE.NODESOLVED
    | SCIP_EVENTTYPE.LPEVENT
    | SCIP_EVENTTYPE.PRESOLVEROUND
)


@dataclass(frozen=True)
class CompactModel:
    """A problem as a pyscipopt model, with the problem's own objective and sense."""

    model: Model
    decode: Callable[[Callable[[Any], float]], Solution]
    """Builds a solution, given a function from a variable to its value."""


class Guard:
    """Carries an exception out of SCIP's callbacks, which would print it and go on."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._error: BaseException | None = None

    def call(self, function: Callable[[], Any], otherwise: Any = None) -> Any:
        if self._error is None:
            try:
                return function()
            except BaseException as error:
                self._error = error
        self._model.interruptSolve()
        return otherwise

    def optimize(self, run: Run) -> None:
        """Solve, or go on solving, within the run's time."""
        model = self._model
        model.hideOutput()
        model.setParam("misc/catchctrlc", False)  # SCIP's handler writes to standard output
        if run.seconds_left < model.infinity():
            model.setParam("limits/time", model.getSolvingTime() + run.seconds_left)
        model.optimizeNogil()
        if self._error is not None:
            raise self._error


class Observer(Eventhdlr):
    """Calls a function at each step of a MIP solve, and ends the solve when the run stops."""

    def __init__(self, model: Model, run: Run, observe: Callable[[], None]) -> None:
        self.guard, self._run, self._observe = Guard(model), run, observe
        model.includeEventhdlr(self, "bnp", "reports progress")

    def eventinit(self) -> None:
        self.model.catchEvent(_EVENTS, self)

    def eventexec(self, event: Any) -> None:
        self.guard.call(self._observe)
        if self._run.stopped:
            self.model.interruptSolve()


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
