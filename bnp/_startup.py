"""Ctrl-C while the command is still importing, which takes a noticeable part of a second.

The package imports this first. In any program but the `bnp` command it does nothing.
"""

import os
import signal
import sys

_INTERRUPTED = 130  # the exit status, as at any later moment


def allow_interrupts() -> None:
    """From here on, Ctrl-C raises KeyboardInterrupt as usual."""
    if signal.getsignal(signal.SIGINT) is _leave:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def _leave(*_: object) -> None:
    """Nothing is lost yet. An exception would pass through imports, which print or mangle it."""
    os._exit(_INTERRUPTED)


def _is_command() -> bool:
    script = os.path.basename(next(iter(sys.argv), ""))
    if script == "-m":  # Python is still looking for the module
        return sys.orig_argv[-len(sys.argv)] in ("bnp", "-mbnp")
    return script in ("bnp", "bnp.exe")


if _is_command() and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
    signal.signal(signal.SIGINT, _leave)
