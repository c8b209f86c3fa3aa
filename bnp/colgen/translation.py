"""The engine minimises, over columns alone. Any other decomposition is translated on its way in.

The user's functions still see the master as they wrote it.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from bnp.colgen.candidates import Split, map_splits
from bnp.colgen.columns import Column
from bnp.colgen.decisions import Node, Restriction, Row
from bnp.colgen.decomposition import Duals, HeuristicPricer, Priced, Reformulation, Relaxation


@dataclass(frozen=True)
class UsersRow(Row):
    """Stands for a user's row, and shows it the engine's columns in the user's terms."""

    own: Row


@dataclass(frozen=True)
class UsersRestriction(Restriction):
    own: Restriction


class Translation(ABC):
    """Methods named `users_` go from the engine's terms to the user's, and the others back."""

    def __init__(self, master: Reformulation) -> None:
        self.master = master
        self.node = lru_cache(maxsize=8)(self.users_node)  # pricers may keep what they build for it

    @abstractmethod
    def users_node(self, node: Node) -> Node: ...

    @abstractmethod
    def users_duals(self, duals: Duals) -> Duals: ...

    @abstractmethod
    def users_relaxation(self, relaxation: Relaxation) -> Relaxation: ...

    @abstractmethod
    def users_columns(self, columns: Iterable[Column]) -> list[Column]: ...

    @abstractmethod
    def columns(self, columns: Iterable[Column]) -> list[Column]: ...

    @abstractmethod
    def decisions(self, decisions: Sequence[Any]) -> list[Any]: ...

    @abstractmethod
    def priced(self, priced: Priced, duals: Duals) -> Priced:
        """Translate the pricer's answer. The duals are the engine's."""

    def translated(self) -> Reformulation:
        """Return the decomposition that the engine solves."""
        master = self.master

        def price(duals: Duals, node: Node) -> Priced:
            return self.priced(master.pricer(self.users_duals(duals), self.node(node)), duals)

        def heuristic(pricer: HeuristicPricer) -> HeuristicPricer:
            return lambda duals, node: self.columns(
                pricer(self.users_duals(duals), self.node(node))
            )

        def children(found: Any) -> Split:
            return map_splits(lambda split: list(map(self.decisions, split)), found)

        return replace(
            master,
            pricer=price,
            heuristic_pricers=list(map(heuristic, master.heuristic_pricers)),
            branching=[self._facing(rule, children) for rule in master.branching],
            separators=[self._facing(find, self.decisions) for find in master.separators],
            lazy_rows=[self._facing(find, self.decisions) for find in master.lazy_rows],
            heuristics=list(map(self._facing, master.heuristics)),
            solution=self._facing(master.solution),
            side_rows=self.decisions(master.side_rows),
            columns=self.columns(master.columns),
        )

    def _facing(self, function: Callable[[Relaxation], Any], back: Callable | None = None) -> Any:
        """Show a function the LP in the user's terms, and translate its answer `back`."""

        def call(relaxation: Relaxation) -> Any:
            answer = function(self.users_relaxation(relaxation))
            return back(answer or ()) if back else answer

        return call


def users_decision(decision: Any) -> Any:
    return decision.own if isinstance(decision, UsersRow | UsersRestriction) else decision
