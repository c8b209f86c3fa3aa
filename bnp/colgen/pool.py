"""The column pool: columns seen so far, which may be worth adding to a master later."""

from collections.abc import Iterable

import numpy as np

from bnp.colgen.columns import Column, Columns, Flags, Floats
from bnp.colgen.layout import Layout

# Beyond either limit, the half of the pool that has waited longest is dropped. They keep a scan
# cheaper than an LP, and the pool under about 30 MB.
_MOST_COLUMNS = 8_000
_MOST_COEFFICIENTS = 200_000


class Pool:
    """Holds each column once, and remembers when it was last offered or useful."""

    def __init__(self, row_count: int, enabled: bool = True) -> None:
        self.columns = Columns(row_count)
        self._enabled = enabled
        self._last_seen: dict[Column, int] = {}
        self._waiting: list[Column] = []
        self._now = 0
        self._layout: Layout | None = None
        self._eligible: Flags = np.zeros(0, dtype=bool)

    def add(self, columns: Iterable[Column]) -> None:
        """Store new columns, and make known ones young again."""
        if not self._enabled:
            return
        for column in columns:
            known = len(self._last_seen)
            self._last_seen[column] = self._now
            if len(self._last_seen) > known:
                self._waiting.append(column)

    def everything(self) -> list[Column]:
        return list(self._last_seen)

    def youngest(self, count: int) -> list[Column]:
        """Return the columns that were offered or useful last."""
        return sorted(self._last_seen, key=self._last_seen.__getitem__)[-count:]

    def best(self, layout: Layout, at: Floats, count: int) -> list[Column]:
        """Return the columns of least reduced cost that the node allows."""
        self._catch_up(layout)
        return self._pick(layout.duals(at).reduced_costs(self.columns), self._eligible, count)

    def scan(self, layout: Layout, lp: Floats, below: float, count: int) -> list[Column]:
        """Return allowed columns whose reduced cost at the LP's duals is below a threshold."""
        self._catch_up(layout)
        reduced = layout.duals(lp).reduced_costs(self.columns)
        return self._pick(reduced, self._eligible & (reduced < below), count)

    def _pick(self, reduced: Floats, among: Flags, count: int) -> list[Column]:
        candidates = np.flatnonzero(among)
        chosen = candidates[np.argsort(reduced[candidates], kind="stable")[:count]]
        columns = [self.columns[index] for index in chosen.tolist()]
        self.add(columns)
        return columns

    def _catch_up(self, layout: Layout) -> None:
        self._now += 1
        if len(self.columns) > _MOST_COLUMNS or len(self.columns.entries[0]) > _MOST_COEFFICIENTS:
            self._drop_oldest()
        new, self._waiting = self._waiting, []
        self.columns.extend(new)
        if layout is not self._layout:
            self._layout, self._eligible = layout, layout.allows(self.columns)
        elif new:
            allowed = layout.allows(Columns(self.columns.row_count, new))
            self._eligible = np.concatenate([self._eligible, allowed])

    def _drop_oldest(self) -> None:
        youngest = sorted(self._last_seen.items(), key=lambda entry: -entry[1])
        self._last_seen = dict(youngest[: min(len(youngest), _MOST_COLUMNS) // 2])
        self.columns = Columns(self.columns.row_count, self._last_seen)
        self._waiting, self._layout = [], None
