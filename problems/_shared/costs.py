"""Costs between sites and customers that are not held as a full matrix."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bnp import InputError, inputs

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

_SLICE = 2**21  # costs that are looked through at once


class Costs(ABC):
    """Indexed by [site, customer] like an array, which `numpy.asarray` makes if it is not huge."""

    shape: tuple[int, int]

    @abstractmethod
    def _at(self, sites: Ints, customers: Ints) -> Floats:
        """Return the cost of each pair, infinite if it is forbidden. The two broadcast."""

    @abstractmethod
    def _step(self, *others: Floats) -> float:
        """Return a number that divides all these costs and some others, or 0."""

    @abstractmethod
    def _document(self) -> Any:
        """Return the costs as they are written in JSON."""

    def _nearest(self, customers: Ints, count: int, among: Ints) -> tuple[Ints, Floats]:
        """Return a row for each customer: so many of these sites, the cheapest first, and costs.

        `count` is from 1 to the number of sites. Where a cost is infinite, its site means nothing.
        """
        parts = []
        for some in np.array_split(customers, 1 + len(customers) * len(among) // _SLICE):
            cost = self._at(among, some[:, None])
            best = np.argpartition(cost, count - 1, axis=1)[:, :count]
            order = np.take_along_axis(cost, best, axis=1).argsort(axis=1)
            best = np.take_along_axis(best, order, axis=1)
            parts.append((among[best], np.take_along_axis(cost, best, axis=1)))
        sites, costs = zip(*parts, strict=True)
        return np.concatenate(sites), np.concatenate(costs)

    def _pair_count(self) -> int:
        """Return a number that the allowed pairs do not exceed."""
        return self.size

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, key: Any) -> Any:
        keys = key if isinstance(key, tuple) else (key, slice(None))
        sites, customers = (np.arange(n)[each] for n, each in zip(self.shape, keys, strict=True))
        if any(isinstance(each, slice) for each in keys):
            sites = np.reshape(sites, np.shape(sites) + (1,) * np.ndim(customers))
        return self._at(sites, customers)[()]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        inputs.check_size("sites × customers", self.size)
        return np.asarray(self[:, :], dtype=dtype)


class FullCosts(Costs):
    """A matrix, for code that takes any costs."""

    def __init__(self, matrix: Floats) -> None:
        self._matrix, self.shape = matrix, (len(matrix), matrix.shape[1])

    def _at(self, sites: Ints, customers: Ints) -> Floats:
        return np.asarray(self._matrix[sites, customers])

    def _step(self, *others: Floats) -> float:
        # The first row usually shows a fraction, which spares a pass over all.
        return inputs.common_step(self._matrix[:1]) and inputs.common_step(self._matrix, *others)

    def _document(self) -> Any:
        return self._matrix

    def _pair_count(self) -> int:
        return int(np.isfinite(self._matrix).sum())

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return self._matrix


class SparseCosts(Costs):
    """The costs of some pairs. All other pairs are forbidden."""

    def __init__(self, name: str, shape: tuple[int, int], pairs: Any) -> None:
        """`pairs` has a row for each: the site, the customer and the cost."""
        table = inputs.array(name, pairs, [None, 3], missing=True)
        ends = table[:, :2]
        for row, end in np.argwhere((ends < 0) | (ends >= shape) | (ends != np.floor(ends)))[:1]:
            kind = ("site", "customer")[end]
            wanted = f"a {kind} from 0 to {shape[end] - 1}"
            raise InputError(f"{name}[{row}]: expected {wanted}, found {ends[row, end]:g}")
        keys = ends[:, 1].astype(np.int64) * shape[0] + ends[:, 0].astype(np.int64)
        order = np.argsort(keys, kind="stable")
        for row in order[1:][np.diff(keys[order]) == 0][:1]:
            site, customer = ends[row].astype(int)
            raise InputError(f"{name}[{row}]: site {site} and customer {customer} are listed twice")
        order = order[np.isfinite(table[order, 2])]
        self.shape = shape
        self._keys = np.append(keys[order], self.size)  # the last stands for all forbidden pairs
        self._costs = np.append(table[order, 2], math.inf)

    @classmethod
    def of(cls, name: str, given: Any) -> "SparseCosts":
        """Return the costs of a JSON object, or the stored entries of a scipy matrix."""
        if isinstance(given, Mapping):
            for key in sorted(given.keys() ^ {"sites", "customers", "pairs"})[:1]:
                fault = "is unknown" if key in given else "is missing"
                raise InputError(f"{name}: the field {key!r} {fault}, for a list of pairs")
            sizes = [inputs.whole(f"{name}.{key}", given[key]) for key in ("sites", "customers")]
            inputs.check_size(f"{name}: sites and customers", 20 * sum(sizes))
            return cls(f"{name}.pairs", (sizes[0], sizes[1]), given["pairs"])
        if given.ndim != 2 or given.dtype.kind not in "iuf":
            raise InputError(f"{name}: expected a matrix of real numbers")
        entries = given.tocoo()
        return cls(name, given.shape, np.column_stack([entries.row, entries.col, entries.data]))

    def _pairs(self) -> tuple[Ints, Ints, Floats]:
        customers, sites = np.divmod(self._keys[:-1], max(1, self.shape[0]))
        return sites, customers, self._costs[:-1]

    def _at(self, sites: Ints, customers: Ints) -> Floats:
        position = np.searchsorted(self._keys, keys := customers * self.shape[0] + sites)
        return np.where(self._keys[position] == keys, self._costs[position], math.inf)

    def _nearest(self, customers: Ints, count: int, among: Ints) -> tuple[Ints, Floats]:
        site, customer, cost = self._pairs()
        wanted, rows = np.unique(customers, return_inverse=True)
        kept = np.flatnonzero(np.isin(site, among) & np.isin(customer, wanted))
        kept = kept[np.lexsort((cost[kept], customer[kept]))]
        rank = np.arange(len(kept)) - np.searchsorted(customer[kept], customer[kept])
        kept, rank = kept[rank < count], rank[rank < count]
        sites, costs = (
            np.full((len(wanted), count), among[0]),
            np.full((len(wanted), count), np.inf),
        )
        cells = np.searchsorted(wanted, customer[kept]), rank
        sites[cells], costs[cells] = site[kept], cost[kept]
        return sites[rows], costs[rows]

    def _step(self, *others: Floats) -> float:
        return inputs.common_step(self._costs, *others)

    def _document(self) -> Any:
        pairs = np.column_stack(self._pairs())
        return {"sites": self.shape[0], "customers": self.shape[1], "pairs": pairs}

    def _pair_count(self) -> int:
        return len(self._costs) - 1


def as_costs(given: Floats | Costs) -> Costs:
    return given if isinstance(given, Costs) else FullCosts(given)


def held_if_small(costs: Costs) -> Floats | Costs:
    """Return the matrix of some costs, unless that is over the limit for an array."""
    try:
        return np.asarray(costs)
    except InputError:
        return costs
