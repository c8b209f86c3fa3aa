"""Makes SIGTERM, with which a batch system or a container ends a job, act like Ctrl-C."""

import multiprocessing
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def sigterm_interrupts() -> Iterator[None]:
    """It leaves alone a program's own handler, and a pool's processes, which must end on it."""
    is_main = threading.current_thread() is threading.main_thread()
    is_ours = is_main and multiprocessing.parent_process() is None
    if is_ours := is_ours and signal.getsignal(signal.SIGTERM) is signal.SIG_DFL:
        signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        if is_ours:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
