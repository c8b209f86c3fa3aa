"""Columns of the master problem, one at a time and in bulk."""

import copy
import math
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from itertools import chain, compress, repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

_NO_INTS, _NO_FLOATS, _NO_BYTES = (np.empty(0, kind) for kind in (np.int64, np.float64, np.uint8))
_INT = np.dtype(np.int64)
_PLAIN_NUMBER: dict[type, type] = {int: int, float: float, np.int64: int, np.float64: float}


@dataclass(frozen=True, slots=True, kw_only=True, init=False)
class Column:
    """One way to use a block: a cutting pattern, a route, the tasks of an agent."""

    cost: float
    rows: Sequence[int]
    """The master rows in which it has a coefficient, each once."""
    coefficients: Sequence[float] | None = None
    """One for each of `rows`. None stands for ones. Rows with a zero are dropped."""
    block: int = 0
    payload: Hashable = None
    """Whatever else it takes to rebuild the solution."""

    def __init__(
        self,
        *,
        cost: float,
        rows: Sequence[int],
        coefficients: Sequence[float] | None = None,
        block: int = 0,
        payload: Hashable = None,
    ) -> None:
        # The generated method and `__post_init__` would take as long as a small knapsack does.
        given: Any = rows
        if type(given) is np.ndarray and given.dtype is _INT and given.ndim == 1:
            given = tuple(given.tolist())
        plain = _PLAIN_NUMBER.get(type(cost))
        _set_cost(self, plain(cost) if plain else cost)
        _set_rows(self, given)
        _set_coefficients(self, coefficients)
        _set_block(self, block)
        _set_payload(self, payload)
        if not (plain and type(given) is tuple and coefficients is None and type(block) is int):
            self.__post_init__()

    def __post_init__(self) -> None:
        if isinstance(self.cost, np.generic):
            object.__setattr__(self, "cost", self.cost.item())
        if isinstance(self.block, np.generic):
            object.__setattr__(self, "block", self.block.item())
        if type(rows := self.rows) is not tuple:
            array = rows if type(rows) is np.ndarray else np.asarray(list(rows))
            if array.dtype.kind == "f" and (array % 1 == 0).all():  # as in an empty list
                array = array.astype(int)
            object.__setattr__(self, "rows", tuple(array.tolist()))
        if (values := self.coefficients) is None:
            return
        if type(values) is not tuple:
            object.__setattr__(self, "coefficients", values := tuple(map(float, values)))
        if 0 in values and len(values) == len(self.rows):
            object.__setattr__(self, "rows", tuple(compress(self.rows, values)))
            object.__setattr__(self, "coefficients", tuple(compress(values, values)))

    def entries(self) -> Iterator[tuple[int, float]]:
        """Yield each row with its coefficient."""
        return zip(self.rows, self.coefficients or repeat(1.0), strict=False)


_set_cost, _set_rows, _set_coefficients, _set_block, _set_payload = (
    vars(Column)[each.name].__set__ for each in fields(Column)
)


@dataclass(frozen=True, kw_only=True)
class Variable:
    """An ordinary variable of the master, such as a slack or a makespan. No pricer sees it."""

    cost: float = 0.0
    rows: Sequence[int] = ()
    coefficients: Sequence[float] | None = None
    """As in a `Column`."""
    lower: float = 0.0
    upper: float = math.inf
    integer: bool = False

    def __post_init__(self) -> None:
        column = Column(cost=self.cost, rows=self.rows, coefficients=self.coefficients)
        for name in ("cost", "rows", "coefficients"):
            object.__setattr__(self, name, getattr(column, name))


