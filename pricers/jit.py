"""How kernels are compiled."""

import hashlib
import inspect
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
import numpy.ma  # numba would import it in the first call of a kernel, on the clock
from numba.core.compiler_lock import global_compiler_lock
from numba.core.extending import _Intrinsic
from numba.core.runtime import rtsys
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

_Function = TypeVar("_Function", bound=Callable[..., Any])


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


def _compile(function: _Function, **options: Any) -> _Function:
    # numba's cache notices a change in the kernel's own file, but not in a callee's. The cache
    # file is named after the function, so a name that depends on the callees' files repairs that.
    stamps = {_stamp(value, function.__module__) for value in function.__globals__.values()}
    digest = hashlib.sha1(repr(sorted(stamps - {""})).encode()).hexdigest()[:8]
    function.__qualname__ += f"_{digest}"
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(
        function
    )
    with suppress(RuntimeError):  # no folder can be written, so each process compiles anew
        compiled.enable_caching()
        _load_without_compiler(compiled._cache)
    _ignore_literals(compiled)
    # These run once for each new signature, to load the kernel. A solve's clock stands still
    # while the compiler's lock is held.
    for step in ("typeof_pyval", "_compile_for_args"):
        setattr(compiled, step, global_compiler_lock(getattr(compiled, step)))
    compiled.source_stamp = digest + _file_digest(inspect.getfile(function))
    return cast(_Function, compiled)


def _load_without_compiler(files: Any) -> None:
    """numba imports all of its compiler to load a kernel, which is a fifth of a small solve.

    Compiled code needs only the runtime. Compiling still imports the rest.
    """
    load = files.load_overload

    def load_lightly(signature: Any, context: Any) -> Any:
        context.refresh = lambda: rtsys.initialize(context)
        try:
            return load(signature, context)
        finally:
            del context.refresh

    files.load_overload = load_lightly


def _ignore_literals(compiled: Any) -> None:
    """Compile once for all whole numbers, not again for each constant or loop's first value."""
    template = compiled.get_call_template
    compiled.get_call_template = lambda args, keywords: template(
        [numba.types.unliteral(argument) for argument in args], keywords
    )


def _stamp(value: Any, caller: str) -> str:
    """Identify the source of a kernel or named tuple that the caller's module imports."""
    if isinstance(value, ModuleType) or getattr(value, "__module__", caller) == caller:
        return ""
    if isinstance(value, type) and issubclass(value, tuple):
        return _file_digest(inspect.getfile(value))
    if isinstance(value, _Intrinsic):
        return _file_digest(inspect.getfile(inspect.unwrap(value)))
    return getattr(value, "source_stamp", "")


@cache
def _file_digest(path: str) -> str:
    return hashlib.sha1(Path(path).read_bytes()).hexdigest()
