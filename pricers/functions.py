"""The knapsacks as functions on lists or arrays, for pricers of your own.

Profits are finite numbers of any sign. Weights and the capacity are whole and not negative.
Whole profits give the exact optimum; others give it to 1e-12 of the profit taken.
"""

from numbers import Integral
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pricers.choice.groups import GroupKnapsack
from pricers.core.knapsack import CoreKnapsack
from pricers.core.small import solve_small
from pricers.jit import Floats, Ints
from pricers.leaders.knapsacks import open_end_search, penalized_search

_LARGEST_SUM = 2**61  # kernels add two sums of weights in 64 bits
_LARGEST_PROFIT = 1e100  # so that no profit times a weight overflows
_FLOAT, _INT, _WHOLE = np.dtype(np.float64), np.dtype(np.int64), (int, np.int64)


class Selection(NamedTuple):
    """An optimal set."""

    value: float
    items: Ints
    """Indices, in rising order."""


class Search(Protocol):
    """A knapsack that is solved in slices, with a set and a bound at any time."""

    @property
    def done(self) -> bool: ...

    @property
    def value(self) -> float: ...

    @property
    def bound(self) -> float: ...

    def items(self) -> Ints: ...

    def advance(self) -> None: ...


def knapsack(profit: ArrayLike, weight: ArrayLike, capacity: int) -> Selection:
    """Return the most profitable items that weigh at most the capacity."""
    if not (_is_vector(profit, _FLOAT) and _is_vector(weight, _INT) and type(capacity) in _WHOLE):
        profit, weight, capacity = _knapsack(profit, weight, capacity)
    return _if_small(profit, weight, capacity) or _finish(
        CoreKnapsack(*_knapsack(profit, weight, capacity))
    )


def penalized_knapsack(
    profit: ArrayLike, weight: ArrayLike, capacity: int, penalty: ArrayLike
) -> Selection:
    """Return the items that fit and have the most profit less their largest penalty.

    Penalties have any sign. The empty set is worth 0.
    """
    profit, weight, capacity = _knapsack(profit, weight, capacity)
    penalty = _reals("penalty", penalty, len(profit))
    return _finish(penalized_search(profit, weight, capacity, penalty))


def open_end_knapsack(
    profit: ArrayLike, weight: ArrayLike, capacity: int, *, last_profit: ArrayLike | None = None
) -> Selection:
    """Return the most profitable items when the last one taken may overflow the capacity.

    The items before it weigh at most the capacity less one. It earns its `last_profit`, if given,
    in place of its profit. The empty set is worth 0, and is the only set at a capacity of 0.
    """
    profit, weight, capacity = _knapsack(profit, weight, capacity)
    last = profit if last_profit is None else _reals("last_profit", last_profit, len(profit))
    return _finish(open_end_search(profit, weight, capacity, last))


def multiple_choice_knapsack(
    profit: ArrayLike, weight: ArrayLike, capacity: int, group: ArrayLike, *, optional: bool = False
) -> Selection:
    """Return the most profitable items that fit, one of each group, or at most one if `optional`.

    Items with the same whole number in `group` form a group. If no choice fits, the value is minus
    infinity. Raise MemoryError if the proof would take more than about 300 MB.
    """
    profit, weight, capacity = _knapsack(profit, weight, capacity)
    group = _wholes("group", group, len(profit))
    if not isinstance(optional, bool | np.bool_):
        raise ValueError(f"optional: expected True or False, found {optional!r:.40}")
    return _finish(GroupKnapsack(profit, weight, capacity, group, optional))


def _is_vector(values: Any, kind: np.dtype) -> bool:
    """Whether the kernel, which then checks the entries, can take these values as they are."""
    return (
        type(values) is np.ndarray and values.dtype is kind and values.strides == (kind.itemsize,)
    )


def _if_small(profit: Any, weight: Any, capacity: int) -> Selection | None:
    if len(profit) != len(weight) or not 0 <= capacity <= _LARGEST_SUM:
        return None
    items = np.empty(len(profit), _INT)
    value, count = solve_small(profit, weight, capacity, items)
    return Selection(value, items[:count]) if count >= 0 else None


def _finish(search: Search) -> Selection:
    while not search.done:
        search.advance()
    return Selection(search.value, search.items())


def _knapsack(profit: ArrayLike, weight: ArrayLike, capacity: int) -> tuple[Floats, Ints, int]:
    profit = _reals("profit", profit)
    weight = _wholes("weight", weight, len(profit))
    if weight.sum(dtype=np.float64) > _LARGEST_SUM:
        raise ValueError("weight: the weights add up to more than the limit of 2^61")
    is_whole = isinstance(capacity, Integral) or (
        isinstance(capacity, float | np.floating) and float(capacity).is_integer()
    )
    if isinstance(capacity, bool) or not is_whole or capacity < 0:
        raise ValueError(f"capacity: expected a whole number of at least 0, found {capacity!r:.40}")
    return profit, weight, min(int(capacity), int(weight.sum()) + 1)


def _reals(name: str, values: ArrayLike, length: int | None = None) -> Floats:
    reals = _vector(name, values, length).astype(np.float64)
    _require(name, reals, abs(reals) <= _LARGEST_PROFIT, f"a number within ±{_LARGEST_PROFIT}")
    return reals


def _wholes(name: str, values: ArrayLike, length: int) -> Ints:
    given = _vector(name, values, length)
    valid = (given >= 0) & (given <= np.int64(_LARGEST_SUM)) & (given == np.floor(given))
    _require(name, given, valid, "a whole number from 0 to 2^61")
    return given.astype(np.int64)


def _vector(name: str, values: ArrayLike, length: int | None) -> NDArray:
    try:
        vector = np.asarray(values)
    except ValueError:  # rows of unequal length
        vector = np.empty(())
    if vector.ndim != 1 or vector.dtype.kind not in "iuf":
        raise ValueError(f"{name}: expected a flat list of 64-bit numbers, found {values!r:.40}")
    if length not in (None, len(vector)):
        raise ValueError(f"{name}: expected {length} entries, found {len(vector)}")
    return vector


def _require(name: str, values: NDArray, valid: NDArray, what: str) -> None:
    if not valid.all():
        at = int(valid.argmin())
        raise ValueError(f"{name}[{at}]: expected {what}, found {values[at]}")
