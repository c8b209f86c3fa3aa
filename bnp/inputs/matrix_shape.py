"""Whether a table is a matrix, and which of its columns hold the names and the values."""

import math
import re
from collections.abc import Iterable, Sequence

from bnp.inputs.cells import (
    CROSSED_OUT,
    Formula,
    is_amount,
    is_clock,
    is_nothing,
    is_number,
    text_of,
)
from bnp.inputs.column import Column, Heading
from bnp.inputs.table import Table
from bnp.inputs.units import split_heading, unit_named

_LONGEST_CODE = 3  # letters of a name like A, WA or LHR
_OF_TIMES = re.compile(r"time|hour|duration|minute|:mm|:ss|(?<![a-z])(?:h|hrs?|min)(?![a-z])", re.I)


class MatrixShape:
    """Looks at a table without reading it. The arguments are those of `Matrix.find`.

    Attributes:
        names: Those that the other tables give, in lower case.
        corner: The column that names the rows, if any does.
        columns: Those whose headings are names. A list has none.
    """

    def __init__(
        self, table: Table, tables: Sequence[Table], kinds: Sequence[str], beside: Sequence[str]
    ) -> None:
        self.table, self.kinds, self.beside = table, kinds, beside
        others = (column for each in tables if each is not table for column in each._columns)
        self.names = folded(text for c in others if c.heading.is_text for text in c.texts)
        self.corner = self._find_corner()
        self.columns = self._find_columns()

    @property
    def is_matrix(self) -> bool:
        """Whether anything shows that the headings are names, and not words that nobody knows."""
        texts = [column.heading.text for column in self.columns]
        if not texts or self.corner is None:
            return bool(texts) and (self._is_bare or are_alike(texts))
        corner, labels = self.corner.heading, self.corner.texts
        is_about_values = corner.field and not corner.is_text and corner.field not in self.beside
        return bool(
            corner.field in self.kinds
            or corner.is_serial
            or is_about_values
            or unit_named(corner.text)
            or split_heading(corner.text)[1]
            or re.search(r"[/\\]", corner.text)
            or folded(texts) & (self.names | folded(labels))
            or are_alike(texts)
            or any(self.table._glossary.heading(x).field in self.beside for x in labels)
        )

    @property
    def kind(self) -> str | None:
        """What the rows are, by a corner such as Site or From/To, or by names such as Job 1."""
        corner = self.corner.heading.text if self.corner else ""
        first = re.split(r"[/\\|↓]", corner)[0]
        if stated := self._kind_of([corner]) or self._kind_of([first]):
            return stated
        headings = [column.heading.text for column in self.columns]
        down, across = (self._kind_of(map(_stem, names)) for names in (self.labels, headings))
        return None if down == across else down or next(x for x in self.kinds if x != across)

    def _kind_of(self, words: Iterable[str]) -> str | None:
        """Return the kind that some words name, beside any margins."""
        fields = {self.table._glossary.heading(word).field for word in words} - set(self.beside)
        return next((kind for kind in self.kinds if fields == {kind}), None)

    @property
    def labels(self) -> list[str]:
        """What each row is called."""
        if self.corner:
            return self.corner.texts
        if self._is_bare and len(self.columns) == len(self.table):
            return [column.heading.text for column in self.columns]
        return [f"{self.table._sheet.noun} {line}" for line, _ in self.table._rows]

    @property
    def titles(self) -> list[str]:
        """The corner, any lone text just above the header, and the name of the sheet."""
        table, corner = self.table, self.corner
        above = [cells for line, cells in table._sheet.rows if line == table._header[0] - 1]
        captions = [text_of(cells[-1]) for cells in above if cells.count("") == len(cells) - 1]
        return [corner.heading.text if corner else "", *captions, table.title]

    @property
    def _is_bare(self) -> bool:
        """Whether the cells under the header are a square with nothing on its diagonal."""
        columns = self.table._columns
        return len(columns) == len(self.table) and all(
            column.amounts[k] == 0 or is_nothing(column.cells[k])
            for k, column in enumerate(columns)
        )

    def _find_corner(self) -> Column | None:
        columns = [c for c in self.table._columns if set(c.cells) != {""}]
        columns = [column for column in columns if not column.heading.is_ignored]
        if kind := next((c.heading.field for c in columns if c.heading.field in self.kinds), None):
            own = (column for column in columns if column.heading.field == kind)
            stated = min(own, key=lambda column: column.heading.rank)
            before = columns[: columns.index(stated)]
            if all(map(_numbers_rows, before)) or not _has_values(stated):
                return stated
        if len(columns) < 2:
            return None
        first, second = columns[:2]
        if not _has_values(first):
            is_axis = len(set(first.cells) - {""}) == 1 < len(self.table)  # From, down the side
            return second if is_axis and not (first.heading.text or _has_values(second)) else first
        texts = [column.heading.text for column in columns]
        if first.texts == texts[1:]:
            return first
        headings = folded(texts)
        for column in columns[1:]:
            if not _has_values(column) and folded(column.texts) <= headings:
                return column
        if _numbers_rows(first) and not _has_values(second):
            return second
        return None if first.heading.text and (are_alike(texts) or self._is_bare) else first

    def _find_columns(self) -> list[Column]:
        labels = folded(self.corner.texts if self.corner else ())
        start = self.table._columns.index(self.corner) if self.corner else 0
        unknown: list[Column] = []
        known: list[Column] = []  # whose headings are words of the family's, but could be names
        for position, column in enumerate(self.table._columns):
            heading = column.heading
            is_other = heading.is_ignored or heading.field in self.beside or not heading.text
            is_serial = heading.is_serial and (position < start or column.is_run)
            if (
                column is self.corner
                or is_other
                or (is_serial and heading.text.casefold() not in labels)
            ):
                continue
            if heading.is_unknown and not heading.is_serial:
                unknown.append(column)
            elif position >= start and heading.rank >= 0 and _has_values(column):
                known.append(column)
            elif self._makes_a_list(heading):
                return []
        # Beside plain numbers, a column of 3/4 or X2 is more likely one of remarks.
        is_plain = any(is_number(cell) for column in unknown for cell in column.cells)
        chosen = {column for column in unknown if _has_values(column, plainly=is_plain)}
        # Elsewhere a column of 8:30 is more likely the start of a shift than one of durations.
        are_times = any(map(_OF_TIMES.search, self.titles))
        names = labels | self.names
        timed = (c for c in unknown if are_times or c.heading.text.casefold() in names)
        chosen.update(column for column in timed if any(map(is_clock, column.cells)))
        # Beside WA and OR, ID is a state; but Area beside X and Y makes no matrix.
        texts, are_few = [column.heading.text for column in chosen], len(known) < len(chosen)
        for column in known if chosen else ():
            heading = column.heading
            fits = are_alike([*texts, heading.text]) or (heading.is_text and not heading.is_serial)
            if heading.text.casefold() in labels or (are_few and fits):
                chosen.add(column)
            elif self._makes_a_list(heading):
                return []
        return [column for column in self.table._columns if column in chosen]

    def _makes_a_list(self, heading: Heading) -> bool:
        """Whether a column is one that no matrix has: of coordinates, say, or of the other kind."""
        if not heading.is_text:
            return heading.field is not None
        own_kind = self.corner.heading.field if self.corner else None
        return heading.field in self.kinds and heading.field != own_kind


def are_alike(texts: Sequence[str]) -> bool:
    """Whether some texts look like names of one series: C1, C2 and C3, or WA, OR and ID."""
    stems = set(map(_stem, texts))
    lengths = {len(text) if text.isupper() or len(text) == 1 else math.inf for text in texts}
    are_codes = len(lengths) == 1 and min(lengths) <= _LONGEST_CODE
    return len(texts) > 1 and (len(stems) == 1 or are_codes)


def _stem(name: str) -> str:
    return re.sub(r"\d+|(?<= )[A-Z]$", "", name)


def folded(texts: Iterable[str]) -> set[str]:
    return {text.casefold() for text in texts}


def _numbers_rows(column: Column) -> bool:
    return column.heading.is_serial and column.is_run


def _has_values(column: Column, plainly: bool = False) -> bool:
    """Whether a column holds numbers or nothing. One slip among plain numbers is told of later."""
    cells = [x for x in column.cells if not (is_nothing(x) or x in CROSSED_OUT)]
    if plainly:
        return not cells or any(is_number(x) or isinstance(x, Formula) for x in cells)
    return all(map(is_amount, cells))
