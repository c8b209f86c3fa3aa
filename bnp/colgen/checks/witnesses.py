"""The columns that a user's pricers have returned, as evidence against their later claims."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from bnp.base import tolerances
from bnp.base.errors import InputError
from bnp.colgen.columns import Column, Columns, Flags
from bnp.colgen.decisions import Close, Node, Restriction, allowed_by
from bnp.colgen.decomposition import Duals, Priced, Reformulation

_MOST = 2_000  # beyond this the older half goes, so that a round stays cheaper than its LP
_MOST_WHEN_CHECKING = 50_000


def size_of(duals: Duals) -> float:
    """Return the most that the duals take off the cost of a column of ones."""
    extra = sum(map(abs, duals.extra.values()))
    return float(abs(duals.rows).sum() + abs(duals.blocks).max() + extra)


class Witnesses:
    """Any allowed column that is known is an upper bound on its block's least reduced cost."""

    def __init__(self, master: Reformulation) -> None:
        self.largest_cost = 0.0
        self._check, self._sign = master.check, -1 if master.maximize else 1
        self._columns = Columns(len(master.rows))
        self._once = [upper == 1 for _, upper in master.rows]
        self._known: set[Column] = set()
        self._costs: dict[Column, float] = {}

    @property
    def has_entries(self) -> bool:
        return len(self._columns.entries[0]) > 0

    def size(self, duals: Duals) -> float:
        """Return about the most that the terms of a reduced cost add up to."""
        return self.largest_cost + size_of(duals)

    def add(self, columns: Iterable[Column]) -> None:
        if (count := len(self._columns)) > (_MOST_WHEN_CHECKING if self._check else _MOST):
            self._columns = self._columns.take(range(count // 2, count))
            self._known, self._costs = set(self._columns), {}
        if new := [column for column in dict.fromkeys(columns) if self._is_news(column)]:
            self._known.update(new)
            self._columns.extend(new)
            self.largest_cost = max(self.largest_cost, *(abs(column.cost) for column in new))

    def _is_news(self, column: Column) -> bool:
        """A pricer may tighten a relaxation, so a column that repeats an item proves nothing."""
        if column in self._known:
            return False
        entries = column.entries() if column.coefficients else ()
        return not any(times >= 2 and self._once[row] for row, times in entries)

    def inspect(self, name: str, columns: Columns, node: Node) -> None:
        """The checking mode: refuse an answer that is harmless to the proof, but surely a slip."""
        for decision in node.decisions:
            if isinstance(decision, Restriction) and not isinstance(decision, Close):
                for index in np.flatnonzero(~allowed_by(decision, columns)).tolist():
                    raise InputError(
                        f"{name}: it returned {columns[index]!r:.300}, which breaks the node's "
                        f"restriction {decision!r:.300}"
                    )
        seen: set[Column] = set()
        for column in columns:
            if column in seen:
                raise InputError(f"{name}: it repeats itself: one answer has {column!r:.300} twice")
            seen.add(column)
            if column.payload is not None:
                cost = self._costs.setdefault(replace(column, cost=0.0), column.cost)
                if not math.isclose(cost, column.cost, rel_tol=tolerances.OPTIMALITY):
                    raise InputError(f"{name}: {column!r:.300} came earlier with the cost {cost}")

    def sharpest(self, duals: Duals, node: Node, block: int) -> Duals:
        """Set the blocks' duals so that, of the known columns, just the best of one improves."""
        allowed = node.allows(self._columns)
        reduced = self._sign * duals.reduced_costs(self._columns)
        least = np.full(node.block_count, math.inf)
        np.minimum.at(least, self._columns.block[allowed], reduced[allowed])
        least[least == math.inf] = 0.0
        duals = replace(duals, blocks=duals.blocks + self._sign * least)
        duals.blocks[block] += self._sign * 10 * tolerances.PRICER * self.size(duals)
        return duals

    def confront(self, priced: Priced, answer: Columns, duals: Duals, node: Node) -> None:
        """Raise InputError if a known column disproves what the pricer claims."""
        sign, size = self._sign, self.size(duals)
        slack = tolerances.PRICER * size
        found = (sign * duals.reduced_costs(answer))[~node.closed[answer.block]]
        has_improved = (found < -tolerances.SUMMATION * size).any()
        if priced.bounds is not None:
            least = sign * np.asarray(priced.bounds)
        elif priced.gave_up or has_improved:
            return
        else:
            least = np.zeros(node.block_count)
        reduced = sign * duals.reduced_costs(self._columns)
        excess = least[self._columns.block] - reduced - tolerances.PRICER * abs(reduced)
        if (index := self._worst(excess > slack, excess, node)) is not None:
            column = self._columns[index]
            bound = None if priced.bounds is None else sign * least[column.block]
            bound = 0.0 if bound and abs(bound) < slack else bound
            raise InputError(self._disproof(column, sign * reduced[index], bound, answer, duals))
        promises = (least[~node.closed] < -slack).any()
        if self._check and promises and len(found) and not (has_improved or priced.gave_up):
            raise InputError(
                f"pricer: it repeats itself, or its reduced cost is wrong: its bound "
                f"{sign * least[~node.closed].min():.9g} promises an improving column, but its "
                f"best column has the reduced cost {sign * found.min():.9g}. If the bound is "
                "meant to be loose, say gave_up=True"
            )

    def _worst(self, suspect: Flags, excess: np.ndarray, node: Node) -> int | None:
        if not len(indices := np.flatnonzero(suspect)):
            return None
        indices = indices[node.allows(self._columns.take(indices.tolist()))]
        return int(indices[excess[indices].argmax()]) if len(indices) else None

    def _disproof(
        self, column: Column, reduced: float, bound: float | None, answer: Columns, duals: Duals
    ) -> str:
        if bound is not None:
            claim = f"its bound {bound:.9g} on the reduced cost is wrong"
        elif len(answer):
            claim = "it repeats itself or its reduced cost is wrong: none of its columns improves"
        else:
            claim = "it found no improving column"
        terms = f"cost - duals.rows @ coefficients - duals.blocks[{column.block}]"
        terms += " - the terms of duals.extra" if duals.extra else ""
        goal = "maximise" if self._sign < 0 else "minimise"
        return (
            f"pricer: {claim}, yet the node allows {column!r:.300}, whose reduced cost is "
            f"{reduced:.9g}. It must {goal} {terms}, or say gave_up=True"
        )
