"""Turns a function that is called back from C, as SCIP's plugins are, into steps."""

import threading
from collections.abc import Callable, Generator
from queue import SimpleQueue

from bnp.data.clock import on_this_clock
from bnp.search.schedule import Step


class _Left(BaseException):
    """Unwinds a function whose steps are no longer wanted."""


def in_steps(function: Callable[[Callable[[Step], None]], None]) -> Generator[Step, None, None]:
    """Yield each step that the function passes to its argument, which returns at its next turn.

    It runs on a thread of its own, but never at the same time as the caller.
    """
    outcomes: SimpleQueue[Step | BaseException | None] = SimpleQueue()
    goes_on: SimpleQueue[bool] = SimpleQueue()

    def pause(step: Step) -> None:
        outcomes.put(step)
        if not goes_on.get():
            raise _Left

    def call() -> None:
        try:
            function(pause)
            outcomes.put(None)
        except BaseException as error:
            outcomes.put(error)

    (thread := threading.Thread(target=on_this_clock(call), daemon=True)).start()
    try:
        while isinstance(outcome := outcomes.get(), Step):
            yield outcome
            goes_on.put(True)
    finally:
        goes_on.put(False)
        thread.join()
    if outcome is not None:
        raise outcome
