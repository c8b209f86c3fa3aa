"""Workers behind any `concurrent.futures` executor, such as that of a Dask cluster.

An executor does not say how many workers it has, nor which one gets a task. So each answer names
its worker, a few more orders are kept under way than workers have answered, and a worker that
lacks the instance says so.
"""

import itertools
import math
import pickle
import time
import uuid
from concurrent.futures import Executor, Future, wait
from typing import Any

import cloudpickle

from bnp.base.errors import InputError
from bnp.inputs.notes import note
from bnp.search import host
from bnp.search.crew import Budgets
from bnp.search.session import Session
from bnp.search.worker import Order, Report

_SILENCE = 10.0  # seconds after which a worker no longer counts
_SPARE = 0.25  # orders for each worker that wait in the executor, or find new workers
_PROBE = Order(entries=[], seconds=0.5, nodes=1, solution=None, upper=math.inf, lower=-math.inf)
_FAREWELL = 0.2  # seconds to wait for the last tasks: Dask logs errors if its client closes on them
_MOST_FAILURES = 100  # in a row, before the search goes on without the executor


class Cluster:
    budgets = Budgets(head_start=0.05, shortest=0.1, longest=2.0)

    def __init__(self, session: Session, key: str, memory: Any) -> None:
        assert session.executor is not None
        self._session, self._executor, run = session, session.executor, session.run
        session.executor = None
        setup = host.Setup(
            problem=session.problem,
            method=session.method,
            seed=session.seed,
            key=key,
            solution=run.solution,
            lower=run.lower,
            exact=run.exact,
            memory=memory,
            memos=session.memos,
        )
        self._token, self._setup = uuid.uuid4().hex, pickled(setup)
        self._setups_owed, self._failures = 1, 0
        self._heard: dict[str, tuple[float, bool]] = {}
        """When each worker last answered, and whether it was ready."""
        self._serial = itertools.count()
        self._probes: list[Future] = []

    def room(self) -> int:
        for probe in [probe for probe in self._probes if probe.done()]:
            self._probes.remove(probe)
            self.report(probe)
        lately = time.monotonic() - _SILENCE
        ready = [is_ready for when, is_ready in self._heard.values() if when > lately]
        self._session.workers = sum(ready)
        if self._failures >= _MOST_FAILURES:
            return 0
        room = max(2, len(ready) + 1 + int(_SPARE * len(ready)))
        while not any(ready) and len(self._probes) < room:
            self._probes.append(self.submit(_PROBE))
        return room if any(ready) else 0

    def submit(self, order: Order) -> Future:
        setup = self._setup if self._setups_owed else None
        self._setups_owed = max(0, self._setups_owed - 1)
        return self._send(setup, pickled(order))

    def report(self, future: Future) -> Report:
        if future.cancelled() or not future.done():
            return Report()
        if (error := future.exception()) is not None:
            if isinstance(error, ImportError | AttributeError) or "deserializ" in str(error):
                raise _other_version(f"cannot run this one ({error!s:.200})")
            self._failures += 1
            if self._failures == _MOST_FAILURES:
                note(
                    f"the search goes on without the executor, which keeps failing: {error!r:.200}"
                )
            return Report()
        release, content = future.result()
        if release != host.release():
            raise _other_version(f"has {release}")
        answer: host.Answer = pickle.loads(content)
        if answer.error is not None:
            raise answer.error
        if answer.outcome is not None:
            self._session.outcomes.append(answer.outcome)
            self._failures = _MOST_FAILURES
        elif answer.report.work and self._failures < _MOST_FAILURES:
            self._failures = 0
        self._setups_owed += answer.lacks_setup
        self._heard[answer.worker] = time.monotonic(), answer.is_ready
        return answer.report

    def recall(self, order: Order) -> None:
        """Only cancelling reaches a worker, and then its work is lost."""

    def close(self) -> None:
        for probe in self._probes:
            probe.cancel()
        wait([self._send(None, None) for _ in self._heard], _FAREWELL)
        self._session.executor, self._session.workers = self._executor, 0

    def _send(self, setup: bytes | None, order: bytes | None) -> Future:
        arguments = host.release(), self._token, next(self._serial), setup, order
        try:
            return self._executor.submit(host.serve, *arguments)
        except Exception as error:  # it is broken, or has been shut down
            (failed := Future[Any]()).set_exception(error)
            return failed


def check_executor(executor: Executor, problem: Any) -> None:
    """Fail before the solve, not when its first long search needs the workers."""
    if not isinstance(executor, Executor):
        hint = ": call its get_executor()" if hasattr(executor, "get_executor") else ""
        kind = type(executor).__name__
        raise InputError(f"executor: expected a concurrent.futures.Executor, got {kind}{hint}")
    pickled(problem)


def pickled(value: Any) -> bytes:
    """Protocol 5 keeps arrays read-only, which is how the kernels were compiled for them."""
    try:
        return bytes(cloudpickle.dumps(value, protocol=5))
    except Exception as error:
        raise InputError(f"executor: the problem cannot be sent to a worker: {error}") from None


def _other_version(what: str) -> InputError:
    return InputError(
        f"executor: this is bnp {host.release()}, but a worker {what}. "
        "Install the same version on the scheduler and on every worker"
    )
