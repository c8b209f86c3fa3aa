"""Kernels as plain Python, for a debugger or a coverage tool under NUMBA_DISABLE_JIT."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np


def interpreted(function: Callable[..., Any]) -> Callable[..., Any]:
    """Give a kernel what numba would: silent overflow, and the fields of records as attributes."""

    @wraps(function)
    def run(*arguments: Any, **keywords: Any) -> Any:
        with np.errstate(all="ignore"):
            return function(*map(_with_attributes, arguments), **keywords)

    return run


class _Record(np.void):  # type: ignore[misc]
    """Unlike in `numpy.record`, a field hides a method of its name, such as `item`."""

    def __getattribute__(self, name: str) -> Any:
        is_field = name in super().__getattribute__("dtype").fields
        return self[name] if is_field else super().__getattribute__(name)

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value


class _Records(np.ndarray):
    def __getattr__(self, name: str) -> Any:
        if name not in (self.dtype.names or ()):
            raise AttributeError(name)
        return self[name]


def _with_attributes(value: Any) -> Any:
    if type(value) is np.ndarray and value.dtype.names:
        return value.view((_Record, value.dtype), _Records)
    if isinstance(value, tuple):
        return tuple.__new__(type(value), map(_with_attributes, value))
    return value
