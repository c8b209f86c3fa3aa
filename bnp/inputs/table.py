"""One table of a user's, whose columns are found by name."""

import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from bnp.base.errors import InputError
from bnp.inputs.limits import check_size
from bnp.inputs.notation import Notation, readings
from bnp.inputs.notes import note
from bnp.inputs.sheets import Cell, Row, Sheet
from bnp.inputs.values import LARGEST

_MEASURES = "mm|cm|m|km|in|ft|g|kg|t|lbs?|l|h|min|days?"
UNITS = f"{_MEASURES}|pcs|eur|usd|gbp"
_MEASURE = re.compile(rf"(?:^|.*[(\[ _])({_MEASURES})[)\]]?", re.IGNORECASE)
_CURRENCY = "[$€£¥]"
_WITH_UNIT = re.compile(rf"({_CURRENCY}?)\s?(.*?)\s?({_CURRENCY}|%|{UNITS}|)", re.I | re.DOTALL)
_NOTHING = {"", "-", "–", "n/a", "na", "none", "null", "inf", "unlimited"}
_YES = {"yes", "y", "true", "1", "x", "ja", "oui", "si", "sí", "wahr", "vrai", "✓", "✔"}
_NO = {"no", "n", "false", "0", "-", "nein", "non", "falsch", "faux"}
_TOTAL = re.compile(r"(grand |sub)?(totals?|sum):?", re.IGNORECASE)
_SERIAL = re.compile(r"(|#|no|nr|id|row|line|pos|index|unnamed: 0)\.?", re.IGNORECASE)


@dataclass(frozen=True)
class Heading:
    """What stands above a column."""

    text: str
    field: str | None
    """What the family calls the column, if it knows it."""
    is_text: bool = False
    rank: int = 0
    """Of several columns that could give names, the one of least rank does."""
    is_ignored: bool = False


def text_of(cell: Cell) -> str:
    if isinstance(cell, float):
        return f"{cell:.15g}"
    return unicodedata.normalize("NFC", " ".join(str(cell).split()))


def is_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or bool(cell and readings(_without_unit(cell)[0]))


