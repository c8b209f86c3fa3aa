"""How kernels are compiled.

numba's public decorator is all that they need. What rests on its internals only saves time or
guards the cache, and each such step is left out if those have changed.
"""

import hashlib
import inspect
import os
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
import numpy.ma  # numba would import it in the first call of a kernel, on the clock
from numba.extending import intrinsic
from numpy.typing import NDArray

from pricers.cache import use_safe_cache
from pricers.interpreted import interpreted

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

_Function = TypeVar("_Function", bound=Callable[..., Any])
_CHANGED_INTERNALS = (AttributeError, ImportError, TypeError)


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    return _compile(function)


def lean_kernel(function: _Function) -> _Function:
    """Compile a `kernel` that creates no arrays, and so needs no reference counting.

    Counting costs two atomic operations for each array of a named tuple in each call.
    """
    return _compile(function, _nrt=False)


def subroutine(function: _Function) -> _Function:
    """Compile a `lean_kernel` that only other kernels call. A call from Python would crash.

    Leaving out its Python wrapper saves about half of its compile time.
    """
    return _compile(function, _nrt=False, no_cpython_wrapper=True)


def inlined(function: _Function) -> _Function:
    """Make a `subroutine` part of its callers' source.

    Each level of calls compiles all the levels below it again, so this shortens the first run.
    """
    return _compile(function, _nrt=False, no_cpython_wrapper=True, inline="always")


def instruction(in_python: _Function) -> Callable[[Callable[..., Any]], _Function]:
    """Make a numba intrinsic. `in_python` does the same, and stands in under NUMBA_DISABLE_JIT."""
    return lambda generate: in_python if numba.config.DISABLE_JIT else intrinsic(generate)


def _compile(function: _Function, inline: str = "never", **private: bool) -> _Function:
    if numba.config.DISABLE_JIT:
        return cast(_Function, interpreted(function))
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "inline": inline}
    options |= _supported({"no_cfunc_wrapper": True, **private})
    # numba's cache notices a change in the kernel's own file, but not in what that imports. Its
    # files are named after the function, so a name that depends on the imports repairs that.
    stamps = {_stamp(name, function) for name in function.__globals__}
    digest = hashlib.sha1(repr([options, *sorted(stamps - {""})]).encode()).hexdigest()[:8]
    function.__qualname__ += f"_{digest}"
    stamp = digest + _file_digest(inspect.getfile(function))
    with suppress(*_CHANGED_INTERNALS):
        from pricers import linking

        options |= {"pipeline_class": linking.KernelCompiler} if linking.is_supported() else {}
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no folder can be written, so each process compiles anew
        compiled = numba.njit(**options)(function)
    else:
        with suppress(*_CHANGED_INTERNALS):
            use_safe_cache(compiled, stamp)
    for tune in (_ignore_literals, _load_off_the_clock):
        with suppress(*_CHANGED_INTERNALS):
            tune(compiled)
    compiled.source_stamp = stamp
    return cast(_Function, compiled)


def _supported(options: dict[str, bool]) -> dict[str, bool]:
    """Return those of numba's undocumented options that it still has."""
    try:
        known = numba.core.cpu.CPUTargetOptions
    except AttributeError:
        return {}
    return {name: value for name, value in options.items() if hasattr(known, name)}


def _ignore_literals(compiled: Any) -> None:
    """Compile once for all whole numbers, not again for each constant or loop's first value."""
    template, unliteral = compiled.get_call_template, numba.types.unliteral
    compiled.get_call_template = lambda arguments, *more: template(
        [unliteral(argument) for argument in arguments], *more
    )


def _load_off_the_clock(compiled: Any) -> None:
    """These run once for each new signature. A solve's clock stands still under this lock."""
    from numba.core.compiler_lock import global_compiler_lock

    for step in ("typeof_pyval", "_compile_for_args"):
        setattr(compiled, step, global_compiler_lock(getattr(compiled, step)))


def _stamp(name: str, kernel: Callable[..., Any]) -> str:
    """Identify a constant of a kernel's module, or a kernel or named tuple that it imports."""
    value = kernel.__globals__[name]
    if isinstance(value, int | float | np.dtype):
        return f"{name} = {value!r}"
    if getattr(value, "__module__", kernel.__module__) == kernel.__module__:
        return ""
    if hasattr(value, "source_stamp"):
        return str(value.source_stamp)
    is_named_tuple = isinstance(value, type) and issubclass(value, tuple)
    is_intrinsic = type(value).__module__.startswith("numba.") and hasattr(value, "__wrapped__")
    if is_named_tuple or is_intrinsic:
        return _file_digest(inspect.getfile(inspect.unwrap(value)))
    return ""


def _file_digest(path: str) -> str:
    return _digest_of_version(path, os.stat(path).st_mtime_ns)  # a module may be reloaded


@cache
def _digest_of_version(path: str, modified: int) -> str:
    return hashlib.sha1(Path(path).read_bytes()).hexdigest()
