"""A pricer has not counted the duals that it never looked at. This notices which those are."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from bnp.base.errors import InputError
from bnp.colgen.columns import Columns, Floats
from bnp.colgen.decisions import Node
from bnp.colgen.decomposition import Duals, Priced, Reformulation

_FIELDS = [field.name for field in fields(Duals)]


@dataclass(frozen=True, kw_only=True, eq=False)
class WatchedDuals(Duals):
    """Duals that note which of their fields are read."""

    read: set[str] = field(default_factory=set, repr=False)

    @classmethod
    def of(cls, duals: Duals, blocks: Floats) -> "WatchedDuals":
        rows = duals.rows.copy()  # the pricer may write to it
        extra, counts, weight = duals.extra, duals.counts, duals.cost_weight
        return cls(rows=rows, blocks=blocks, extra=extra, counts=counts, cost_weight=weight)

    def __getattribute__(self, name: str) -> Any:
        if name in _FIELDS or name == "__dict__":
            object.__getattribute__(self, "read").update([name] if name in _FIELDS else _FIELDS)
        return object.__getattribute__(self, name)

    def __reduce__(self) -> tuple[Callable[..., Duals], tuple[Any, ...]]:
        return _plain, ({name: getattr(self, name) for name in _FIELDS},)


def _plain(values: dict[str, Any]) -> Duals:
    return Duals(**values)


def revised(priced: Priced, columns: Any, bounds: Floats | None) -> Priced:
    """As `dataclasses.replace`, which is too slow for every round."""
    gave_up, known, work = priced.gave_up, priced.node_bound, priced.work
    return Priced(columns, bounds=bounds, gave_up=gave_up, node_bound=known, work=work)


def allow_for_unread(
    master: Reformulation,
    priced: Priced,
    columns: Columns,
    duals: Duals,
    shown: WatchedDuals,
    node: Node,
) -> Priced:
    """Return what an answer at the `shown` duals claims about `duals`, or raise InputError."""
    read, sign = set(shown.read), -1 if master.maximize else 1
    if priced.gave_up and priced.bounds is None:
        return priced
    if "rows" in read and "extra" not in read and duals.extra:
        raise InputError(
            "pricer: it never read duals.extra, so its reduced costs leave out the dual of "
            f"{next(iter(duals.extra))!r:.200}"
        )
    if priced.bounds is not None:
        counted = shown.blocks if "blocks" in read else 0.0
        return revised(priced, priced.columns, np.asarray(priced.bounds) + (counted - duals.blocks))
    if "blocks" in read or "rows" not in read:
        return priced
    silent = np.setdiff1d(np.flatnonzero(~node.closed), columns.block)
    if node.block_count == 1 and master.blocks[0] == (0, math.inf) and not duals.counts:
        # The LP gives such a block no dual, so the textbook's pricer rightly leaves it out.
        # Smoothing gives it one, which must not be held against that pricer.
        if len(silent):
            return replace(priced, bounds=sign * np.minimum(0.0, -sign * duals.blocks))
        return replace(priced, gave_up=True) if sign * duals.blocks[0] < 0 else priced
    if len(silent):
        raise InputError(
            f"pricer: it returned no column of block {silent[0]} and never read duals.blocks, "
            f"though duals.blocks[{silent[0]}] is part of such a column's reduced cost"
        )
    return priced
