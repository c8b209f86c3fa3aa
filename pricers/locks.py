"""A spin lock for kernels on several threads, which would otherwise have to wait for the GIL."""

import threading
from typing import Any

from numba import types

from pricers.jit import Ints, inlined, instruction

_ATOMIC = threading.Lock()


def _exchange_in_python(lock: Ints, value: int) -> int:
    with _ATOMIC:
        old, lock[0] = lock[0], value
    return int(old)


@instruction(_exchange_in_python)
def _exchange(context: Any, lock: Any, value: Any) -> Any:
    """Set lock[0] atomically and return its old value. No read or write moves across this."""

    def generate(target: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = target.make_array(signature.args[0])(target, builder, args[0]).data
        return builder.atomic_rmw("xchg", data, args[1], "acq_rel")

    return types.int64(lock, types.int64), generate


@inlined
def acquire(lock: Ints) -> None:
    """Wait without sleeping, so hold a lock for microseconds only."""
    while _exchange(lock, 1):
        pass


@inlined
def release(lock: Ints) -> None:
    _exchange(lock, 0)
