"""Tells whether a checkpoint belongs to an instance: its nodes would prove falsehoods of another.

A problem that has a file form is known by that. One that holds functions, as a decomposition does,
is known by the data that they can reach: their constants, defaults, closures and globals.
"""

import hashlib
import json
import sys
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from functools import cached_property, partial
from numbers import Number
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from bnp.base.errors import InputError
from bnp.data.problem import Problem

_LABELS = ("problem", "version", "names", "units")  # these change no answer
_LIBRARIES = {"bnp", "branching", "pricers", "numba", "numpy", "scipy", *sys.stdlib_module_names}
_RUNS = 4  # whose working data is recognised
_DEPTH = 2  # of attributes, down to which an object's parts are told apart


class Identity:
    """A digest for each named part of an instance."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._is_fixed = problem, True
        self._earlier: dict[str, list[str]] = {}
        try:
            fields = problem._identifying_fields().items()
            # Leaving out empty fields lets a release add optional ones.
            given = {name: value for name, value in fields if value and name not in _LABELS}
            self.digests = {name: _hash(json.dumps(value)) for name, value in given.items()}
        except (AssertionError, InputError, TypeError, ValueError):
            self._is_fixed, self.digests = False, _Reach().digests(problem._definition())

    def difference(self, saved: Mapping[str, str], changed: Mapping[str, list[str]]) -> str | None:
        """Return a part in which the instance of a checkpoint differs from this one.

        A part must be as it was before the first run, or else as one of the latest left it.
        """
        names = {*saved, *self.digests} if self._is_fixed else saved.keys() & self.digests.keys()
        for name in sorted(names):
            if self.digests.get(name, "") not in (saved.get(name), *changed.get(name, ())):
                return name
        if saved and not names:
            return next(iter(saved))
        self.digests, self._earlier = {**self.digests, **saved}, dict(changed)
        return None

    def changed(self) -> dict[str, list[str]]:
        """Return the digests of what the solve itself has changed, such as caches and counters."""
        now = {} if self._is_fixed else _Reach().digests(self._problem._definition())
        return self._earlier | {
            name: [new, *self._earlier.get(name, ())][:_RUNS]
            for name, new in now.items()
            if self.digests.get(name, new) != new
        }


class _Reach:
    """Each variable gets one digest. A function inside it adds its own variables."""

    def __init__(self) -> None:
        self._waiting: list[tuple[str, Any, int]] = []
        self._functions: dict[int, Any] = {}
        self._path: set[int] = set()

    def digests(self, variables: Mapping[str, Any]) -> dict[str, str]:
        found: dict[str, str] = {}
        taken: set[str] = set()
        self._waiting += [(name, value, 0) for name, value in variables.items()]
        for name, value, depth in self._waiting:  # it grows meanwhile
            while name in taken:
                name += "'"
            taken.add(name)
            is_flat = isinstance(value, Collection | cached_property) or callable(value)
            if depth < _DEPTH and not is_flat and (parts := _attributes(value)):
                self._waiting += [(f"{name}.{key}", part, depth + 1) for key, part in parts.items()]
                self._follow(type(value))
            else:
                with suppress(RuntimeError):  # it is changing on another thread, or is too deep
                    found[name] = _hash(self._text(value))
        return found

    def _text(self, value: Any) -> str:
        if value is None or isinstance(value, Number | str | bytes | range | np.generic):
            return str(value)
        if isinstance(value, np.ndarray) and not value.dtype.hasobject:
            return f"{value.shape}{value.dtype}{hashlib.sha256(value.tobytes()).hexdigest()}"
        if id(value) in self._path:
            return "..."
        self._path.add(id(value))
        try:
            return _hash(",".join(self._texts_within(value)))
        finally:
            self._path.remove(id(value))

    def _texts_within(self, value: Any) -> list[str]:
        if isinstance(value, Mapping):
            default = getattr(value, "default_factory", None)
            return [self._text(default), *sorted(map(self._text, list(value.items())))]
        if isinstance(value, set | frozenset):
            return sorted(map(self._text, list(value)))
        if isinstance(value, list | tuple | np.ndarray):
            return list(map(self._text, value.flat if isinstance(value, np.ndarray) else value))
        if isinstance(value, partial):
            return [self._text([value.func, value.args, value.keywords])]
        if hasattr(type(value), "to_numpy"):  # a data frame
            return [self._text(value.to_numpy())]
        if isinstance(value, property | cached_property | staticmethod | classmethod):
            return [self._text(getattr(value, name, None)) for name in ("fget", "func", "__func__")]
        if isinstance(value, MethodType):
            self._follow(value.__self__)
            value = value.__func__
        if callable(value):
            self._follow(getattr(value, "py_func", None) or getattr(value, "__wrapped__", value))
            return []
        self._follow(type(value))
        parts = [self._text(attributes)] if (attributes := _attributes(value)) else []
        if isinstance(value, Collection):  # such as a deque
            return parts + list(map(self._text, list(value)))
        # Such as a date. One that shows its address, as a random generator does, shows no data.
        return parts or [text for text in [repr(value)] if "0x" not in text]

    def _follow(self, code: Any) -> None:
        """Queue the variables of a function, of a class's methods, or of a method's object."""
        if id(code) in self._functions:
            return
        self._functions[id(code)] = code
        if isinstance(code, FunctionType):
            self._waiting += [(name, value, 0) for name, value in _variables(code)]
        elif isinstance(code, type):
            for base in filter(_is_users, code.__mro__):
                own = vars(base).items()
                self._waiting += [(f"{base.__name__}.{k}", p, 1) for k, p in own if k[:2] != "__"]
                self._follow(vars(base).get("__call__"))
        elif code is not None:
            name = type(code).__name__
            self._waiting += [(f"{name}.{k}", part, 1) for k, part in _attributes(code).items()]
            self._follow(type(code))


def _variables(function: FunctionType) -> Iterator[tuple[str, Any]]:
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # it has no value yet
            yield name, cell.cell_contents
    if _is_users(function):
        codes = [function.__code__]
        for code in codes:
            codes += [inner for inner in code.co_consts if isinstance(inner, CodeType)]
        numbers = {c for code in codes for c in code.co_consts if isinstance(c, int | float)}
        defaults = function.__defaults__, function.__kwdefaults__
        yield f"the defaults of {function.__name__}", defaults
        # Python versions differ in which of the smallest numbers they list.
        yield f"the numbers in {function.__name__}", numbers - {0, 1}
        names = sorted({name for code in codes for name in code.co_names})
        for name in filter(function.__globals__.__contains__, names):
            if not isinstance(value := function.__globals__[name], ModuleType):
                yield name, value
            elif value.__name__.partition(".")[0] not in _LIBRARIES:
                yield from ((f"{name}.{n}", vars(value)[n]) for n in names if n in vars(value))


def _attributes(value: Any) -> dict[str, Any]:
    kind = type(value)
    package = kind.__module__.partition(".")[0]
    if isinstance(value, ModuleType | type) or package in _LIBRARIES - {"bnp", "scipy", "types"}:
        return {}
    slots = [name for base in kind.__mro__ for name in vars(base).get("__slots__", ())]
    filled = {name: getattr(value, name) for name in slots if hasattr(value, name)}
    return filled | dict(getattr(value, "__dict__", {}))


def _is_users(code: Any) -> bool:
    return (code.__module__ or "").partition(".")[0] not in _LIBRARIES


def _hash(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:16]
