"""Running SCIP on a model: silently, within a run's time, and only until the run stops."""

import ctypes
import math
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache

import pyscipopt
from pyscipopt import SCIP_STAGE, Model

from bnp.data.run import Run
from bnp.scip.models import unstoppable

_TICK = 0.05  # seconds between looks at the runs


def optimize_model(run: Run, model: Model, seconds: float = math.inf) -> str:
    """Solve a pyscipopt model, or go on solving it, and return SCIP's status.

    It prints nothing, and returns when the run stops or after `seconds`, even from a long LP.
    The status is "unknown" if SCIP gave up on an LP. Its solutions and its bound then still hold.
    """
    model.hideOutput()
    model.setParam("misc/catchctrlc", False)  # SCIP's handler writes to standard output
    spent = 0.0 if model.getStage() == SCIP_STAGE.PROBLEM else model.getSolvingTime()
    model.setParam("limits/time", min(spent + min(seconds, run.seconds_left), model.infinity()))
    _watcher.add(run, model)
    try:
        with unstoppable():
            model.optimizeNogil()
    except Exception as error:  # pyscipopt has no class for numerical failure
        if "error in LP solver" not in str(error):
            raise
    finally:
        _watcher.remove(model)
    return str(model.getStatus())


class _Watcher:
    """A thread that interrupts the solves of stopped runs. It ends when there are none to watch."""

    def __init__(self) -> None:
        self._solves: dict[int, tuple[Run, Model]] = {}
        self._lock = threading.Lock()  # while it is held, no watched model can be freed
        self._thread: threading.Thread | None = None

    def add(self, run: Run, model: Model) -> None:
        with self._lock:
            self._solves[id(model)] = run, model
            if self._thread is None or not self._thread.is_alive():  # none lives on after a fork
                self._thread = threading.Thread(target=self._watch, name="bnp-watch", daemon=True)
                self._thread.start()

    def remove(self, model: Model) -> None:
        with self._lock:
            del self._solves[id(model)]

    def _watch(self) -> None:
        # A solve first gets a tick to stop at its own next step, which keeps a run repeatable.
        overdue: set[int] = set()
        while True:
            time.sleep(_TICK)
            with self._lock:
                if not self._solves:
                    self._thread = None
                    return
                stopped = {key for key, (run, _) in self._solves.items() if run.stopped}
                for key in stopped & overdue:
                    _interrupt(self._solves[key][1])
                overdue = stopped


_watcher = _Watcher()


def _interrupt(model: Model) -> None:
    if model.getStage() in (SCIP_STAGE.PRESOLVING, SCIP_STAGE.SOLVING):
        with suppress(Exception):  # the stage may just have changed; the next tick tries again
            model.interruptSolve()
            _lp_interrupter()(model)


@cache
def _lp_interrupter() -> Callable[[Model], object]:
    """Return SCIPinterruptLP, which pyscipopt does not wrap. Without it an LP runs to its end."""
    address_in = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", ctypes.pythonapi)
    )
    try:
        interrupt = ctypes.PyDLL(pyscipopt.scip.__file__).SCIPinterruptLP
    except (OSError, AttributeError):
        return lambda model: None
    interrupt.argtypes = ctypes.c_void_p, ctypes.c_uint
    return lambda model: interrupt(address_in(model.to_ptr(False), b"scip"), True)
