"""The rows of one node's master, as a single vector: problem rows, blocks, then added rows."""

import copy
import math
from dataclasses import replace

import numpy as np

from bnp.base import tolerances
from bnp.colgen.columns import Columns, Flags, Floats
from bnp.colgen.decisions import Count, Decision, Forbid, Node, PassingNode, Row, coefficients_of
from bnp.colgen.decomposition import Duals, Reformulation

_REPELLING = 1e3  # times the largest dual: no pricer takes an item that costs this much


class Layout:
    """Translates between the LP's vectors and what pricers see.

    A positive multiplier belongs to its row's lower limit, and a negative one to the upper.
    """

    def __init__(self, decomposition: Reformulation, decisions: tuple[Decision, ...]) -> None:
        row_count, block_count = len(decomposition.rows), len(decomposition.blocks)
        mixed = tuple(decomposition.mixed)
        self.node = Node(decisions, block_count=block_count, row_count=row_count, mixed=mixed)
        added = (decision for decision in decisions if isinstance(decision, Row))
        self.added = list(dict.fromkeys((*decomposition.side_rows, *added)))
        self.rows = slice(0, row_count)
        self.blocks = slice(row_count, row_count + block_count)
        self.first_added = row_count + block_count
        limits = [*decomposition.rows, *decomposition.blocks]
        limits += [(row.lower, row.upper) for row in self.added]
        self.lower, self.upper = np.array(limits, dtype=float).reshape(-1, 2).T.copy()
        # A block's use cannot be negative anyway, and a limit of 0 would free its dual's sign.
        self.lower[self.blocks][self.lower[self.blocks] <= 0] = -math.inf
        self._counted = np.zeros((len(self.added), block_count))
        for position, row in enumerate(self.added):
            if isinstance(row, Count):
                self._counted[position, list(row.blocks)] = 1.0
        # In a dive, the rows and the blocks that the fixed columns have used up.
        self._spent = np.zeros(row_count, dtype=bool)
        self._full = np.zeros(block_count, dtype=bool)
        self._has_spent = False
        self._uses: tuple[Floats, Floats] | None = None

    def __len__(self) -> int:
        return len(self.lower)

    def uses(self) -> tuple[Floats, Floats]:
        """Return the least and greatest use of each block at this node."""
        if self._uses is None:
            most = np.where(self.node.closed, 0.0, self.upper[self.blocks])
            self._uses = np.maximum(self.lower[self.blocks], 0.0), most
        return self._uses

    def is_contradictory(self) -> bool:
        """Whether the limits alone show that the node has no solution."""
        least, most = self.uses()
        # A row that no column may touch adds up to 0, which its limits must allow.
        unreachable = self.node.forbidden[most > 0].all(axis=0)
        needed = (self.lower[self.rows] > 0) | (self.upper[self.rows] < 0)
        crossed = (self.lower > self.upper).any() or (least > most).any()
        return bool(crossed or (unreachable & needed).any())

    def allows(self, columns: Columns) -> Flags:
        """Return which columns meet the restrictions, and touch nothing that is used up."""
        allowed = self.node.allows(columns) & ~self._full[columns.block]
        if self._has_spent:
            allowed &= ~columns.touch(np.broadcast_to(self._spent, self.node.forbidden.shape))
        return allowed

    def signed(self, vector: Floats) -> Floats:
        """Return the multipliers with zero for any whose sign belongs to a missing limit."""
        wrong = np.where(vector > 0, self.lower == -math.inf, self.upper == math.inf)
        return np.where(wrong, 0.0, vector)

    def active_limits(self, vector: Floats) -> Floats:
        """Return the limit to which each of some `signed` multipliers belongs."""
        return np.where(vector > 0, self.lower, np.where(vector < 0, self.upper, 0.0))

    def duals(self, vector: Floats, cost_weight: float = 1.0) -> Duals:
        """Return a vector of multipliers as pricers see it."""
        rows, added = vector[self.rows].copy(), vector[self.first_added :]
        if self._has_spent:
            # A block's dual may hold an earlier such price, which would grow with every step.
            rows[self._spent] = -_REPELLING * (1 + abs(np.delete(vector, self.blocks)).max())
        if not self.added:
            return Duals(rows=rows, blocks=vector[self.blocks].copy(), cost_weight=cost_weight)
        priced = [(row, dual) for row, dual in zip(self.added, added.tolist(), strict=True) if dual]
        return Duals(
            rows=rows,
            blocks=vector[self.blocks] + added @ self._counted,
            extra={row: dual for row, dual in priced if not isinstance(row, Count)},
            counts={row: dual for row, dual in priced if isinstance(row, Count)},
            cost_weight=cost_weight,
        )

    def vector(self, duals: Duals) -> Floats:
        """The inverse of `duals`. They may be another node's: a row that they lack gets 0."""
        known: dict[Row, float] = dict([*duals.extra.items(), *duals.counts.items()])
        added = np.array([known.get(row, 0.0) for row in self.added])
        rows = np.where(self._spent, 0.0, duals.rows)
        return np.concatenate([rows, duals.blocks - added @ self._counted, added])

    def added_coefficients(self, columns: Columns) -> Floats:
        """Return the coefficients in the added rows, as [row, column]."""
        coefficients = self._counted[:, columns.block]
        for position, row in enumerate(self.added):
            if not isinstance(row, Count):
                coefficients[position] = coefficients_of(row, columns)
        return coefficients

    def activity(self, columns: Columns, values: Floats) -> Floats:
        usage = np.bincount(columns.block, values, minlength=self.node.block_count)
        added = self.added_coefficients(columns) @ values if self.added else ()
        return np.concatenate([columns.activity(values), usage, added])

    def without(self, columns: Columns, values: Floats) -> "Layout":
        """Return what is left to do once these columns are fixed in a dive."""
        supplied = self.activity(columns, values)
        rest = copy.copy(self)
        rest.lower, rest.upper = self.lower - supplied, self.upper - supplied
        rest.lower[self.blocks][rest.lower[self.blocks] <= 0] = -math.inf
        full = (abs(rest.upper) < tolerances.INTEGRALITY) & (supplied > 0)
        rest._spent = self._spent | full[self.rows]
        rest._full = self._full | full[self.blocks]
        rest._has_spent, rest._uses = bool(rest._spent.any()), None
        rest.node = replace(self.node, remaining=rest.lower[self.rows])
        return rest

    def forbidding(self, forbidden: Flags) -> "Layout":
        """Return the root's layout, with these [block, item] pairs forbidden."""
        child = copy.copy(self)
        blocks, items = forbidden.nonzero()
        count, rows = forbidden.shape
        child.node = PassingNode((Forbid(items, blocks),), block_count=count, row_count=rows)
        vars(child.node).update(forbidden=forbidden, closed=self.node.closed)  # as if cached
        return child
