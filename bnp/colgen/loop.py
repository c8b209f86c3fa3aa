"""Column generation: the one loop of the tree, the dives and enumeration."""

from collections.abc import Callable, Iterable, Iterator
from typing import Protocol

from bnp.colgen.columns import Column, Floats


class RestrictedMaster(Protocol):
    """An LP over some of a node's columns, and artificial ones that keep its duals in a box."""

    def __contains__(self, column: object) -> bool: ...

    def add(self, columns: Iterable[Column]) -> int:
        """Add the columns that are new, and return their number."""

    def farkas_ray(self) -> Floats | None:
        """Return the proof that the LP is infeasible, or None if it has an optimum."""

    def value(self) -> float: ...

    def duals(self) -> Floats: ...

    def usage(self) -> Floats:
        """Return about how often the LP uses each block."""

    def box_use(self) -> float:
        """Return the mean value of the artificial columns in a row."""

    def widen_box(self, center: Floats | None) -> bool:
        """Let the duals lie further from the best multipliers. False if they cannot."""


class Pricing(Protocol):
    """Finds columns, and bounds the node as it does."""

    @property
    def is_closed(self) -> bool:
        """Whether the bound leaves no solution worth finding."""

    @property
    def center(self) -> Floats | None:
        """The best multipliers so far."""

    def first_columns(self) -> list[Column]: ...

    def improving_columns(self, master: RestrictedMaster) -> list[Column]:
        """Return columns that the master lacks. None mean that the bound will rise no further."""


def generate_columns(
    master: RestrictedMaster, pricing: Pricing, may_end_in_box: Callable[[], bool] = lambda: False
) -> Iterator[None]:
    """Yield whenever the master's LP must be solved, which inside SCIP only SCIP can do.

    It ends when the node is closed, or when no column improves an LP that has left its box.
    """
    master.add(pricing.first_columns())
    while not pricing.is_closed:
        yield
        if master.add(pricing.improving_columns(master)):
            continue
        if pricing.is_closed or master.farkas_ray() is not None:
            return
        if not master.box_use() or may_end_in_box() or not master.widen_box(pricing.center):
            return
