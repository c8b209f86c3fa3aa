"""Keeping the solvers' own warnings off the user's terminal."""

import faulthandler
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr


@contextmanager
def solvers_silenced() -> Iterator[None]:
    """Drop what compiled code writes to standard error. `sys.stderr` still reaches the user.

    SCIP and SoPlex report numerical trouble there, whatever their settings, even where they or
    we then overcome it. Under `python -X faulthandler` nothing is dropped.
    """
    stream = sys.__stderr__
    if stream is None or stream is not sys.stderr or faulthandler.is_enabled():
        yield
        return
    stream.flush()
    terminal = os.dup(2)
    # It stays open, since a stopped method may still write to it.
    own = open(terminal, "w", 1, stream.encoding, "backslashreplace", closefd=False)  # noqa: SIM115
    try:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), 2)
        with redirect_stderr(own):
            yield
    finally:
        os.dup2(terminal, 2)