class Table:
    """The rows under one header. `"demand" in table` tells whether it has that column."""

    def __init__(
        self,
        sheet: Sheet,
        line: int,
        headings: Sequence[Heading],
        rows: list[Row],
        decimal: str | None,
    ) -> None:
        self.title = sheet.title
        """The name of its sheet or file."""
        self._sheet, self._line, self._rows, self._decimal = sheet, line, rows, decimal
        width = max((len(cells) for _, cells in rows), default=0)
        check_size(f"{sheet.place}: rows × columns", width * len(rows))
        self._headings = [*headings, *[Heading("", None)] * (width - len(headings))]
        self._read: set[int] = set()
        self._measures: dict[str | None, str] = {}
        self._drop_total()

    def __len__(self) -> int:
        return len(self._rows)

    def __contains__(self, field: str) -> bool:
        return any(heading.field == field for heading in self._headings)

    def texts(self, field: str, *, blank: bool = False) -> list[str]:
        """Return a column of texts. Only with `blank` may a cell be empty."""
        columns = self._columns(field)
        self._read.update(columns)
        return self._texts(min(columns, key=lambda k: self._headings[k].rank), blank)

    def names(self, *fields: str) -> list[str] | None:
        """Return the first of these columns that exists, or else any unknown column of texts."""
        if present := [field for field in fields if field in self]:
            self._read.update(column for field in present for column in self._columns(field))
            return self.texts(present[0])
        column = self._spare_texts()
        return None if column is None else self._texts(column, blank=False)

    def numbers(
        self,
        field: str,
        *,
        least: float = -math.inf,
        whole: bool = False,
        blank: float | None = None,
    ) -> NDArray[np.float64]:
        """Return a column of numbers. `blank`, if given, stands for an empty cell or column."""
        if blank is not None and field not in self:
            return np.full(len(self), blank)
        first, *others = self._columns(field)
        if others:
            one, other = self._headings[first].text, self._headings[others[0]].text
            message = f"both {one!r} and {other!r} could be the {field}; drop one with --ignore"
            raise self.error(None, message)
        return self._numbers(first, least, whole, blank)

    def answers(self, field: str, *, blank: bool = False) -> NDArray[np.bool_]:
        """Return a column of yes and no. `blank` stands for an empty cell or column."""
        texts = self.texts(field, blank=True) if field in self else [""] * len(self)
        for row, text in enumerate(texts):
            if text and text.casefold() not in _YES | _NO:
                raise self.error(row, f"expected yes or no for {field!r}, found {text!r}")
        return np.array([text.casefold() in _YES if text else blank for text in texts], dtype=bool)

    def other_headings(self) -> list[str]:
        """Return the unknown headings that stand over numbers, or over nothing."""
        found = []
        for column, heading in enumerate(self._headings):
            if heading.field or heading.is_ignored or _SERIAL.fullmatch(heading.text):
                continue
            cells = self._cells(column)
            if any(map(is_number, cells)) or all(text_of(c).lower() in _NOTHING for c in cells):
                found.append(heading.text)
        return found

    def numbers_under(
        self, heading: str, *, least: float = -math.inf, whole: bool = False, blank: float
    ) -> NDArray[np.float64]:
        """Return the column with this heading, for headings that are the user's names."""
        columns = self._columns_by_text.get(heading.casefold(), [])
        if len(columns) > 1:
            columns = [k for k in columns if self._headings[k].text == heading] or columns
        if len(columns) != 1:
            raise self.error(None, f"expected one column {heading!r}, found {len(columns)}")
        return self._numbers(columns[0], least, whole, blank)

    def unit(self, field: str) -> str:
        """Return the unit of measure, if any, of a column that has been read."""
        return self._measures.get(field, "")

    def error(self, row: int | None, message: str) -> InputError:
        """Return an error that names a row, counted from 0, or else the header."""
        if row is None and self._line < 0:
            return InputError(f"{self._sheet.place}: {message}")
        return self._sheet.error(self._line if row is None else self._rows[row][0], message)

    def note(self, row: int | None, message: str) -> None:
        """Tell the user of a doubt about a row, or else the header, and go on."""
        note(str(self.error(row, message)))

    def _check_all_read(self, fields: Sequence[str]) -> None:
        """Refuse numbers that were not read: they may be quantities under an unknown heading."""
        for column, heading in enumerate(self._headings):
            if column in self._read or heading.is_ignored:
                continue
            cells = self._cells(column)
            row = next((row for row, cell in enumerate(cells) if is_number(cell)), None)
            if row is None or (_SERIAL.fullmatch(heading.text) and (heading.text or column == 0)):
                continue
            if not heading.text:
                raise self.error(
                    row,
                    f"{text_of(cells[row])} stands in a column without a heading; "
                    "if it follows a decimal comma, save the file with semicolons",
                )
            raise self.error(
                None,
                f"the numbers under {heading.text!r} would go unused. Drop them with "
                f'--ignore "{heading.text}", or say what they are with '
                f'--column "{heading.text}=FIELD", where FIELD is one of: {", ".join(fields)}',
            )

    def _columns(self, field: str) -> list[int]:
        if columns := [k for k, heading in enumerate(self._headings) if heading.field == field]:
            return columns
        found = ", ".join(repr(heading.text) for heading in self._headings[:20] if heading.text)
        raise self.error(
            None,
            f"there is no column {field!r} among {found}; "
            f'if it has another heading, say so with --column "HEADING={field}"',
        )

    def _cells(self, column: int) -> list[Cell]:
        return [cells[column] if column < len(cells) else "" for _, cells in self._rows]

    def _texts(self, column: int, blank: bool) -> list[str]:
        texts = list(map(text_of, self._cells(column)))
        if not blank and "" in texts:
            raise self.error(texts.index(""), f"{self._headings[column].text!r} is empty")
        return texts

    def _spare_texts(self) -> int | None:
        for column, heading in enumerate(self._headings):
            cells = self._cells(column) if not (heading.field or heading.is_ignored) else [""]
            if "" not in cells and not any(map(is_number, cells)):
                return column
        return None

    def _numbers(
        self, column: int, least: float, whole: bool, blank: float | None
    ) -> NDArray[np.float64]:
        self._read.add(column)
        values, heading = np.empty(len(self)), self._headings[column]
        units = _Units(heading.text)
        for row, cell in enumerate(self._cells(column)):
            try:
                if blank is not None and str(cell).lower() in _NOTHING:
                    values[row] = blank
                    continue
                unit = ""
                if isinstance(cell, str):
                    text, unit = _without_unit(cell)
                    cell = self._notation.read(text)
                if unit == "%":
                    cell = float(Decimal(repr(cell)) / 100)
                elif cell:
                    units.add(unit)
                if not max(least, -LARGEST) <= cell <= LARGEST or (whole and cell % 1):
                    raise ValueError(f"found {cell:.15g}")
                values[row] = cell
            except ValueError as error:
                wanted = "a whole number" if whole else "a number"
                wanted += f" of at least {least:g}" if least > -math.inf else ""
                what = f"{heading.text!r}{self._owner(row)}"
                found = str(error).replace("''", "an empty cell")
                raise self.error(row, f"expected {wanted} for {what}, {found}") from None
        self._measures[heading.field] = units.measure
        return values

    def _owner(self, row: int) -> str:
        pairs = zip(self._headings, self._rows[row][1], strict=False)
        names = [text_of(cell)[:40] for heading, cell in pairs if heading.is_text and cell != ""]
        return f" of {', '.join(names)}" if names else ""

    @cached_property
    def _columns_by_text(self) -> dict[str, list[int]]:
        columns: dict[str, list[int]] = {}
        for column, heading in enumerate(self._headings):
            columns.setdefault(heading.text.casefold(), []).append(column)
        return columns

    @cached_property
    def _notation(self) -> Notation:
        def texts() -> Iterator[str]:
            for column, heading in enumerate(self._headings):
                if not (heading.is_text or heading.is_ignored):
                    cells = self._cells(column)
                    yield from (_without_unit(c)[0] for c in cells if isinstance(c, str))

        return Notation(self._decimal, texts(), usually_point=self._sheet.usually_point)

    def _drop_total(self) -> None:
        """Leave out a last row of sums. Read as an item, it would double the plan."""
        for row, (_, cells) in enumerate(self._rows):
            label = next(cell for cell in cells if cell != "")
            if isinstance(label, str) and _TOTAL.fullmatch(label):
                if row < len(self) - 1 or not any(map(self._ends_in_sum, range(len(cells)))):
                    message = f"{label!r} is not a last row of sums; delete the row, or rename it"
                    raise self.error(row, message)
                self._rows = self._rows[:-1]

    def _ends_in_sum(self, column: int) -> bool:
        try:
            *parts, total = self._numbers(column, -math.inf, False, 0.0)
        except InputError:
            return False
        finally:
            self._read.discard(column)
        return total != 0 and math.isclose(sum(parts), total)


