"""A path as a column's payload, and the rows and restrictions that can be stated on paths."""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike

from bnp import Columns, InputError, Restriction, Row
from pricers.jit import Flags, Floats, Ints
from pricers.paths.coefficients import count_marked, count_pairs, has_remembered_cycle

_UNPACKED = 2_000  # sets that are kept as flags: more than a node has


class Path(NamedTuple):
    """The payload of a column."""

    vertices: tuple[int, ...]
    """From the source to the sink."""
    arcs: tuple[int, ...]
    """Their positions in the graph."""
    visits: tuple[int, ...] = ()
    """The rows that its vertices cover, in order."""


@dataclass(frozen=True, init=False)
class ArcSum(Row):
    """Limit how often the paths of a block use some arcs, in all."""

    packed: bytes
    block: int

    def __init__(
        self, arcs: ArrayLike, *, block: int = 0, lower: float = -math.inf, upper: float = math.inf
    ) -> None:
        vars(self).update(packed=pack(arcs), block=int(block), lower=lower, upper=upper)

    @property
    def arcs(self) -> Ints:
        return np.flatnonzero(unpack(self.packed))

    def coefficients(self, columns: Columns) -> Floats:
        counts = count_marked(*_steps(columns, "arcs"), unpack(self.packed))
        return counts * (columns.block == self.block)

    def __repr__(self) -> str:
        return f"ArcSum({self.arcs}, block={self.block}, lower={self.lower}, upper={self.upper})"


@dataclass(frozen=True, init=False)
class AvoidArcs(Restriction):
    """No path of a block uses these arcs."""

    packed: bytes
    block: int

    def __init__(self, arcs: ArrayLike, *, block: int = 0) -> None:
        vars(self).update(packed=pack(arcs), block=int(block))

    @property
    def arcs(self) -> Ints:
        return np.flatnonzero(unpack(self.packed))

    def allows(self, columns: Columns) -> Flags:
        counts = count_marked(*_steps(columns, "arcs"), unpack(self.packed))
        return np.asarray((counts == 0) | (columns.block != self.block))

    def __repr__(self) -> str:
        return f"AvoidArcs({self.arcs}, block={self.block})"


@dataclass(frozen=True)
class Fixing(Restriction):
    """The arcs that reduced costs have ruled out, and the gap at which they did."""

    avoided: tuple[AvoidArcs, ...]
    gap: float

    def allows(self, columns: Columns) -> Flags:
        allowed = np.ones(len(columns), dtype=bool)
        for each in self.avoided:
            allowed &= each.allows(columns)
        return allowed


@dataclass(frozen=True)
class Memory(Row):
    """A cut with the upper limit 0, on paths that return to a row which all between remember.

    The pricer makes no such path, so it can overlook the dual. Each holds all earlier memories.
    """

    packed: bytes
    """The positions in a square table, as [row that remembers, row]."""

    def table(self, row_count: int) -> Flags:
        return _table(self.packed, row_count)

    def coefficients(self, columns: Columns) -> Floats:
        table = self.table(columns.row_count)
        return has_remembered_cycle(*_steps(columns, "visits"), table).astype(float)


@dataclass(frozen=True)
class SubsetRow(Row):
    """A subset-row cut that counts two visits only if the path stays in its memory between them.

    A smaller coefficient leaves the cut valid, and labels agree in it more often.
    """

    items: tuple[int, int, int]
    packed: bytes
    """The rows of the memory, which include the items."""

    def coefficients(self, columns: Columns) -> Floats:
        return count_pairs(*_steps(columns, "visits"), np.array(self.items), unpack(self.packed))


def pack(positions: ArrayLike) -> bytes:
    """Return a set as bytes, which are small, hashable and equal for equal sets."""
    values = np.ravel(list(positions) if isinstance(positions, set | frozenset) else positions)
    if len(values) and (values.dtype.kind not in "iu" or values.min() < 0):
        raise InputError(f"arcs: expected positions from 0, found {positions!r:.60}")
    return np.packbits(np.bincount(values.astype(np.int64)) > 0).tobytes()


@lru_cache(_UNPACKED)
def unpack(packed: bytes) -> Flags:
    """Return a set as flags, which end soon after its last member."""
    return np.unpackbits(np.frombuffer(packed, np.uint8)).astype(bool)


def flags(packed: bytes, count: int) -> Flags:
    result, known = np.zeros(count, dtype=bool), unpack(packed)[:count]
    result[: len(known)] = known
    return result


@lru_cache(16)
def _table(packed: bytes, row_count: int) -> Flags:
    return flags(packed, row_count**2).reshape(row_count, row_count)


_NO_PATH = Path((), ())
_flattened: WeakKeyDictionary[Columns, dict[str, tuple[Ints, Ints]]] = WeakKeyDictionary()


def _steps(columns: Columns, field: str) -> tuple[Ints, Ints]:
    """Return one field of all paths, end to end, and where each ends. Columns only ever grow."""
    if (known := _flattened.get(columns)) is None:
        known = _flattened[columns] = {}
    steps, ends = known.get(field) or (np.zeros(0, np.int64), np.zeros(1, np.int64))
    if len(ends) <= len(columns):
        payloads = (columns[index].payload for index in range(len(ends) - 1, len(columns)))
        new = [getattr(path if type(path) is Path else _NO_PATH, field) for path in payloads]
        ends = np.concatenate([ends, len(steps) + np.cumsum(list(map(len, new)))])
        steps = np.concatenate([steps, np.fromiter(chain.from_iterable(new), np.int64)])
        known[field] = steps, ends
    return steps, ends
