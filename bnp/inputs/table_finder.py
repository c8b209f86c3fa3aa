"""How a family's tables are found in sheets."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

from bnp.base.errors import InputError
from bnp.inputs.account import give_account, unknown_headings
from bnp.inputs.cells import (
    COUNT,
    CROSSED_OUT,
    CURRENCY,
    Cell,
    is_amount,
    is_clock,
    is_nothing,
    is_number,
    text_of,
)
from bnp.inputs.common_units import CommonUnits
from bnp.inputs.glossary import Glossary
from bnp.inputs.headings import doubt_headings
from bnp.inputs.notes import note
from bnp.inputs.sense import doubt_sense
from bnp.inputs.sheets import HEADER_WITHIN, Row, Sheet
from bnp.inputs.table import Table
from bnp.inputs.units import CLOCK_FORM, split_heading, unit_named

_OTHER_UNIT = re.compile(rf"{CURRENCY}|{COUNT}|[%°]|\w+/\w+|[$€£]/\w+", re.IGNORECASE)
_NO_LINE = -1  # the number of a header that the file does not have


@dataclass(frozen=True, kw_only=True)
class TableLayout:
    """The columns that a family knows, and how its tables become an instance."""

    texts: Mapping[str, Sequence[str]]
    """The fields that hold names, each with the other headings that it may have."""
    numbers: Mapping[str, Sequence[str]]
    """The same for fields that hold numbers."""
    parse: Callable[[Sequence[Table], Mapping[str, Any]], dict[str, Any]]
    """Given one table or more and the family's options, returns the fields and any `names`."""
    same_unit: Sequence[Sequence[str]] = ()
    """Groups of fields that are compared. Each is converted to the first unit that it names."""
    has_matrices: bool = False
    """Whether a header may hold nothing but the user's names, as that of a `Matrix` does."""
    order: Callable[[Sequence[Table]], list[Table]] = list
    """Sorts the tables for `parse`. Where they differ, the first gives units and headings."""
    rates: Callable[[Mapping[str, Any]], Collection[str]] = lambda options: ()
    """Given the options, the fields that are multiplied by an amount. They may be per kg, say."""


