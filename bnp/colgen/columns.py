"""Columns of the master problem, one at a time and in bulk."""

import copy
import math
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, compress, repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


@dataclass(frozen=True, slots=True, kw_only=True)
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

    def __post_init__(self) -> None:
        if isinstance(self.cost, np.generic):
            object.__setattr__(self, "cost", self.cost.item())
        if isinstance(self.block, np.generic):
            object.__setattr__(self, "block", self.block.item())
        if type(self.rows) is not tuple:
            rows = self.rows if isinstance(self.rows, np.ndarray | list) else list(self.rows)
            array = np.asarray(rows)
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
        self._answers: dict[int, tuple[object, Flags]] = {}
        self._block, self._cost = _Growing(np.int64), _Growing(np.float64)
        self._owner, self._row = _Growing(np.int64), _Growing(np.int64)
        self._value = _Growing(np.float64)
        self._bits = _Growing(np.uint8)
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
        new = list(columns)
        sizes = [len(column.rows) for column in new]
        self._owner.extend(np.repeat(np.arange(len(self), len(self) + len(new)), sizes))
        self._columns += new
        self._block.extend([column.block for column in new])
        self._cost.extend([column.cost for column in new])
        self._row.extend(np.fromiter(chain.from_iterable(c.rows for c in new), dtype=np.int64))
        if any(column.coefficients for column in new):
            self._value.extend([value for column in new for _, value in column.entries()])
        else:
            self._value.extend(np.ones(sum(sizes)))

    def take(self, indices: Iterable[int]) -> "Columns":
        """Return the columns at these positions."""
        return Columns(self.row_count, [self._columns[index] for index in indices])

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
    view._cost = _Growing(np.float64)
    view._cost.extend(-columns.cost)
    return view


class _Growing:
    """An array with amortised appends."""

    def __init__(self, dtype: type) -> None:
        self._store: NDArray[Any] = np.empty(0, dtype=dtype)
        self.view = self._store

    def extend(self, values: Any) -> None:
        size = len(self.view)
        if size + len(values) > len(self._store):
            self._store = np.empty(2 * size + len(values), dtype=self._store.dtype)
            self._store[:size] = self.view
        self.view = self._store[: size + len(values)]
        self.view[size:] = values
