"""What runs on a worker, and the local processes that are the default workers."""

import multiprocessing
import os
import pickle
import signal
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

from bnp.data.result import Result
from bnp.search.host import cancellation
from bnp.solving.solve import solve


def solve_pickled(problem: bytes, settings: dict[str, Any]) -> Result:
    is_cancelled = cancellation()
    return solve(pickle.loads(problem), callback=lambda progress: is_cancelled(), **settings)


class LocalProcesses(Executor):
    """A pool that is replaced when one of its processes dies, and that never outlives its owner."""

    def __init__(self, workers: int) -> None:
        self._workers = workers
        # A forked process would inherit locks that other threads hold.
        self._context = multiprocessing.get_context("spawn")
        self._lifeline, self._held_end = self._context.Pipe(duplex=False)
        self._pool = self._new_pool()

    def submit(self, function: Callable[..., Any], /, *args: Any, **keywords: Any) -> Future:
        try:
            return self._pool.submit(function, *args, **keywords)
        except BrokenExecutor:
            self._pool.shutdown()
            self._pool = self._new_pool()
            return self._pool.submit(function, *args, **keywords)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """End the processes at once, whatever they are doing."""
        self._held_end.close()
        self._pool.shutdown(wait)
        self._lifeline.close()

    def _new_pool(self) -> ProcessPoolExecutor:
        return ProcessPoolExecutor(self._workers, self._context, _follow, (self._lifeline,))


def _follow(lifeline: Connection) -> None:
    def end_with_owner() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the owner's to handle
    threading.Thread(target=end_with_owner, daemon=True).start()