class TableFinder:
    """Cuts sheets into tables at the rows that read as headers."""

    def __init__(
        self, layout: TableLayout, columns: Mapping[str, str], ignore: Sequence[str]
    ) -> None:
        self._layout = layout
        self._glossary = Glossary(layout.texts, layout.numbers, columns, ignore)
        self.score = self._glossary.score

    def no_header(self, place: object, first: Sequence[Cell] = ()) -> InputError:
        """Return the error for a sheet without a known heading. `first` is its first row."""
        fields = ", ".join([*self._layout.texts, *self._layout.numbers])
        if first and all(is_amount(cell) or cell == "" for cell in first):
            cure = "; or if the first row numbers them, say --header 1" * self._layout.has_matrices
            return InputError(f"{place}: the columns have no headings; add some of {fields}{cure}")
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
        tables, units = [], CommonUnits(self._layout.same_unit)
        self._glossary.look_at(cell for sheet in sheets for _, row in sheet.rows for cell in row)
        for sheet in sheets:
            parts = self._split(sheet, header if sheet.header is None else sheet.header)
            if not parts and _has(is_number, sheet.rows):
                hint = ", or name the sheets to read with --sheet" * (len(sheets) > 1)
                raise InputError(f"{self.no_header(sheet.place, sheet.rows[0][1])}{hint}")
            for head, *rows in parts:
                # Anything less is a sheet of notes.
                has_values = _has(is_amount, rows) or (len(head[1]) > 2 and _has(is_clock, rows))
                if has_values or self.score(head[1]) > 1 or len(sheets) == 1:
                    tables.append(Table(sheet, head, rows, self._glossary, decimal, units))
        if not tables:
            raise self.no_header(sheets[0].place)
        for table in tables:
            if not len(table):
                raise table.error(None, "there are no rows under the header")
        tables = self._layout.order(tables)
        units.choose([column for table in tables for column in table._columns])
        texts = (text_of(cell) for table in tables for cell in table._header[1])
        unmatched = self._glossary.explained_in_vain(texts)
        try:
            fields = self._layout.parse(tables, options)
        except InputError as error:
            cause = "".join(f"; no column has the heading {text!r}" for text in unmatched)
            cause += unknown_headings(tables) if "--column" not in str(error) else ""
            raise InputError(f"{error}{cause}") if cause else error from None
        give_account(sheets, tables, header)
        doubt_headings(tables, self._layout.rates(options), options)
        if not options.get("maximize"):
            doubt_sense(tables)
        across = [column.heading.text for table in tables for _, column in table._rows_across]
        for text in set(unmatched) & set(self._glossary.explained_in_vain(across)):
            note(f"{sheets[0].place}: --column has no effect: no heading is {text!r}")
        return fields | {"headings": _headings(tables) | fields.get("headings", {})}

    def _split(self, sheet: Sheet, header: int | None) -> list[list[Row]]:
        """Return each table's rows, the header first. A repeated header continues its table."""
        rows = sheet.rows
        if header is None and self._layout.has_matrices and _is_square(rows):
            note(f"{sheet.place}: has no headings, so its rows and columns are numbered from 1")
            return [[(_NO_LINE, list(range(1, len(rows) + 1))), *rows]]
        if header is None:
            first = self._first_header(sheet)
        elif (first := next((k for k, row in enumerate(rows) if row[0] == header), None)) is None:
            raise sheet.error(header, "expected the header, found nothing")
        if first is None:
            return []
        parts = [[rows[first]]]
        for at in range(first + 1, len(rows)):
            row, part = rows[at], parts[-1]
            if not (self._is_header(row[1]) or self._starts_matrix(rows, at)):
                part.append(row)
                continue
            _drop_remarks(part, keep=1)
            if row[1] != part[0][1] or part[-1][0] + 1 < row[0]:
                if len(part) == 1 and part[0][0] + 1 == row[0]:  # the upper of two header rows
                    parts.pop()
                parts.append([row])
        for part in parts:
            _drop_remarks(part, keep=2)
            if len(part) > 2 and (with_units := self._with_units(part[0][1], part[1][1])):
                part[:2] = [(part[0][0], with_units), (part[1][0], [])]
            elif self._layout.has_matrices and self._lacks_corner(part):
                part[0] = part[0][0], ["", *part[0][1]]
        return parts

    def _is_header(self, cells: list[Cell]) -> bool:
        has_digit = any(not isinstance(cell, str) or cell[:1].isdigit() for cell in cells)
        if has_digit or self.score(cells) < 2 or _is_crossed_out(cells):
            return False
        return not any(map(is_number, cells))

    def _starts_matrix(self, rows: list[Row], at: int) -> bool:
        """Whether a row of names stands after a gap or a title, and above a row of values."""
        if not self._layout.has_matrices or not 1 < at < len(rows) - 1:
            return False
        is_apart = rows[at][0] > rows[at - 1][0] + 1 or _is_title(rows[at - 1], rows[at - 2])
        names = [cell for cell in rows[at][1] if cell != ""]
        if not is_apart or len(names) < 2 or any(is_amount(x) or is_nothing(x) for x in names):
            return False
        values = rows[at + 1][1][1:]
        return bool(values) and all(is_amount(x) or is_nothing(x) or is_clock(x) for x in values)

    def _with_units(self, header: list[Cell], below: list[Cell]) -> list[Cell] | None:
        """Return a header with the units of the row below it, if that has some, and no number."""
        merged: list[Cell] = []
        has_units = not self._layout.has_matrices and all(map(is_nothing, below))
        for heading, cell in zip_longest(header, below, fillvalue=""):
            known, unit = self._glossary.heading(heading), text_of(cell).strip("()[]")
            if is_amount(unit) or (unit and not known.text):
                return None
            if cell == heading or is_nothing(unit) or known.is_text:
                merged.append(heading)
                continue
            is_unit = unit_named(unit) or _OTHER_UNIT.fullmatch(unit) or unit != text_of(cell)
            has_units |= bool(known.field and is_unit and unit not in CROSSED_OUT)
            merged.append(f"{heading} ({unit})")
        return merged if has_units and (len(below) > 1 or len(header) == 1) else None

    def _lacks_corner(self, part: list[Row]) -> bool:
        """Whether the header starts with the name of the second column, as R writes it."""
        (_, header), *rows = part
        first = text_of(header[0])
        if len(rows) > 1 and header == [cells[0] for _, cells in rows]:
            return True
        is_corner = self._glossary.heading(first).field or unit_named(first) or not first
        if not rows or (is_corner and first != text_of(rows[0][1][0])):
            return False
        longest = max((cells for _, cells in rows), key=len)
        is_value = is_amount(longest[-1]) or is_nothing(longest[-1])
        return len(longest) == len(header) + 1 and is_value and self.score(header) < 2

    def _first_header(self, sheet: Sheet) -> int | None:
        head = [cells for _, cells in sheet.rows[:HEADER_WITHIN]]
        first = None
        if named := [k for k, cells in enumerate(head) if self.score(cells)]:
            widest = max(named, key=lambda k: (len(head[k]), -k if len(head[k]) > 1 else k))
            first = next((k for k in named if self._is_header(head[k])), widest)
        if self._layout.has_matrices and (names := _row_of_names(head)) is not None:
            # A known word may also be a title above a matrix, or the name of one of its rows.
            is_title = first is not None and first < names and _filled(head[first]) < 2
            is_row = (
                first is not None
                and first > names
                and (any(map(is_number, head[first])) or _is_crossed_out(head[first]))
            )
            first = names if first is None or is_title or is_row else first
        for line, cells in sheet.rows[:first] if first is not None else ():
            for number in filter(is_number, cells):
                header = sheet.rows[first or 0][0]
                raise sheet.error(
                    line,
                    f"the number {text_of(number)} stands above the header; give it by an option "
                    f"or a column, or if it is only part of a title, say so with --header {header}",
                )
        return first


