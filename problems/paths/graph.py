"""One block's graph, and how its paths become columns."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from bnp import Column, InputError, Row
from bnp.inputs import indices, whole
from pricers import Resource
from pricers.jit import Floats, Ints
from pricers.paths.functions import network_of, numbers
from pricers.paths.network import Network
from problems.paths.decisions import ArcSum, Path


class Arrays(NamedTuple):
    """A graph after its check."""

    network: Network
    head: Ints
    """As the user numbers the vertices."""
    cost: Floats
    row: Ints
    """That each of the network's vertices covers, or -1."""
    matrix: sparse.csc_array | None


@dataclass(frozen=True, eq=False)
class Graph:
    """A block whose columns are the paths from `source` to `sink` that repeat no vertex.

    Vertices are numbered from 0. If the source is the sink, the paths are round trips.
    """

    tail: ArrayLike
    head: ArrayLike
    cost: ArrayLike
    """Of each arc, of any sign. A path costs the sum."""
    _: KW_ONLY
    source: int
    sink: int
    resources: Sequence[Resource] = ()
    """Put the one that limits paths most first."""
    covers: Sequence[int | None] = ()
    """For each vertex, a row in which a visit counts 1, or None. A path covers a row only once."""
    coefficients: Any = None
    """What each arc adds to each row, as [row, arc]: an array, or a sparse one of scipy."""
    uses: tuple[float, float] = (0, math.inf)
    """The least and the greatest number of paths."""

    def column(self, arcs: Sequence[int], block: int = 0) -> Column:
        """Return the column of the path along these arcs, to start a master from.

        Raises:
            InputError: If they are no path from the source to the sink that keeps the limits.
        """
        steps = indices("arcs", arcs, len(arrays_of(self).cost)).tolist()
        if fault := self._fault(steps):
            raise InputError(f"arcs: the path along {steps!r:.60} {fault}")
        return self._column(steps, block)

    def _fault(self, arcs: Sequence[int]) -> str:
        """Return why these arcs make no column, or "" if they do."""
        network, head, _, row, _ = arrays_of(self)
        at, amount, seen = self.source, network.lower[self.source], {network.item[self.source]}
        if (amount > network.upper[at]).any():
            return "starts above the limit of a resource"
        for arc in arcs:
            if network.tail[arc] != at:
                start = f"arc {arc} starts at vertex {network.tail[arc]}"
                return (
                    f"has ended, but {start}" if at == network.sink else f"is at {at}, but {start}"
                )
            at = network.head[arc]
            if network.item[at] in seen:
                return f"covers row {row[at]} twice" if row[at] >= 0 else f"repeats vertex {at}"
            seen.add(network.item[at])
            amount = np.maximum(network.lower[at], amount + network.use[arc])
            for resource in np.flatnonzero(amount > network.upper[at])[:1]:
                return f"passes the limit of resources[{resource}] at vertex {head[arc]}"
        return "" if at == network.sink else f"does not reach the sink, vertex {self.sink}"

    def _column(self, arcs: Sequence[int], block: int = 0) -> Column:
        """Without the check, which takes time, and which a pricer's ng-paths would fail."""
        _, head, cost, covered, matrix = arrays_of(self)
        steps = np.array(arcs, dtype=np.int64)
        visits = tuple(row for row in covered[head[steps]].tolist() if row >= 0)
        entries: Counter[Any] | None = None
        if matrix is not None or len(set(visits)) < len(visits):
            entries = Counter(visits)
        if entries is not None and matrix is not None:
            for arc in arcs:
                own = slice(*matrix.indptr[arc : arc + 2])
                for row, value in zip(matrix.indices[own], matrix.data[own].tolist(), strict=True):
                    entries[int(row)] += value
        return Column(
            cost=math.fsum(cost[steps].tolist()),
            rows=visits if entries is None else tuple(entries),
            coefficients=None if entries is None else tuple(entries.values()),
            block=block,
            payload=Path((self.source, *head[steps].tolist()), tuple(steps.tolist()), visits),
        )

    def __post_init__(self) -> None:
        try:
            ends = self.source, self.sink
            network = network_of(self.tail, self.head, *ends, self.resources, len(self.covers))
            cost = numbers("cost", self.cost, len(network.tail))
            matrix = self.coefficients
            matrix = None if matrix is None else sparse.csc_array(matrix, dtype=float)
        except (TypeError, ValueError) as error:
            raise InputError(str(error)) from None
        if not np.isfinite(cost).all():
            raise InputError("cost: must be finite. Leave out the arcs that cannot be used")
        if matrix is not None and not (
            matrix.shape[1] == len(cost) and np.isfinite(matrix.data).all()
        ):
            raise InputError(f"coefficients: expected numbers as [row, arc], for {len(cost)} arcs")
        row = self._covered_rows(len(network.item))
        # The vertices that cover one row are one item, and each of the others is its own.
        item = np.unique(np.where(row >= 0, row, -1 - network.item), return_inverse=True)[1]
        head = np.array(self.head, dtype=np.int64)
        arrays = Arrays(replace(network, item=item), head, cost, row, matrix)
        object.__setattr__(self, "_arrays", arrays)

    def _covered_rows(self, count: int) -> Ints:
        if isinstance(self.covers, Mapping):
            raise InputError("covers: expected a list, with a row or None for each vertex")
        if len(self.covers) not in (0, count - 1):
            raise InputError(f"covers: expected {count - 1} entries, found {len(self.covers)}")
        rows = np.full(count, -1)
        for vertex, row in enumerate(self.covers):
            if row is not None:
                rows[vertex] = whole(f"covers[{vertex}]", row)
        if rows[self.source] >= 0 or rows[self.sink] >= 0:
            raise InputError("covers: the source and the sink cover nothing. Limit `uses` instead")
        return rows


def arrays_of(graph: Graph) -> Arrays:
    return cast(Arrays, vars(graph)["_arrays"])


def check_arc_sums(graphs: Sequence[Graph], rows: Iterable[Row]) -> None:
    """Refuse a side row on a block or an arc that does not exist, which would count nothing."""
    for position, row in enumerate(rows):
        if not isinstance(row, ArcSum):
            continue
        if not 0 <= row.block < len(graphs):
            raise InputError(f"side_rows[{position}]: there is no graph {row.block}")
        if (last := row.arcs.max(initial=-1)) >= len(arrays_of(graphs[row.block]).cost):
            raise InputError(f"side_rows[{position}]: graph {row.block} has no arc {last}")
