"""A wall clock that stands still while numba compiles or loads a kernel."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from numba.core import event

_this_thread = threading.local()


class Clock:
    """Seconds since its creation, less those that a watched thread spent on getting kernels."""

    def __init__(self) -> None:
        self.has_compiled = False
        self._depth = 0
        # One attribute, so that another thread never reads half of an update.
        self._state: tuple[float, float | None] = (time.perf_counter(), None)

    @property
    def seconds(self) -> float:
        origin, paused_at = self._state
        return (time.perf_counter() if paused_at is None else paused_at) - origin

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Leave out the current thread's compile time."""
        _this_thread.clock = self
        try:
            yield
        finally:
            _this_thread.clock = None

    def pause(self) -> None:
        self._depth += 1
        if self._depth == 1:
            self._state = (self._state[0], time.perf_counter())

    def resume(self) -> None:
        self._depth -= 1
        if self._depth == 0:
            self._state = (time.perf_counter() - self.seconds, None)


def on_this_clock(function: Callable[[], None]) -> Callable[[], None]:
    """Return a function for another thread, whose compile time counts as this thread's would."""
    clock = getattr(_this_thread, "clock", None)
    return clock.watching()(function) if clock else function


class _Listener(event.Listener):
    def on_start(self, happened: event.Event) -> None:
        if clock := getattr(_this_thread, "clock", None):
            clock.has_compiled |= happened.kind == "numba:compile"
            clock.pause()

    def on_end(self, happened: event.Event) -> None:
        if clock := getattr(_this_thread, "clock", None):
            clock.resume()


# The lock is also held while a kernel is loaded from the disk cache.
event.register("numba:compiler_lock", _Listener())
event.register("numba:compile", _Listener())