class Columns:
    """A list of columns that answers questions about all of them at once, with arrays."""

    def __init__(self, row_count: int, columns: Iterable[Column] = ()) -> None:
        self.row_count = row_count
        self._columns: list[Column] = []
        self._opposites: list[Column] = []
        self._answers: dict[int, tuple[object, NDArray[Any]]] = {}
        self._tail: tuple[tuple[int, int], Any] = (0, 0), None
        self._block, self._cost = _Growing(_NO_INTS), _Growing(_NO_FLOATS)
        self._owner, self._row = _Growing(_NO_INTS), _Growing(_NO_INTS)
        self._value, self._bits = _Growing(_NO_FLOATS), _Growing(_NO_BYTES)
        self._with_bits = self._entries_with_bits = 0
        self.extend(columns)

    def __len__(self) -> int:
        return len(self._columns)

    def __iter__(self) -> Iterator[Column]:
        return iter(self._columns)

    def __getitem__(self, index: int) -> Column:
        return self._columns[index]

    @property
    def block(self) -> Ints:
        return self._block.view

    @property
    def cost(self) -> Floats:
        return self._cost.view

    @property
    def entries(self) -> tuple[Ints, Ints, Floats]:
        """The column, row and value of every coefficient, in order of column."""
        return self._owner.view, self._row.view, self._value.view

    def extend(self, columns: Iterable[Column]) -> None:
        """Append some columns."""
        if not (new := list(columns)):
            return
        rows = [column.rows for column in new]
        sizes = list(map(len, rows))
        self._owner.extend(np.arange(len(self), len(self) + len(new)).repeat(sizes))
        self._columns += new
        self._block.extend(np.array([column.block for column in new], np.int64))
        self._cost.extend(np.array([column.cost for column in new], np.float64))
        self._row.extend(np.fromiter(chain.from_iterable(rows), np.int64, sum(sizes)))
        if any(column.coefficients for column in new):
            values = (column.coefficients or repeat(1.0, len(column.rows)) for column in new)
            self._value.extend(np.fromiter(chain.from_iterable(values), np.float64, sum(sizes)))
        else:
            self._value.extend(np.ones(sum(sizes)))

    def take(self, indices: Iterable[int]) -> "Columns":
        """Return the columns at these positions."""
        return Columns(self.row_count, [self._columns[index] for index in indices])

    def _since(self, start: int) -> "Columns":
        """Return the columns from a position on. Many rows in turn ask for the same ones."""
        if start and self._tail[0] != (start, len(self)):
            self._tail = (start, len(self)), self.take(range(start, len(self)))
        return self._tail[1] if start else self

    def dot(self, by_row: Floats) -> Floats:
        """Return each column's coefficients, weighted by one number a row and added up."""
        owner, row, value = self.entries
        return np.bincount(owner, by_row[row] * value, minlength=len(self)).astype(np.float64)

    def activity(self, values: Floats) -> Floats:
        """Return the left-hand side of each row when the columns take these values."""
        owner, row, value = self.entries
        return np.bincount(row, values[owner] * value, minlength=self.row_count).astype(np.float64)

    def contain(self, row: int) -> Flags:
        """Return which columns have a coefficient in a row."""
        return self._bit_matrix()[:, row >> 3] & np.uint8(128 >> (row & 7)) != 0

    def touch(self, marked: Flags) -> Flags:
        """Return which columns have a coefficient in a row that is marked as [block, row]."""
        shared = self._bit_matrix() & np.packbits(marked, axis=1)[self.block]
        return np.asarray(shared.any(axis=1))

    def _bit_matrix(self) -> NDArray[np.uint8]:
        width = (self.row_count + 7) // 8
        if self._with_bits < len(self):
            new = slice(self._entries_with_bits, None)
            owner, row = self._owner.view[new], self._row.view[new]
            bits = np.zeros((len(self) - self._with_bits) * width, dtype=np.uint8)
            places = (owner - self._with_bits) * width + (row >> 3)
            np.bitwise_or.at(bits, places, (128 >> (row & 7)).astype(np.uint8))
            self._bits.extend(bits)
            self._with_bits, self._entries_with_bits = len(self), len(self._row.view)
        return self._bits.view.reshape(len(self), width)


def as_columns(row_count: int, columns: Iterable[Column]) -> Columns:
    """Return columns in bulk, which they may be already, to be read and not extended."""
    return columns if type(columns) is Columns else Columns(row_count, columns)


def unit_rows(columns: Columns) -> Flags:
    """Return the rows in which every coefficient is 1."""
    _, row, value = columns.entries
    return np.bincount(row[value != 1], minlength=columns.row_count) == 0


def negated(columns: Columns) -> Columns:
    """Return the same columns with the opposite costs, to be read and not extended."""
    columns._bit_matrix()
    missing = columns._columns[len(columns._opposites) :]
    columns._opposites += [replace(column, cost=-column.cost) for column in missing]
    view = copy.copy(columns)
    view._columns, view._opposites, view._answers = columns._opposites, columns._columns, {}
    view._tail = (0, 0), None
    view._cost = _Growing(-columns.cost)
    return view


class _Growing:
    """An array with amortised appends."""

    def __init__(self, values: NDArray[Any]) -> None:
        self._store = self.view = values

    def extend(self, values: NDArray[Any]) -> None:
        """Append an array of the same type, which the caller gives up."""
        if not (size := len(self.view)):
            self._store = self.view = values
            return
        if size + len(values) > len(self._store):
            self._store = np.empty(2 * size + len(values), dtype=self._store.dtype)
            self._store[:size] = self.view
        self.view = self._store[: size + len(values)]
        self.view[size:] = values
