"""How a family's tables are found in sheets."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from bnp.base.errors import InputError
from bnp.inputs.sheets import HEADER_WITHIN, Cell, Row, Sheet
from bnp.inputs.table import UNITS, Heading, Table, is_number, text_of

_ASIDE = re.compile(rf"\([^()]*\)|\[[^\[\]]*\]|(?<=\w)([ _]in)?[ _]({UNITS})$")


@dataclass(frozen=True, kw_only=True)
class TableLayout:
    """The columns that a family knows, and how its tables become an instance."""

    texts: Mapping[str, Sequence[str]]
    """The fields that hold names, each with the other headings that it may have."""
    numbers: Mapping[str, Sequence[str]]
    """The same for fields that hold numbers."""
    parse: Callable[[Sequence[Table], Mapping[str, Any]], dict[str, Any]]
    """Given one table or more and the family's options, returns the fields and any `names`."""


class TableFinder:
    """Cuts sheets into tables at the rows that read as headers."""

    def __init__(
        self, layout: TableLayout, columns: Mapping[str, str], ignore: Sequence[str]
    ) -> None:
        self._layout = layout
        fields = {**layout.texts, **layout.numbers}
        self._known = {
            _key(heading): (field, rank)
            for field, others in fields.items()
            for rank, heading in enumerate([field, *others])
        }
        self._stated: dict[str, str | None] = {_exact(heading): None for heading in ignore}
        for heading, field in columns.items():
            if _key(field) not in self._known:
                raise InputError(f"column: {field!r} is not one of {', '.join(fields)}")
            self._stated[_exact(heading)] = self._known[_key(field)][0]

    def score(self, cells: list[Cell]) -> int:
        """Return how many fields a row names."""
        if str(cells[0])[:1].isdigit():  # data, or a comment in a benchmark file
            return 0
        texts = (cell for cell in cells if isinstance(cell, str) and not cell[:1].isdigit())
        return len({self._heading(text).field for text in texts} - {None})

    def no_header(self, place: object) -> InputError:
        fields = ", ".join([*self._layout.texts, *self._layout.numbers])
        return InputError(
            f"{place}: no row has headings such as {fields}; "
            'add them, or say what yours mean with --column "HEADING=FIELD"'
        )

    def fields(
        self,
        sheets: Sequence[Sheet],
        options: Mapping[str, Any],
        header: int | None,
        decimal: str | None,
    ) -> dict[str, Any]:
        """Return the fields of the instance that some sheets hold."""
        tables = []
        for sheet in sheets:
            parts = self._split(sheet, header if sheet.header is None else sheet.header)
            if not parts and any(is_number(cell) for _, cells in sheet.rows for cell in cells):
                hint = ", or name the sheets to read with --sheet" * (len(sheets) > 1)
                raise InputError(f"{self.no_header(sheet.place)}{hint}")
            for (line, cells), *rows in parts:
                headings = [self._heading(text_of(cell)) for cell in cells]
                has_numbers = any(is_number(cell) for _, row in rows for cell in row)
                # Anything less is a sheet of notes.
                if has_numbers or self.score(cells) > 1 or len(sheets) == 1:
                    tables.append(Table(sheet, line, headings, rows, decimal))
        if not tables:
            raise self.no_header(sheets[0].place)
        for table in tables:
            if not len(table):
                raise table.error(None, "there are no rows under the header")
        fields = self._layout.parse(tables, options)
        for table in tables:
            if not table._read:
                raise table.error(
                    None,
                    "this table repeats another, or lacks the headings that tell its purpose; "
                    "delete it, or name the sheets to read with --sheet",
                )
            table._check_all_read(list(self._layout.numbers))
        return fields

    def _heading(self, text: str) -> Heading:
        field: str | None
        if self._stated and _exact(text) in self._stated:
            field = self._stated[_exact(text)]
            return Heading(text, field, field in self._layout.texts, -1, is_ignored=field is None)
        short = unicodedata.normalize("NFKC", text[:200]).casefold()
        whole, plain = _key(short), _key(_ASIDE.sub("", short))
        keys = (whole, plain, plain.removesuffix("s") if len(plain) > 3 else plain)
        field, rank = next((self._known[key] for key in keys if key in self._known), (None, 0))
        return Heading(text, field, field in self._layout.texts, rank)

    def _split(self, sheet: Sheet, header: int | None) -> list[list[Row]]:
        """Return each table's rows, the header first. A repeated header continues its table."""
        rows = sheet.rows
        if header is None:
            first = self._first_header(sheet)
        elif (first := next((k for k, row in enumerate(rows) if row[0] == header), None)) is None:
            raise sheet.error(header, "expected the header, found nothing")
        if first is None:
            return []
        parts = [[rows[first]]]
        for row in rows[first + 1 :]:
            part = parts[-1]
            if not self._is_header(row[1]):
                part.append(row)
                continue
            if len(part) > 1 and _is_title(part[-1], part[-2]):
                part.pop()
            if row[1] != part[0][1] or part[-1][0] + 1 < row[0]:
                parts.append([row])
        for part in parts:
            while len(part) > 2 and _is_title(part[-1], part[-2]):  # a footnote
                part.pop()
        return parts

    def _is_header(self, cells: list[Cell]) -> bool:
        has_digit = any(not isinstance(cell, str) or cell[:1].isdigit() for cell in cells)
        if has_digit or self.score(cells) < 2:
            return False
        return not any(map(is_number, cells))

    def _first_header(self, sheet: Sheet) -> int | None:
        head = [cells for _, cells in sheet.rows[:HEADER_WITHIN]]
        named = [k for k, cells in enumerate(head) if self.score(cells)]
        if not named:
            return None
        widest = max(named, key=lambda k: (len(head[k]), -k if len(head[k]) > 1 else k))
        first = next((k for k in named if self._is_header(head[k])), widest)
        for line, cells in sheet.rows[:first]:
            for number in filter(is_number, cells):
                raise sheet.error(
                    line,
                    f"the number {text_of(number)} stands above the header; if it is only part "
                    f"of a title, say so with --header {sheet.rows[first][0]}",
                )
        return first


def _is_title(row: Row, previous: Row) -> bool:
    """Whether a row is a lone text after a blank row."""
    filled = [cell for cell in row[1] if cell != ""]
    return row[0] > previous[0] + 1 and len(filled) == 1 and not is_number(filled[0])


def _exact(heading: str) -> str:
    return text_of(heading).casefold()


def _key(heading: str) -> str:
    return "".join(filter(str.isalnum, heading.casefold()))
