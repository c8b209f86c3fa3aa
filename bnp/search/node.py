"""An open node, and what it takes to solve one."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

from bnp.search.schedule import Step


@dataclass(frozen=True, eq=False)
class OpenNode:
    """Stands for the solutions that meet its decisions and cost at most its cutoff.

    It is data, so it can go into a checkpoint or to a worker: numbers, texts, arrays, tuples,
    lists, sets and dictionaries, and frozen dataclasses of those. Nothing in it may change.
    """

    decisions: Any
    """In whatever form the node's solver likes."""
    _: KW_ONLY
    bound: float = -math.inf
    """None of its solutions costs less."""
    multipliers: Any = None
    """Those that gave the bound, or that a solver should start from."""
    cutoff: float = math.inf
    """What was fixed by reduced cost holds only up to this cost. Children inherit it."""
    given_up: bool = False
    """Whether its solver can neither close nor split it. Its bound then holds the search's down."""


class NodeSolver(ABC):
    """Works on open nodes, and gives back on request those that it has left open."""

    best_first: ClassVar[bool] = False
    """Whether it takes many nodes at once, and starts with the least bound. If not, it gets one."""
    allows_threads: ClassVar[bool] = False
    """Whether several of these may work side by side, each with a run of its own."""

    @abstractmethod
    def solve(self, nodes: Sequence[OpenNode]) -> Iterator[Step]:
        """Search the nodes in steps, each with a bound on all of them. An infinite one ends it.

        Solutions go to `Run.offer`, but bounds never to `Run.prove`: other nodes may be open.
        The search may be left after any step. A solver that returns sooner gives up.
        """

    def open_nodes(self) -> Sequence[OpenNode] | None:
        """Return what is left of the latest `solve`, in the order in which it would be searched.

        It is asked between steps and after the last, and the search may go on afterwards.
        None says that the solver cannot tell, so the nodes count as untouched.
        """
        return None

    def memory(self) -> Any:
        """Return, as data, what would speed up a fresh solver, such as pseudo-costs or columns."""
        return None

    def recall(self, memory: Any) -> None:  # noqa: B027
        """Take in the `memory` of another solver of the same search."""