def _row_of_names(head: list[list[Cell]]) -> int | None:
    """Return the first row that could head a matrix: it spans the rows of values below it."""
    for at, cells in enumerate(head):
        below = head[at + 1 :]
        if _filled(cells) > 1 and below and len(cells) + 1 >= max(map(len, below[:3])):
            is_data = is_number(cells[0]) and len(cells) >= len(below[0])
            has_values = any(is_amount(cell) or is_clock(cell) for row in below for cell in row)
            return at if has_values and not is_data else None
    return None


def _is_square(rows: list[Row]) -> bool:
    """Whether some rows are distances without any names, unless the first row may number them."""
    if len(rows) < 2 or any(len(cells) != len(rows) for _, cells in rows):
        return False
    diagonal = [text_of(cells[k]) for k, (_, cells) in enumerate(rows)]
    is_counting = [text_of(cell) for cell in rows[0][1]] == list(map(str, range(len(rows))))
    if is_counting or any(not text or text.strip("0.,e+") for text in diagonal):
        return False
    return all(is_number(cell) for _, cells in rows for cell in cells)


def _has(is_wanted: Callable[[Cell], bool], rows: list[Row]) -> bool:
    return any(is_wanted(cell) for _, cells in rows for cell in cells)


def _is_crossed_out(cells: list[Cell]) -> bool:
    """Whether a row has a name and no value, as the last one of a triangle does."""
    return len(cells) > 2 and all(is_nothing(cell) or cell in CROSSED_OUT for cell in cells[1:])


def _filled(cells: list[Cell]) -> int:
    return sum(cell != "" for cell in cells)


def _is_title(row: Row, previous: Row) -> bool:
    """Whether a row is a lone text after a blank row."""
    return row[0] > previous[0] + 1 and _is_lone_text(row)


def _is_lone_text(row: Row) -> bool:
    filled = [cell for cell in row[1] if cell != ""]
    return len(filled) == 1 and not is_number(filled[0])


def _drop_remarks(part: list[Row], keep: int) -> None:
    """Take the lone texts after a blank row off a table's end. Its first `keep` rows stay."""
    end = len(part)
    for at in range(len(part) - 1, keep - 1, -1):
        if not _is_lone_text(part[at]) or is_amount(part[at][1][-1]):
            break
        end = at if _is_title(part[at], part[at - 1]) else end
    del part[end:]


def _headings(tables: Sequence[Table]) -> dict[str, str]:
    """Return the user's heading of each field that was read, with the unit that it is now in."""
    headings: dict[str, str] = {}
    for column in (column for table in tables for column in table._columns):
        text, unit = column.heading.text, column.unit_read
        if column.use != column.heading.field:
            continue
        if unit and (split_heading(text)[1] != unit or CLOCK_FORM.search(text)):
            text = f"{split_heading(text)[0]} ({unit})"
        headings.setdefault(column.use, text)
    return headings
