"""`solve`: runs a method on a thread of its own, and watches it from the caller's.

The caller's thread stays free for Ctrl-C, the log and the callback, so they stay live however
long a single LP or kernel call takes.
"""

import math
import os
import queue
import threading
import time
from collections.abc import Callable
from concurrent.futures import Executor
from copy import deepcopy
from dataclasses import replace
from numbers import Integral, Real
from typing import TextIO

from bnp.base.errors import InputError, InvalidSolution
from bnp.data.problem import Method, Problem
from bnp.data.result import Progress, Result, Solution
from bnp.data.run import Limits, Run
from bnp.inputs.files import FilePath
from bnp.outputs.log import Log, check_stream
from bnp.search.checkpoint import Checkpoint
from bnp.search.cluster import check_executor
from bnp.search.session import Session
from bnp.solving.signals import sigterm_interrupts

WORKER_NAME = "bnp-solve"
_TICK = 0.1  # seconds between looks at a silent method
_GRACE = 0.5  # seconds that a stopped method gets to return, before the result goes out without it
_SAVING_GRACE = 1.5  # further seconds, to give back its nodes for a checkpoint


def solve(
    problem: Problem,
    *,
    method: str = "auto",
    time_limit: float | None = None,
    gap: float = 0.0,
    node_limit: int | None = None,
    seed: int = 0,
    threads: int = 1,
    start: Solution | None = None,
    callback: Callable[[Progress], bool | None] | None = None,
    on_solution: Callable[[Result], None] | None = None,
    log: TextIO | None = None,
    checkpoint: FilePath | None = None,
    executor: Executor | None = None,
) -> Result:
    """Solve a problem, and return the best solution found with a bound on the optimum.

    Ctrl-C or SIGTERM ends the solve like a limit does: the result's reason is then "interrupted".

    Args:
        problem: An instance, such as a `problems.assignment.Assignment`.
        method: One of `problem.methods()`.
        time_limit: Seconds of wall time, not counting the compiling of kernels.
        gap: Stop when the objective is within this fraction of the bound.
        node_limit: Stop after this many nodes, over all trees.
        seed: On one thread, the same seed repeats a run exactly.
        threads: How many threads the compiled search may use.
        start: A solution to improve on, in the form of `Result.solution`.
        callback: Called on the caller's thread with each better solution or bound, and ten times
            a second between them. It stops the solve by returning True.
        on_solution: Called on the caller's thread with the result so far, when there is a better
            solution. It gets at most a fifth of the time, so it may see only the last of a burst.
        log: A stream, such as `sys.stderr`, for the live progress table.
        checkpoint: A file to go on from if it exists, and to keep the search in. The limits and
            the result's seconds and nodes count this call alone.
        executor: Spreads the search over its workers, such as a Dask client's `get_executor()`.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"problem: expected a bnp.Problem, got {type(problem).__name__}")
    methods = problem.methods()
    if method not in methods:
        raise InputError(f"method: {problem.name} has {', '.join(methods)}, but no {method!r}")
    limits = checked_limits(time_limit, gap, node_limit, seed, threads)
    if start is not None:
        try:
            problem.evaluate(start)
        except InvalidSolution as error:
            raise InvalidSolution(f"start: {error}") from None
    if executor is not None:
        check_executor(executor, problem)
    if not isinstance(checkpoint, str | os.PathLike | None):
        raise InputError(f"checkpoint: expected the path of a file, got {checkpoint!r:.60}")
    check_stream(log)
    kept = None if checkpoint is None else Checkpoint(checkpoint, problem)
    table = Log(log, problem, method, kept.describe() if kept else "") if log else None
    run = _WatchedRun(problem, limits, seed, threads, callback, on_solution, table)
    run._session = Session(run, method, seed, kept, executor)
    with sigterm_interrupts():
        return run.execute(methods[method], start)


def checked_limits(
    time_limit: float | None, gap: float, node_limit: int | None, seed: int, threads: int
) -> Limits:
    _at_least("seed", seed, 0, Integral)
    _at_least("threads", threads, 1, Integral)
    return Limits(
        seconds=math.inf if time_limit is None else _at_least("time_limit", time_limit, 0),
        gap=_at_least("gap", gap, 0),
        nodes=math.inf if node_limit is None else _at_least("node_limit", node_limit, 1, Integral),
    )


def _at_least(name: str, value: float, least: int, kind: type = Real) -> float:
    if isinstance(value, bool) or not isinstance(value, kind) or not value >= least:
        what = "a whole number" if kind is Integral else "a number"
        raise InputError(f"{name}: expected {what} of at least {least}, got {value!r}")
    return value


class _WatchedRun(Run):
    """Has limits, and carries progress from the method's thread to the log and the callbacks."""

    _session: Session

    def __init__(
        self,
        problem: Problem,
        limits: Limits,
        seed: int,
        threads: int,
        callback: Callable[[Progress], bool | None] | None,
        on_solution: Callable[[Result], None] | None,
        log: Log | None,
    ) -> None:
        super().__init__(problem, seed=seed, threads=threads)
        self._limits = limits
        self._callback, self._on_solution, self._log = callback, on_solution, log
        self._shown_cost, self._next_showing = math.inf, 0.0
        self._posted: queue.SimpleQueue[Progress | None] = queue.SimpleQueue()
        self._answered = threading.Semaphore(0)
        self._listening, self._has_resumed = True, False
        self._error: BaseException | None = None

    def execute(self, method: Method, start: Solution | None) -> Result:
        worker = threading.Thread(
            target=self._apply, args=(method, start), name=WORKER_NAME, daemon=True
        )
        checkpoint, deadline = self._session.checkpoint, math.inf
        try:
            worker.start()
            deadline = self._listen()
        except KeyboardInterrupt:
            pass
        finally:
            self._listening = False
            self._answered.release()
            if deadline == math.inf:
                self._stop("interrupted")
            if worker.is_alive():
                worker.join(max(0.0, min(_GRACE, deadline - time.monotonic())))
            if checkpoint and self._has_resumed:
                if worker.is_alive():
                    worker.join(_SAVING_GRACE)
                checkpoint.save(self, is_last=True)
        if self._error is not None:
            raise self._error
        return self._result()

    # On the method's thread.

    def _apply(self, method: Method, start: Solution | None) -> None:
        try:
            with self._clock.watching():
                if self._session.checkpoint:
                    self._session.checkpoint.resume(self)
                self._has_resumed = True
                if start is not None:
                    self.offer(deepcopy(start))
                if self.lower < self.upper:
                    method(self)
        except BaseException as error:
            self._error = error
        finally:
            self._posted.put(None)

    def _announce(self, progress: Progress) -> None:
        if self._listening and (self._callback or self._on_solution or self._log):
            self._posted.put(progress)
            # Waiting for the answer makes a callback stop the same run at the same point.
            while self._callback and self._listening and not self._answered.acquire(timeout=_TICK):
                pass

    # On the caller's thread.

    def _listen(self) -> float:
        """Pass on progress until the method returns or overstays. Return when to stop waiting."""
        deadline = math.inf
        while time.monotonic() < deadline:
            try:
                if (progress := self._posted.get(timeout=_TICK)) is None:
                    return time.monotonic() + _GRACE
                self._pass_on(progress)
                self._answered.release()
            except queue.Empty:
                self._pass_on(self._progress())
            if self._session.checkpoint and self._has_resumed and not self.stopped:
                self._session.checkpoint.save(self)
            if deadline == math.inf and self.stopped:
                deadline = time.monotonic() + _GRACE
        return deadline

    def _pass_on(self, progress: Progress) -> None:
        if self._log:
            self._log.update(progress, self._clock.has_compiled, self._session.workers)
        if self._callback and self._callback(progress):
            self._stop("callback")
        if self._on_solution and self.upper < self._shown_cost:
            self._show_solution(self._on_solution)

    def _show_solution(self, on_solution: Callable[[Result], None]) -> None:
        if (began := time.monotonic()) < self._next_showing:
            return
        result = replace(self._result(), status="feasible", reason="running", message="")
        assert result.objective is not None
        self._shown_cost = self._sign * result.objective
        on_solution(result)
        self._next_showing = began + 5 * (time.monotonic() - began)
