"""Notes: what a reader says where it goes on, although the user may have meant something else."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from bnp.base.errors import InputWarning

_OWN_PACKAGES = ("bnp", "problems", "contextlib")
_held: ContextVar[list[str] | None] = ContextVar("held notes", default=None)


def note(message: str) -> None:
    """Tell the user of a doubt: by a `bnp.InputWarning`, which the command prints as a note."""
    if (held := _held.get()) is not None:
        held.append(message)
        return
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").split(".")[0] in _OWN_PACKAGES:
        level, frame = level + 1, frame.f_back
    warnings.warn(message, InputWarning, stacklevel=level)  # points at the user's own line


@contextmanager
def tentatively() -> Iterator[None]:
    """Hold notes back while a reading is tried. Give each once if it works, and none if not."""
    held: list[str] = []
    token = _held.set(held)
    try:
        yield
    finally:
        _held.reset(token)
    for message in dict.fromkeys(held):
        note(message)
