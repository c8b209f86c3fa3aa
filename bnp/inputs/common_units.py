"""Fields that are compared with each other, such as demand and capacity, in one unit."""

import re
from collections.abc import Callable, Iterable, Sequence

from bnp.base.errors import InputError
from bnp.inputs.column import Column
from bnp.inputs.units import convert, split_heading

_ASIDE = re.compile(r"[(\[]([^()\[\]]*)[)\]]")


class CommonUnits:
    """Chooses a unit for each group of fields: that of the first field that names any."""

    def __init__(self, groups: Sequence[Sequence[str]]) -> None:
        self._groups = groups
        self._group_of = {field: number for number, group in enumerate(groups) for field in group}
        self._leaders: dict[int, Column] = {}
        self._sizes: dict[int, Column] = {}
        """The first column that was read for each group's first field, as the items' lengths."""

    def is_compared(self, field: str) -> bool:
        return field in self._group_of

    def choose(self, columns: Sequence[Column]) -> None:
        """Look at the columns of all tables, so that the order of reading does not matter."""
        for number, group in enumerate(self._groups):
            own: Iterable[Column] = (c for f in group for c in columns if c.heading.field == f)
            if leader := next(filter(_measure, own), None):
                self._leaders[number] = leader

    def forget(self, column: Column) -> None:
        """Let a column no longer set the unit of its group."""
        self._leaders = {group: each for group, each in self._leaders.items() if each is not column}

    def clock_for(self, field: str, column: Column) -> str:
        """Return the unit of the 8 in a limit such as 8:00: that of the sizes, if it is plain."""
        group = self._group_of.get(field, -1)
        leader = self._leaders.get(group)
        if column.unit or not leader or leader.heading.field != self._groups[group][0]:
            return ""
        return leader.unit if leader.unit in ("h", leader.clock) else ""

    def unit_for(self, field: str, column: Column, note: Callable[[str], None]) -> str:
        """Return the unit in which to read a column. If that cannot be the common one, say so."""
        if not self.is_compared(field):
            return column.unit
        group = self._group_of[field]
        if field == self._groups[group][0]:
            self._sizes.setdefault(group, column)
        if not _measure(column):
            other = self._leaders.get(group)
            if other and other.unit and self._sizes.get(group) is column:
                note(f"{column.heading.text!r} names no unit, so it is taken to be in {other.unit}")
            return column.unit
        leader = self._leaders.setdefault(group, column)
        if _measure(leader) == _measure(column):
            return column.unit
        try:
            if column.unit and leader.unit:
                convert(1, column.unit, leader.unit)
                return leader.unit
        except InputError:
            pass
        note(
            f"{leader.heading.text!r} and {column.heading.text!r} are compared as they stand, "
            f"although one is in {_measure(leader)} and the other in {_measure(column)}"
        )
        return column.unit


def _measure(column: Column) -> str:
    """Return a column's unit, or else what stands in brackets in its heading, such as pallets."""
    aside = _ASIDE.search(split_heading(column.heading.text)[0])
    return column.unit or (aside[1].strip().casefold() if aside else "")
