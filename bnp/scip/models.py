"""The one place that makes SCIP models, and ends their building when a run stops."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import wraps
from typing import Any

from pyscipopt import Model

from bnp.data.run import Run

_SAFE_SETTINGS = {
    # SCIP 10.0 crashes the process while it handles the symmetries of some small models.
    "misc/usesymmetry": 0,
}


def new_model(name: str = "model") -> Model:
    """Return an empty pyscipopt model, without the parts of SCIP that are known to crash."""
    model = _StoppableModel(name)
    make_safe(model)
    return model


def make_safe(model: Model) -> None:
    """Give the safe settings to a model, which may have been made elsewhere."""
    model.setParams(_SAFE_SETTINGS)


@contextmanager
def until_stopped(run: Run) -> Iterator[None]:
    """Leave a `with` block early if the run stops while the block works on a `new_model`.

    What the block has not yet assigned stays unassigned, so ask `run.stopped` after it.
    """
    outer, _builder.run = _builder.run, run
    try:
        with suppress(_Stopped):
            yield
    finally:
        _builder.run = outer


@contextmanager
def unstoppable() -> Iterator[None]:
    """Suspend `until_stopped`, since no exception may pass through SCIP's callbacks."""
    outer, _builder.run = _builder.run, None
    try:
        yield
    finally:
        _builder.run = outer


class _Stopped(BaseException):
    """No `except Exception` in a user's model may swallow it."""


class _Builder(threading.local):
    run: Run | None = None


_builder = _Builder()


def _stoppable(method: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(method)
    def checked(*arguments: Any, **keywords: Any) -> Any:
        if (run := _builder.run) is not None and run.stopped:
            raise _Stopped
        return method(*arguments, **keywords)

    return checked


class _StoppableModel(Model):
    """Every loop that builds, reads or restates a model calls one of these methods."""

    addVar = _stoppable(Model.addVar)
    addCons = _stoppable(Model.addCons)
    getConsVals = _stoppable(Model.getConsVals)
