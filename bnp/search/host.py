"""What runs on a cluster's worker.

A node solver cannot be sent, as it holds compiled state and SCIP models. So a worker runs the
solve's method itself, up to the search in question, and keeps the solver that it meets there.
"""

import hashlib
import importlib.util
import math
import os
import pickle
import socket
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import cloudpickle

from bnp.base.errors import InputError
from bnp.data.problem import Problem
from bnp.data.result import Solution
from bnp.data.run import Run
from bnp.search.node import NodeSolver
from bnp.search.session import Session
from bnp.search.worker import Order, Report, carry_out

# An executor cannot tell a worker that the search is over, so a host ends when no order comes.
_STARTING_LEASE = 5.0  # seconds, while it uses a core
_IDLE_LEASE = 60.0  # once it uses only memory
_PACKAGES = ("bnp", "branching", "pricers", "problems")


@dataclass(frozen=True, kw_only=True)
class Setup:
    """All that a worker needs once."""

    problem: Problem
    method: str
    seed: int
    key: str
    """Of the search."""
    solution: Solution | None
    lower: float
    exact: bool
    memory: Any
    memos: dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class Answer:
    worker: str
    lacks_setup: bool = False
    is_ready: bool = False
    report: Report = field(default_factory=Report)
    error: BaseException | None = None
    outcome: tuple[Solution | None, float] | None = None
    """The solution and the bound, if the method returned without meeting the search."""


@cache
def release() -> str:
    """Return the version, with a digest of the source: nodes mean the same only if that is."""
    digest = hashlib.sha256()
    for package in _PACKAGES:
        spec = importlib.util.find_spec(package)
        for folder in (spec.submodule_search_locations or ()) if spec else ():
            for path in sorted(Path(folder).rglob("*.py"), key=Path.as_posix):
                digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return f"{version('bnp')} ({digest.hexdigest()[:8]})"


def serve(
    wanted: str, token: str, serial: int, setup: bytes | None, order: bytes | None
) -> tuple[str, bytes]:
    """Return this release and an `Answer`. No order ends the search's hosts in this process.

    Every release must keep this name and signature, so that it can refuse the others. The
    serial number keeps Dask from taking two calls for the same.
    """
    if wanted != release():
        return release(), b""
    known = [host for (search, _), host in list(_hosts.items()) if search == token]
    if order is None:
        for host in known:
            host.run._stop("interrupted")
        return wanted, b""
    name = f"{socket.gethostname()} {os.getpid()} {threading.get_ident()}"
    answer = Answer(worker=name)
    try:
        if (own := _hosts.get((token, name))) is None:
            if (setup := setup or next((host.setup for host in known), None)) is None:
                return wanted, cloudpickle.dumps(replace(answer, lacks_setup=True))
            own = _Host((token, name), setup)
        answer = own.answer(answer, pickle.loads(order))
        return wanted, cloudpickle.dumps(answer)
    except Exception as error:
        return wanted, cloudpickle.dumps(Answer(worker=name, error=_portable(error)))


def cancellation() -> Callable[[], bool]:
    """Return a test of whether this thread's Dask task has been cancelled, if it runs one."""
    with suppress(KeyError, ValueError, AttributeError):
        worker = sys.modules["distributed"].get_worker()
        task = worker.state.tasks[worker.get_current_task()]
        return lambda: task.state in ("cancelled", "released", "forgotten")
    return lambda: False


class _LeasedRun(Run):
    """Stops when its lease runs out. The clock stands still while kernels compile."""

    expiry = _STARTING_LEASE

    @property
    def stopped(self) -> bool:
        if self._clock.seconds > self.expiry:
            self._stop("interrupted")
        return super().stopped


class _Host(Session):
    """One search on one of the executor's threads. The method waits on a thread of its own."""

    run: _LeasedRun

    def __init__(self, place: tuple[str, str], setup: bytes) -> None:
        try:
            given: Setup = pickle.loads(setup)
        except Exception as error:
            raise InputError(f"executor: a worker cannot load the problem: {error}") from None
        super().__init__(_LeasedRun(given.problem, seed=given.seed), given.method, is_worker=True)
        self.setup, self._place, self._given, self.run._session = setup, place, given, self
        self.memos = given.memos
        self._met: tuple[Run, NodeSolver] | None = None
        self._error: Exception | None = None
        self._has_started, self._is_busy = threading.Event(), threading.Lock()
        _hosts[place] = self
        threading.Thread(target=self._start, name="bnp-host", daemon=True).start()

    def answer(self, answer: Answer, order: Order) -> Answer:
        run, is_cancelled = self.run, cancellation()
        with self._is_busy:
            run.expiry = math.inf
            try:
                if not self._has_started.wait(order.seconds):
                    return answer
                if self._error is not None:
                    raise self._error
                if self._met is None:
                    is_whole = run._reason != "interrupted"
                    return replace(answer, outcome=(run.solution, run.lower) if is_whole else None)
                run._renew(order.time_limit, order.nodes)
                return replace(
                    answer, is_ready=True, report=carry_out(order, *self._met, is_cancelled)
                )
            finally:
                run.expiry = run._clock.seconds + (_IDLE_LEASE if self._met else _STARTING_LEASE)

    def serve(self, key: str, run: Run, new_solver: Callable[[Run], NodeSolver]) -> None:
        if key != self._given.key or self.run.stopped:
            return
        solver = new_solver(run)
        if self._given.memory is not None:
            solver.recall(self._given.memory)
        self._met, self.run.expiry = (run, solver), self.run._clock.seconds + _IDLE_LEASE
        self._has_started.set()
        self._wait_for_the_end()

    def _start(self) -> None:
        run, given = self.run, self._given
        try:
            with run._clock.watching():
                run.exact = given.exact
                if given.solution is not None:
                    run.offer(given.solution)
                run.prove(given.lower)
                run.problem.methods()[given.method](run)
        except Exception as error:
            self._error = error
        self._has_started.set()
        self._wait_for_the_end()
        del _hosts[self._place]

    def _wait_for_the_end(self) -> None:
        run = self.run
        while True:
            with self._is_busy:
                if run._reason == "interrupted" or run._clock.seconds > run.expiry:
                    run._reason, self._met = "interrupted", None
                    return
            time.sleep(0.2)


_hosts: dict[tuple[str, str], _Host] = {}


def _portable(error: Exception) -> BaseException:
    """Return an exception that survives the journey, with the worker's traceback as a note."""
    trace = "".join(traceback.format_exception(error))
    try:
        copy: BaseException = pickle.loads(cloudpickle.dumps(error))
    except Exception:
        copy = RuntimeError(f"{type(error).__name__}: {error}")
    if not isinstance(error, InputError):
        copy.add_note(f"On a worker:\n{trace}")
    return copy
