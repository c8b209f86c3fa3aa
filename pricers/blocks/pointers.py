"""Calling a block's function through a pointer, so that the search is compiled only once.

The search knows one C signature, `double entry(closure, double *frame, int64 size)`. The frame
holds the function's arrays end to end, each of `size` numbers. NaN means that the call failed.
"""

import ctypes
import math
import weakref
from collections.abc import Callable
from functools import cache
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, is_jitted

from pricers.jit import Floats, instruction, kernel

AGREEMENT = 1e-6  # of the terms: how far a function's numbers may be from the right ones

_Entry = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int64, ctypes.c_int64, ctypes.c_int64)
_WORD, _DOUBLE = ir.IntType(64), ir.DoubleType()
_ENTRY = ir.FunctionType(_DOUBLE, [_WORD, _DOUBLE.as_pointer(), _WORD])
_ARRAY = types.float64[::1]


class Pointer:
    """`function(data, *arrays)`, as `call` takes it. It is valid while this object lives."""

    def __init__(self, entry: int, closure: int, *kept: object) -> None:
        self.entry, self.closure, self._kept = entry, closure, kept

    @property
    def takes_gil(self) -> bool:
        return not self.closure


def python_pointer(function: Callable[..., float], arrays: int) -> Pointer:
    """Point at `function(*arrays)`, which must not raise. Each call takes the GIL."""

    @cache
    def views(frame: int, size: int) -> tuple[Floats, ...]:
        numbers = (ctypes.c_double * (arrays * size)).from_address(frame)
        return tuple(np.ctypeslib.as_array(numbers).reshape(arrays, size))

    entry = _Entry(lambda _, frame, size: function(*views(frame, size)))
    return Pointer(ctypes.cast(entry, ctypes.c_void_p).value or 0, 0, entry)


def compiled_pointer(function: Any, data: Any, arrays: int) -> Pointer | None:
    """Point at a numba function's machine code, if it has any that returns a float64.

    The function of six arrays, which sets losses, may also return nothing. That counts as 0.
    """
    if not is_jitted(function):
        return None
    examples = (np.empty(1),) * arrays
    arguments = function.typeof_pyval(data), *[_ARRAY] * arrays
    if arguments not in function.overloads:
        function._compile_for_args(data, *examples)
    compiled = function.overloads.get(arguments)
    returns = (types.float64, types.none) if arrays == 6 else (types.float64,)
    if compiled is None or compiled.objectmode or compiled.signature.return_type not in returns:
        return None
    # A cache on disk would name the classes of a user's data, which other programs cannot import.
    bind = _bind if hasattr(function, "source_stamp") else _bind_uncached
    closure = np.zeros(1 + bind(np.empty(0, np.int64), data, examples, False), dtype=np.int64)
    closure[0] = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
    pointer = Pointer(bind(closure, data, examples, True), closure.ctypes.data, function)
    weakref.finalize(pointer, bind, closure, data, examples, False).atexit = False
    return pointer


def _call_from_python(entry: int, closure: int, frame: Floats, size: int) -> float:
    return float(_Entry(int(entry))(closure, frame.ctypes.data, size))


@instruction(_call_from_python)
def call(context: Any, entry: Any, closure: Any, frame: Any, size: Any) -> Any:
    def generate(target: Any, builder: Any, signature: Any, args: Any) -> Any:
        numbers = target.make_array(signature.args[2])(target, builder, args[2]).data
        function = builder.inttoptr(args[0], _ENTRY.as_pointer())
        return builder.call(function, [args[1], numbers, args[3]])

    return types.float64(types.int64, types.int64, frame, types.int64), generate


def _hold(closure: Any, data: Any, examples: Any, holds: bool) -> int:
    """Put the data in the closure and return its entry; or let go of it, and return its words."""
    if len(closure):
        _replace_data(closure, data, holds)
    return int(_entry_for(data, examples) if holds else _words(data))


@intrinsic
def _words(context: Any, data: Any) -> Any:
    def generate(target: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _WORD(math.ceil(target.get_abi_sizeof(target.get_value_type(data)) / 8))

    return types.int64(data), generate


@intrinsic
def _replace_data(context: Any, closure: Any, data: Any, holds: Any) -> Any:
    def generate(target: Any, builder: Any, signature: Any, args: Any) -> None:
        words = target.make_array(closure)(target, builder, args[0]).data
        place = _data_in(target, builder, words, data)
        with builder.if_else(args[2]) as (holding, releasing):
            with holding:
                target.nrt.incref(builder, data, args[1])
                builder.store(args[1], place)
            with releasing:
                target.nrt.decref(builder, data, builder.load(place))

    return types.none(closure, data, types.boolean), generate


@intrinsic
def _entry_for(context: Any, data: Any, examples: Any) -> Any:
    """Write the entry for one type of data. The closure's first word is the function to call."""

    def generate(target: Any, builder: Any, signature: Any, args: Any) -> Any:
        entry = ir.Function(builder.module, _ENTRY, builder.module.get_unique_name("entry"))
        entry.linkage = "internal"
        body, (closure, frame, size) = ir.IRBuilder(entry.append_basic_block()), entry.args
        words = body.inttoptr(closure, _WORD.as_pointer())
        values = [body.load(_data_in(target, body, words, data))]
        for position in range(len(examples)):
            array = target.make_array(_ARRAY)(target, body)
            start = body.gep(frame, [body.mul(size, _WORD(position))])
            target.populate_array(
                array, data=start, shape=[size], strides=[_WORD(8)], itemsize=8, meminfo=None
            )
            values.append(array._getvalue())
        convention, arguments = target.call_conv, (data, *examples)
        kind = convention.get_function_type(types.float64, arguments)
        function = body.inttoptr(body.load(words), kind.as_pointer())
        status, value = convention.call_function(body, function, types.float64, arguments, values)
        body.ret(body.select(status.is_error, _DOUBLE(math.nan), value))
        return builder.ptrtoint(entry, _WORD)

    return types.int64(data, examples), generate


def _data_in(target: Any, builder: Any, words: Any, data: Any) -> Any:
    return builder.bitcast(builder.gep(words, [_WORD(1)]), target.get_value_type(data).as_pointer())


_bind_uncached, _bind = numba.njit(_hold), kernel(_hold)
