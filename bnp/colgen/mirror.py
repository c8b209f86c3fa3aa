"""The engine minimises. A decomposition that maximises is turned round on its way in and out."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from bnp.colgen.columns import Column, Columns, Flags, Floats, negated
from bnp.colgen.decisions import Apart, Close, Count, Forbid, Node, Restriction, Row, Together
from bnp.colgen.decomposition import Duals, HeuristicPricer, Priced, Reformulation, Relaxation

_BLIND_TO_COST = Apart, Close, Count, Forbid, Together


def minimising(master: Reformulation) -> Reformulation:
    """Return a decomposition with the opposite costs, whose functions still see the user's."""
    users_node = lru_cache(maxsize=8)(_users_node)  # pricers may keep what they build for a node

    def price(duals: Duals, node: Node) -> Priced:
        priced = master.pricer(users_duals(duals), users_node(node))
        bounds = None if priced.bounds is None else -np.asarray(priced.bounds)
        known = -np.inf if np.isinf(priced.node_bound) else -priced.node_bound
        return replace(priced, columns=opposite(priced.columns), bounds=bounds, node_bound=known)

    def turn_heuristic(pricer: HeuristicPricer) -> HeuristicPricer:
        return lambda duals, node: opposite(pricer(users_duals(duals), users_node(node)))

    def facing(function: Callable[[Relaxation], Any], back: Callable = lambda x: x) -> Any:
        """Show a function the LP in the user's sense, and turn its answer `back`."""

        def call(lp: Relaxation) -> Any:
            view = replace(lp, node=users_node(lp.node), columns=negated(lp.columns))
            return back(function(view))

        return call

    return replace(
        master,
        maximize=False,
        pricer=price,
        heuristic_pricers=[turn_heuristic(pricer) for pricer in master.heuristic_pricers],
        branching=[facing(rule, lambda c: list(map(_wrapped, c))) for rule in master.branching],
        separators=[facing(separate, _wrapped) for separate in master.separators],
        heuristics=[facing(heuristic) for heuristic in master.heuristics],
        solution=facing(master.solution),
        side_rows=_wrapped(master.side_rows),
        columns=opposite(master.columns),
    )


def opposite(columns: Iterable[Column]) -> list[Column]:
    return [replace(column, cost=-column.cost) for column in columns]


def users_duals(duals: Duals) -> Duals:
    duals = duals.scaled(-1.0)
    return replace(duals, extra={_unwrapped(row): dual for row, dual in duals.extra.items()})


@dataclass(frozen=True)
class _Row(Row):
    own: Row

    def coefficients(self, columns: Columns) -> Floats:
        return self.own.coefficients(negated(columns))


@dataclass(frozen=True)
class _Restriction(Restriction):
    own: Restriction

    def allows(self, columns: Columns) -> Flags:
        return self.own.allows(negated(columns))


def _wrapped(decisions: Sequence[Any]) -> list[Any]:
    def wrap(own: Any) -> Any:
        if isinstance(own, _BLIND_TO_COST):
            return own
        if isinstance(own, Row):
            return _Row(own, lower=own.lower, upper=own.upper)
        return _Restriction(own)

    return [wrap(decision) for decision in decisions]


def _unwrapped(decision: Any) -> Any:
    return decision.own if isinstance(decision, _Row | _Restriction) else decision


def _users_node(node: Node) -> Node:
    return replace(node, decisions=tuple(map(_unwrapped, node.decisions)))
