"""Running Python inside a SCIP solve, without losing its exceptions or the run's limits."""

from collections.abc import Callable
from typing import Any

from pyscipopt import SCIP_EVENTTYPE, SCIP_STAGE, Eventhdlr, Model

from bnp.data.run import Run
from bnp.scip.optimizing import optimize_model

_EVENTS = (
    SCIP_EVENTTYPE.BESTSOLFOUND
    | SCIP_EVENTTYPE.NODESOLVED
    | SCIP_EVENTTYPE.LPEVENT
    | SCIP_EVENTTYPE.PRESOLVEROUND
)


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
        self.interrupt()
        return otherwise

    def interrupt(self) -> None:
        """End the solve. While SCIP sets up its tree that is an error, so the next step does."""
        if self._model.getStage() != SCIP_STAGE.INITSOLVE:
            self._model.interruptSolve()

    def optimize(self, run: Run) -> None:
        """Solve, or go on solving, within the run's time."""
        optimize_model(run, self._model)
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
            self.guard.interrupt()
