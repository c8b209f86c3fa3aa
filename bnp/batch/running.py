"""`solve_many`: hands instances to an executor, and saves each result as it comes."""

import os
import pickle
from collections.abc import Iterable, Mapping
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    wait,
)
from contextlib import ExitStack
from pathlib import Path
from typing import Any, TextIO

from bnp.base.errors import InputError
from bnp.batch.jobs import Job, Outcome, named_sources, problems_in
from bnp.batch.workers import LocalProcesses, solve_pickled
from bnp.data.problem import Problem
from bnp.data.writing import write_csv
from bnp.inputs.files import FilePath
from bnp.inputs.reader import Reader
from bnp.inputs.values import plain, whole
from bnp.outputs.log import check_stream
from bnp.search.threads import cores
from bnp.solving.signals import sigterm_interrupts
from bnp.solving.solve import checked_limits

_MOST_IN_FLIGHT = 256  # on an executor of unknown size; each instance is held in memory
_COLUMNS = ("status", "objective", "bound", "gap", "seconds", "nodes", "reason")


def solve_many(
    instances: Iterable[FilePath | Problem],
    folder: FilePath,
    *,
    family: type[Problem] | None = None,
    read_options: Mapping[str, Any] | None = None,
    executor: Executor | None = None,
    workers: int | None = None,
    log: TextIO | None = None,
    method: str = "auto",
    time_limit: float | None = None,
    gap: float = 0.0,
    node_limit: int | None = None,
    seed: int = 0,
    threads: int = 1,
) -> list[Outcome]:
    """Solve many instances, and return their outcomes in order. A failure ends only its own solve.

    Files are read and written by the caller, so workers need no shared disk.

    Args:
        instances: Problems, files, or folders of files. A file may hold several instances.
        folder: Gets a JSON file for each result, and `summary.csv`. Results that are already
            there are not computed again.
        family: The class that reads the files.
        read_options: Keywords for its `read`.
        executor: Where to solve. The default is local processes.
        workers: How many instances to have under way at once. The default is to fill the
            local cores, or 256 on a given executor.
        log: A stream, such as `sys.stderr`, for a progress bar and the errors.
        method, time_limit, gap, node_limit, seed, threads: As in `solve`, for each instance.
    """
    from tqdm import tqdm

    checked_limits(time_limit, gap, node_limit, seed, threads)
    check_stream(log)
    limits = {"time_limit": time_limit, "gap": gap, "node_limit": node_limit}
    settings = plain({"method": method, **limits, "seed": seed, "threads": threads})
    given = [instances] if isinstance(instances, str | os.PathLike) else list(instances)
    sources = named_sources(given, folder := Path(folder))
    if family is None and any(isinstance(source, Path) for source in sources.values()):
        raise InputError("family: is needed to read files")
    reader = Reader(family, read_options or {}) if family else None
    if workers is None:
        workers = _MOST_IN_FLIGHT if executor else max(1, cores() // threads)
    workers = whole("workers", workers, least=1)
    _prepare(folder)
    with sigterm_interrupts(), ExitStack() as stack:
        bar = stack.enter_context(tqdm(total=len(sources), file=log, disable=not log, unit="solve"))
        executor = executor or stack.enter_context(LocalProcesses(workers))
        batch = _Batch(executor, workers, folder, settings, bar)
        stack.callback(batch.close)
        for name, source in sources.items():
            if isinstance(source, Problem):
                batch.add(name, source)
            elif reader:
                for number, entry in enumerate(problems_in(name, source, reader)):
                    bar.total += number > 0
                    batch.add(*entry)
        return batch.finish()


class _Batch:
    def __init__(
        self, executor: Executor, room: int, folder: Path, settings: dict[str, Any], bar: Any
    ) -> None:
        self._executor, self._room, self._folder = executor, room, folder
        self._settings, self._bar = settings, bar
        self._outcomes: dict[str, Outcome] = {}
        self._running: dict[Future, Job] = {}
        self._suspects: list[Job] = []
        self._is_retrying = False

    def add(self, name: str, problem: Problem | InputError) -> None:
        self._outcomes[name] = Outcome(name=name, error="the batch was stopped")
        if isinstance(problem, InputError):
            self._record(Outcome(name=name, error=str(problem)))
            return
        job = Job(name, problem, self._folder, self._settings)
        if earlier := job.earlier_outcome():
            self._record(earlier)
        else:
            self._submit(job)
        self._collect(leave=self._room - 1)

    def finish(self) -> list[Outcome]:
        self._collect(leave=0)
        # A dead process fails all that its pool had under way. Alone, only a culprit fails again.
        self._is_retrying = True
        for job in self._suspects:
            self._submit(job)
            self._collect(leave=0)
        return list(self._outcomes.values())

    def close(self) -> None:
        if not isinstance(self._executor, LocalProcesses):
            for future in self._running:
                future.cancel()
        write_csv(self._folder / "summary.csv", map(_row, self._outcomes.values()))

    def _submit(self, job: Job) -> None:
        try:
            # Protocol 5 keeps arrays read-only, which is how the kernels were compiled for them.
            problem = pickle.dumps(job.problem, protocol=5)
            self._running[self._executor.submit(solve_pickled, problem, self._settings)] = job
        except Exception as error:
            self._fail(job, error)

    def _collect(self, leave: int) -> None:
        """Take in what has finished, and wait until at most `leave` solves are under way."""
        while True:
            patience = 1 if len(self._running) > leave else 0
            for future in wait(self._running, patience, FIRST_COMPLETED).done:
                job = self._running.pop(future)
                try:
                    self._record(job.save(future.result()))
                except Exception as error:
                    self._fail(job, error)
            if len(self._running) <= leave:
                return
            self._bar.refresh()

    def _fail(self, job: Job, error: Exception) -> None:
        if isinstance(error, BrokenExecutor) and not self._is_retrying:
            self._suspects.append(job)
            return
        if isinstance(error, CancelledError):
            error = InputError("the executor dropped the solve; it may have lost its cluster")
        kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
        self._record(Outcome(name=job.name, error=f"{kind}{error}"))

    def _record(self, outcome: Outcome) -> None:
        self._outcomes[outcome.name] = outcome
        if outcome.error and not self._bar.disable:
            self._bar.write(f"{outcome.name} failed: {outcome.error}", file=self._bar.fp)
        self._bar.update()


def _row(outcome: Outcome) -> dict[str, Any]:
    values = {column: getattr(outcome.result, column, None) for column in _COLUMNS}
    failure = {"status": "error", "reason": outcome.error} if outcome.error else {}
    return {"name": outcome.name, **values, **failure}


def _prepare(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot make the folder: {error.strerror}") from None
    if not os.access(folder, os.W_OK):
        raise InputError(f"{folder}: cannot write in it")
