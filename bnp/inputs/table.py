"""One table of a user's, whose columns are found by name."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import compress, pairwise, zip_longest
from typing import TypeGuard

import numpy as np
from numpy.typing import NDArray

from bnp.base.errors import InputError
from bnp.inputs import cells
from bnp.inputs.cells import (
    Cell,
    Formula,
    has_digit,
    is_amount,
    is_clock,
    is_nothing,
    is_number,
    text_of,
)
from bnp.inputs.column import CellError, Column, Floats, Heading, Wanted
from bnp.inputs.common_units import CommonUnits
from bnp.inputs.glossary import Glossary
from bnp.inputs.limits import check_size
from bnp.inputs.notation import Notation
from bnp.inputs.notes import note, working_on
from bnp.inputs.sheets import Row, Sheet
from bnp.inputs.sums import find_sums, is_plain_label, is_reserved

_NUMERAL = re.compile(r"[\d.,](?:[\d.,\s'\u2019]*[\d.,])?(?:[eE][-+]?\d+)?")


class Table:
    """The rows under one header. `"demand" in table` tells whether it has that column.

    A column counts as used once a method has returned it. The user hears of all the others.
    """

    def __init__(
        self,
        sheet: Sheet,
        header: Row,
        rows: list[Row],
        glossary: Glossary,
        decimal: str | None,
        units: CommonUnits,
    ) -> None:
        self.title = sheet.title
        """The name of its sheet or file."""
        self._sheet, self._header, self._glossary = sheet, header, glossary
        self._lines = {header[0], *(line for line, _ in rows)}
        rows = [row for row in rows if row[1]]  # a row of units has gone into the header
        width = max(len(row) for _, row in [header, *rows])
        check_size(f"{sheet.place}: rows × columns", width * len(rows))
        working_on(f"{sheet.place}, {len(rows):,} rows")
        self._notation = Notation(decimal, self._numerals(), usually_point=sheet.usually_point)
        self._set_rows(rows)
        self._units = units
        self._rows_across: list[tuple[int, Column]] = []
        """The rows of a matrix that hold a field, as a column does elsewhere."""
        self._captions: list[Column] = []
        """What the corner and the titles of a matrix call its values, each as an empty column."""
        self._left_out: list[str] = []
        self._suspects: set[int] = set()
        """The lines that may be sums."""
        self._drop_sums()

    def __len__(self) -> int:
        return len(self._rows)

    def __contains__(self, field: str) -> bool:
        return any(column.heading.field == field for column in self._columns)

    def texts(self, field: str, *, blank: bool = False) -> list[str]:
        """Return a column of texts. Only with `blank` may a cell be empty."""
        column = min(self._columns_of(field), key=lambda column: column.heading.rank)
        return self._texts(column, field, blank)

    def names(self, *fields: str) -> list[str] | None:
        """Return the first of these columns that exists, or else any unknown column of texts.

        A thing whose cell is empty is called after its row.
        """
        if present := [field for field in fields if field in self]:
            column = min(self._columns_of(present[0]), key=lambda column: column.heading.rank)
        elif not (spare := next(filter(_could_name, self._columns), None)):
            return None
        else:
            column = spare
        column.use, column.holds_names = present[0] if present else "name", True
        for other in self._columns:
            other.holds_names |= other.heading.field in fields
        lines = (f"{self._sheet.noun} {line}" for line, _ in self._rows)
        return [text or line for text, line in zip(column.texts, lines, strict=True)]

    def numbers(
        self,
        field: str,
        *,
        least: float = -math.inf,
        most: float = math.inf,
        whole: bool = False,
        blank: float | None = None,
    ) -> Floats:
        """Return a column of numbers. `blank`, if given, stands for an empty cell or column."""
        if blank is not None and field not in self:
            return np.full(len(self), blank)
        column, *others = self._columns_of(field)
        if others:
            one, other = column.heading.text, others[0].heading.text
            message = f"both {one!r} and {other!r} could be the {field}; drop one with --ignore"
            raise self.error(None, message)
        return self._numbers(column, field, Wanted(least, most, whole, blank))

    def answers(self, field: str, *, blank: bool = False) -> NDArray[np.bool_]:
        """Return a column of yes and no. `blank` stands for an empty cell or column."""
        texts = self.texts(field, blank=True) if field in self else [""] * len(self)
        for row, text in enumerate(texts):
            if text and text.casefold() not in cells.YES | cells.NO:
                raise self.error(row, f"expected yes or no for {field!r}, found {text!r}")
        return np.array([x.casefold() in cells.YES if x else blank for x in texts], dtype=bool)

    @property
    def headings(self) -> list[str]:
        """The user's headings, but for those that are ignored."""
        headings = (column.heading for column in self._columns)
        return [heading.text for heading in headings if heading.text and not heading.is_ignored]

    def reassign(self, heading: str, field: str) -> None:
        """Make one of the `headings` that of a field of numbers, which the layout need not list."""
        for position, column in enumerate(self._columns):
            if column.heading.text == heading:
                self._units.forget(column)
                self._columns[position] = Column(
                    Heading(heading, field), column.cells, self._notation
                )

    def other_headings(self) -> list[str]:
        """Return the unknown headings that stand over numbers, or over nothing."""
        return [
            column.heading.text
            for column in self._columns
            if column.heading.is_unknown
            and not column.heading.is_serial
            and (any(map(is_number, column.cells)) or all(map(is_nothing, column.cells)))
        ]

    def numbers_under(
        self, heading: str, *, least: float = -math.inf, whole: bool = False, blank: float
    ) -> Floats:
        """Return the column with this heading, for headings that are the user's names."""
        columns = self._columns_by_text.get(heading.casefold(), [])
        if len(columns) > 1:
            columns = [column for column in columns if column.heading.text == heading] or columns
        if len(columns) != 1:
            raise self.error(None, f"expected one column {heading!r}, found {len(columns)}")
        return self._numbers(columns[0], heading, Wanted(least, whole=whole, blank=blank))

    def heading(self, field: str) -> str:
        """Return the user's heading of a column that has been read, if there is one."""
        return next((column.heading.text for column in self._columns if column.use == field), "")

    def unit(self, field: str) -> str:
        """Return the unit of measure, if any, in which a column has been read."""
        return next((column.unit_read for column in self._columns if column.use == field), "")

    def error(self, row: int | None, message: str) -> InputError:
        """Return an error that names a row, counted from 0, or else the header."""
        if row is not None and self._rows[row][0] in self._suspects:
            message += "; if this is a row of sums, delete it"
        return self._error(row, message)

    def note(self, row: int | None, message: str) -> None:
        """Tell the user of a doubt about a row, or else the header, and go on."""
        note(str(self._error(row, message)))

    def _error(self, row: int | None, message: str) -> InputError:
        if row is None and self._header[0] < 0:
            return InputError(f"{self._sheet.place}: {message}")
        return self._sheet.error(self._header[0] if row is None else self._rows[row][0], message)

    def _set_rows(self, rows: list[Row]) -> None:
        self._rows = rows
        grid = zip_longest(self._header[1], *(row for _, row in rows), fillvalue="")
        self._columns = [
            Column(self._glossary.heading(each[0]), each[1:], self._notation) for each in grid
        ]

    def _columns_of(self, field: str) -> list[Column]:
        if columns := [column for column in self._columns if column.heading.field == field]:
            return columns
        found = ", ".join(repr(text) for text in map(text_of, self._header[1][:20]) if text)
        raise self.error(
            None,
            f"there is no column {field!r} among {found}; "
            f'if it has another heading, say so with --column "HEADING={field}"',
        )

    @property
    def _columns_and_rows(self) -> list[Column]:
        """Its columns, and the rows of a matrix that hold a field."""
        return [*self._columns, *(row for _, row in self._rows_across)]

    @cached_property
    def _columns_by_text(self) -> dict[str, list[Column]]:
        columns: dict[str, list[Column]] = {}
        for column in self._columns:
            columns.setdefault(column.heading.text.casefold(), []).append(column)
        return columns

    def _texts(self, column: Column, use: str, blank: bool) -> list[str]:
        column.use = column.use or use
        for row, cell in enumerate(column.cells):
            if isinstance(cell, Formula):
                raise self.error(row, cell.fault)
        if not blank and "" in column.texts:
            raise self.error(column.texts.index(""), f"{column.heading.text or use!r} is empty")
        return list(column.texts)

    def _numbers(
        self,
        column: Column,
        use: str,
        wanted: Wanted,
        locate: Callable[[int], tuple[int, str]] | None = None,
    ) -> Floats:
        """Read a column. For one that is gathered from others, `locate` gives row and heading."""
        locate = locate or (lambda row: (row, column.heading.text))

        def tell(index: int, doubt: str) -> None:
            row, heading = locate(index)
            self.note(row, f"under {heading!r}, {doubt}")

        column.use = use
        unit = self._units.unit_for(use, column, lambda doubt: self.note(None, doubt))
        wanted = replace(wanted, clock=self._units.clock_for(use, column))
        try:
            return column.numbers(wanted, unit, tell)
        except CellError as error:
            row, heading = locate(error.index)
            message = f"expected {wanted} for {heading!r}{self._owner(row)}, {error}"
            if (field := self._setting(self._rows[row][1][0])) and not self._rows_across:
                cure = f"if this row gives the {field}, use a column or an option for that"
                raise self._error(row, f"{message}; {cure}") from None
            raise self.error(row, message) from None

    def _setting(self, name: Cell) -> str | None:
        """Return the field of numbers that a row's name speaks of, as "Stock length" does."""
        label = self._glossary.heading(name)
        return (
            label.field if not label.is_text and len(label.text) > 3 and label.rank >= 0 else None
        )

    def _owner(self, row: int) -> str:
        named = (each for each in self._columns if each.heading.is_text or each.holds_names)
        names = [text_of(column.cells[row])[:40] for column in named if column.cells[row] != ""]
        return f" of {', '.join(names)}" if names else ""

    def _numerals(self) -> Iterator[str]:
        """Yield the numbers as they are written, which show the decimal mark."""
        for column in self._columns:
            if not (column.heading.is_text or column.heading.is_ignored):
                for cell in set(column.cells):
                    if isinstance(cell, str) and ("." in cell or "," in cell) and is_amount(cell):
                        yield from _NUMERAL.findall(cell)

    def _drop_sums(self) -> None:
        """Leave out the rows that surely are sums, and tell of those that may be."""
        columns = [c for c in self._columns if not (c.heading.is_text or c.heading.is_serial)]
        if not self._rows:
            return
        labels = [next(filter(_is_label, row), "") for _, row in self._rows]
        lines = [line for line, _ in self._rows]
        before_gaps = [row for row, (line, below) in enumerate(pairwise(lines)) if below > line + 1]
        values = np.reshape([column.amounts for column in columns], (len(columns), len(self))).T
        dropped = set()
        for row, is_certain, matches in find_sums(labels, values, before_gaps):
            label = labels[row]
            what = f"the row {label!r}" if label else "the row"
            is_unreadable = any(isinstance(cell, Formula) for cell in self._rows[row][1]) or any(
                c.heading.field and is_clock(c.cells[row]) and np.isnan(c.amounts[row])
                for c in columns
            )
            is_ignored = bool(label) and self._glossary.heading(label).is_ignored
            if is_certain or is_ignored or (is_unreadable and is_plain_label(label)):
                dropped.add(row)
                self._left_out.append(f"the sums in {self._sheet.noun} {lines[row]}")
                summed = set(compress(columns, matches))
                odd = [
                    c
                    for c in self._columns
                    if c not in summed and not (c.heading.is_serial and c.is_run)
                ]
                odd = [c for c in odd if _is_stated(c.cells[row]) and not c.heading.is_ignored]
                if not is_ignored and (odd or not is_reserved(label)):
                    doubt = (
                        f", though {odd[0].texts[row]} is not the sum of its column" if odd else ""
                    )
                    self.note(row, f"{what} is left out as a row of sums{doubt}")
            elif is_reserved(label):
                message = f"{label!r} does not hold the sums of the other rows"
                raise self.error(row, f'{message}; rename it, or drop it with --ignore "{label}"')
            else:
                self._suspects.add(lines[row])
                cure = f'drop it with --ignore "{label}"' if label else "delete it"
                self.note(row, f"{what} is read like the others; if it sums them up, {cure}")
        if dropped:
            self._set_rows([each for row, each in enumerate(self._rows) if row not in dropped])


def _is_label(cell: Cell) -> TypeGuard[str]:
    return isinstance(cell, str) and not (is_amount(cell) or is_nothing(cell))


def _is_stated(cell: Cell) -> bool:
    return has_digit(cell) and not isinstance(cell, Formula)


def _could_name(column: Column) -> bool:
    is_filled = column.heading.is_unknown and "" not in column.cells
    return is_filled and not any(map(is_number, column.cells))
