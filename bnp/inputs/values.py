"""Validation of fields and solutions, with errors that name the entry at fault."""

import dataclasses
import math
import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bnp.base.errors import InputError, InvalidSolution

LARGEST = 10**15  # whole numbers up to here are exact as floats, with room for a few sums
_UNPRINTABLE = re.compile(r"[\0-\x1f\x7f-\x9f\ud800-\udfff]")


def array(
    name: str,
    values: Any,
    shape: Sequence[int | None],
    *,
    least: float = -math.inf,
    whole: bool = False,
    missing: bool = False,
) -> NDArray[np.float64]:
    """Return `values` as a read-only array of finite floats.

    Args:
        name: The field, for errors.
        values: Nested lists or an array.
        shape: The length along each axis; None accepts any.
        least: The smallest value allowed.
        whole: Whether fractions are refused.
        missing: Whether None and infinity are allowed. Both come back as infinity.
    """
    if isinstance(values, np.ndarray) and values.dtype.kind in "iuf" and values.ndim == len(shape):
        result = np.array(values, dtype=np.float64, order="C")
    else:
        lengths = list(shape)
        nested = _nested(name, values, lengths, 0, missing)
        result = np.array(nested, dtype=np.float64).reshape([n or 0 for n in lengths])
    for axis, (found, wanted) in enumerate(zip(result.shape, shape, strict=True)):
        if wanted not in (None, found):
            raise InputError(f"{name}{'[0]' * axis}: expected {wanted} entries, found {found}")
    present = result != math.inf if missing else np.ones(result.shape, dtype=bool)
    _refuse(name, result, present & ~np.isfinite(result), "must be a finite number")
    _refuse(name, result, present & (abs(result) > LARGEST), f"must be within ±{LARGEST:.0e}")
    _refuse(name, result, result < least, f"must be at least {least:g}")
    if whole:
        _refuse(name, result, result != np.floor(result), "must be a whole number")
    result.flags.writeable = False
    return result


def number(name: str, value: Any, *, least: float = -math.inf) -> float:
    """Return one finite number."""
    return float(array(name, value, (), least=least))


def whole(name: str, value: Any, *, least: int = 0) -> int:
    """Return one whole number."""
    return int(array(name, value, (), least=least, whole=True))


def flag(name: str, value: Any) -> bool:
    """Return true or false, and refuse what merely converts to them."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name}: expected true or false, found {value!r:.40}")
    return bool(value)


def texts(name: str, values: Any, length: int) -> tuple[str, ...]:
    """Return a list of names, each on one line and without control characters."""
    values = np.asarray(values).tolist() if hasattr(values, "__array__") else values
    if not _is_list(values) or len(values) != length:
        raise InputError(f"{name}: expected a list of {length} texts")
    for position, value in enumerate(values):
        if not isinstance(value, str):
            raise InputError(f"{name}[{position}]: expected a text, found {value!r:.40}")
    return tuple(_UNPRINTABLE.sub(" ", value) for value in values)


def solution_field(solution: Any, name: str) -> Any:
    """Return one list of a solution, or raise InvalidSolution."""
    if not isinstance(solution, Mapping) or name not in solution:
        raise InvalidSolution(f"the solution has no {name!r}")
    if not _is_list(solution[name]):
        raise InvalidSolution(f"{name}: expected a list")
    return solution[name]


def indices(name: str, values: Any, below: int, *, length: int | None = None) -> NDArray[np.int64]:
    """Return a solution's list of indices in range(below), or raise InvalidSolution."""
    if not _is_list(values):
        raise InvalidSolution(f"{name}: expected a list")
    if length not in (None, len(values)):
        raise InvalidSolution(f"{name}: expected {length} entries, found {len(values)}")
    for position, value in enumerate(values):
        is_index = type(value) is int or (isinstance(value, Integral) and type(value) is not bool)
        if not (is_index and 0 <= value < below):
            wanted = f"an index from 0 to {below - 1}"
            raise InvalidSolution(f"{name}[{position}]: expected {wanted}, found {value!r:.40}")
    return np.array(values, dtype=np.int64)


def plain(value: Any) -> Any:
    """Return a field as JSON holds it: lists, whole numbers without a point, null for infinity."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        value = dataclasses.asdict(value)
    if isinstance(value, Mapping):
        return {key: plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [plain(entry) for entry in value]
    if isinstance(value, float):
        return None if value == math.inf else int(value) if value.is_integer() else value
    return value


def _is_list(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, Sequence) and not isinstance(value, str | bytes)


def _nested(name: str, value: Any, lengths: list[int | None], axis: int, missing: bool) -> Any:
    """Return nested lists of floats. The first list on an axis settles a length left open."""
    if hasattr(value, "__array__"):
        value = np.asarray(value).tolist()
    if axis == len(lengths):
        return _scalar(name, value, missing)
    if not _is_list(value):
        raise InputError(f"{name}: expected a list, found {value!r:.40}")
    if lengths[axis] is None:
        lengths[axis] = len(value)
    if len(value) != lengths[axis]:
        raise InputError(f"{name}: expected {lengths[axis]} entries, found {len(value)}")
    if axis == len(lengths) - 1 and all(
        type(v) in (int, float) and abs(v) <= LARGEST for v in value
    ):
        return value
    return [_nested(f"{name}[{i}]", v, lengths, axis + 1, missing) for i, v in enumerate(value)]


def _scalar(name: str, value: Any, missing: bool) -> float:
    if value is None and missing:
        return math.inf
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        raise InputError(f"{name}: expected a number, found {value!r:.40}")
    try:
        return float(value)
    except OverflowError:
        raise InputError(f"{name}: must be within ±{LARGEST:.0e}") from None


def _refuse(name: str, values: NDArray[np.float64], wrong: Any, rule: str) -> None:
    if wrong.any():
        where = np.unravel_index(np.argmax(wrong), values.shape)
        entry = name + "".join(f"[{index}]" for index in where)
        raise InputError(f"{entry}: {rule}, found {values[where]:g}")
