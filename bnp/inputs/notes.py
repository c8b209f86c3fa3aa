"""What readers tell the user: notes of doubts, and on a log, what was read and how far it is."""

import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TextIO

from bnp.base.errors import InputWarning

_OWN_PACKAGES = ("bnp", "problems", "contextlib")
_PROGRESS_SECONDS = 2.0  # as between the rows of a solve's log


@dataclass
class _Log:
    stream: TextIO
    step: str = ""


_Message = tuple[Callable[[str], None], str]
_held: ContextVar[list[_Message] | None] = ContextVar("held messages", default=None)
_log: ContextVar[_Log | None] = ContextVar("log of the reading", default=None)


def note(message: str) -> None:
    """Tell the user of a doubt: by a `bnp.InputWarning`, which the command prints as a note."""
    if (held := _held.get()) is not None:
        held.append((note, message))
        return
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").split(".")[0] in _OWN_PACKAGES:
        level, frame = level + 1, frame.f_back
    warnings.warn(message, InputWarning, stacklevel=level)  # points at the user's own line


def show(message: str) -> None:
    """Write what was read to the log, if there is one."""
    if (held := _held.get()) is not None:
        held.append((show, message))
    elif log := _log.get():
        print(message, file=log.stream, flush=True)


def working_on(step: str) -> None:
    """Say what the next line of progress should name."""
    if log := _log.get():
        log.step = step


@contextmanager
def tentatively() -> Iterator[None]:
    """Hold messages back while a reading is tried. Give each once if it works, and none if not."""
    held: list[_Message] = []
    token = _held.set(held)
    try:
        yield
    finally:
        _held.reset(token)
    for tell, message in sorted(dict.fromkeys(held), key=lambda entry: entry[0] is note):
        tell(message)


@contextmanager
def logging_to(stream: TextIO | None) -> Iterator[None]:
    """Give the readings within a log. A thread writes the progress, so no parser has to."""
    if stream is None:
        yield
        return
    log, start, is_done = _Log(stream), time.monotonic(), threading.Event()

    def write_progress() -> None:
        with suppress(OSError, ValueError):  # the stream is closed
            while not is_done.wait(_PROGRESS_SECONDS):
                seconds = time.monotonic() - start
                print(f"Reading {log.step} ({seconds:.0f} s)", file=stream, flush=True)

    token = _log.set(log)
    (writer := threading.Thread(target=write_progress, daemon=True)).start()
    try:
        yield
    finally:
        is_done.set()
        writer.join()
        _log.reset(token)