class _Units:
    """The units in one column. They are never converted, so they must agree."""

    def __init__(self, heading: str) -> None:
        stated = _MEASURE.fullmatch(heading[-40:])
        # A heading that is nothing but a unit, such as H, may mean something else.
        self._stated = _singular(stated[1].lower()) if stated and stated.start(1) else ""
        self._seen = {self._stated} - {""}
        self.measure = self._stated

    def add(self, unit: str) -> None:
        if (unit := _singular(unit) or self._stated) in self._seen:
            return
        is_measure = bool(_MEASURE.fullmatch(unit))
        if self._stated and not is_measure:  # a price for each unit
            self._seen, self._stated, self.measure = set(), "", ""
        self._seen.add(unit)
        self.measure = unit if is_measure else self.measure
        if len(self._seen - {""}) > 1 or (self.measure and "" in self._seen):
            found = " and ".join(each or "none" for each in sorted(self._seen))
            raise ValueError(f"found the units {found}; use one throughout")


def _singular(unit: str) -> str:
    return unit.removesuffix("s")


def _without_unit(text: str) -> tuple[str, str]:
    if text[:1].isdigit() and text[-1].isdigit():
        return text, ""
    match = _WITH_UNIT.fullmatch(text) if len(text) < 100 else None
    if match and readings(match[2]):
        return match[2], (match[1] + match[3]).lower()
    return text, ""
