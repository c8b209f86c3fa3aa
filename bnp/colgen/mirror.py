"""A decomposition that maximises is translated into one with the opposite costs."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bnp.colgen.columns import Column, Columns, Flags, Floats, negated
from bnp.colgen.decisions import (
    Apart,
    Close,
    Count,
    Forbid,
    Node,
    Row,
    Together,
    allowed_by,
    coefficients_of,
)
from bnp.colgen.decomposition import Duals, Priced, Reformulation, Relaxation
from bnp.colgen.translation import Translation, UsersRestriction, UsersRow, users_decision

_BLIND_TO_COST = Apart, Close, Count, Forbid, Together


class Mirror(Translation):
    def translated(self) -> Reformulation:
        variables = [replace(each, cost=-each.cost) for each in self.master.variables]
        return replace(super().translated(), maximize=False, variables=variables)

    def users_node(self, node: Node) -> Node:
        return replace(node, decisions=tuple(map(users_decision, node.decisions)))

    def users_duals(self, duals: Duals) -> Duals:
        duals = duals.scaled(-1.0)
        return replace(duals, extra={users_decision(row): u for row, u in duals.extra.items()})

    def users_relaxation(self, relaxation: Relaxation) -> Relaxation:
        node, columns = self.node(relaxation.node), negated(relaxation.columns)
        return replace(relaxation, node=node, columns=columns)

    def columns(self, columns: Iterable[Column]) -> list[Column]:
        return [replace(column, cost=-column.cost) for column in columns]

    users_columns = columns

    def decisions(self, decisions: Sequence[Any]) -> list[Any]:
        def wrap(own: Any) -> Any:
            if isinstance(own, _BLIND_TO_COST):
                return own
            if isinstance(own, Row):
                return _Row(own, lower=own.lower, upper=own.upper)
            return _Restriction(own)

        return [wrap(decision) for decision in decisions]

    def priced(self, priced: Priced, duals: Duals) -> Priced:
        bounds = None if priced.bounds is None else -np.asarray(priced.bounds)
        known = -np.inf if np.isinf(priced.node_bound) else -priced.node_bound
        columns = self.columns(priced.columns)
        return replace(priced, columns=columns, bounds=bounds, node_bound=known)


@dataclass(frozen=True)
class _Row(UsersRow):
    def coefficients(self, columns: Columns) -> Floats:
        return coefficients_of(self.own, negated(columns))


@dataclass(frozen=True)
class _Restriction(UsersRestriction):
    def allows(self, columns: Columns) -> Flags:
        return allowed_by(self.own, negated(columns))
