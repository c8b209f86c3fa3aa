"""The cells under one heading, and the numbers that they stand for."""

import math
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from bnp.base.errors import InputError
from bnp.inputs.cells import (
    BLANKS,
    COUNT,
    NO_LIMIT,
    Cell,
    Formula,
    is_clock,
    is_nothing,
    text_of,
    without_mark,
)
from bnp.inputs.notation import POINT_ASSUMED, Notation
from bnp.inputs.units import (
    CLOCK_FORM,
    convert,
    finest_unit,
    read_measure,
    split_heading,
    unit_named,
)
from bnp.inputs.values import LARGEST

Floats = NDArray[np.float64]

_SERIAL = re.compile(r"(|#|no|nr|n°|s/n|id|row|line|pos|index|unnamed: 0)\.?", re.IGNORECASE)
# Numbers that mean the same under either decimal mark, or that only a point makes numbers.
_WHOLE = re.compile(r"-?[0-9]{1,15}|")
_POINTED = re.compile(r"-?[0-9]{1,15}(?:\.(?:[0-9]{1,2}|[0-9]{4,20}))?|")


@dataclass(frozen=True)
class Heading:
    """What stands above a column."""

    text: str
    field: str | None = None
    """What the family calls the column, if it knows it."""
    is_text: bool = False
    rank: int = 0
    """Of several columns that could give names, the one of least rank does."""
    is_ignored: bool = False

    @property
    def is_unknown(self) -> bool:
        return not (self.field or self.is_ignored)

    @property
    def is_serial(self) -> bool:
        """Whether it is one that people put above the numbers of the rows."""
        return bool(_SERIAL.fullmatch(self.text))


@dataclass(frozen=True)
class Wanted:
    """What a column's numbers must be."""

    least: float = -math.inf
    most: float = math.inf
    whole: bool = False
    blank: float | None = None
    """What stands for an empty cell, if one is allowed."""
    clock: str = ""
    """The unit of the 2 in 2:15, if the column names none but follows one that does."""

    def __str__(self) -> str:
        text = "a whole number" if self.whole else "a number"
        if self.most < math.inf:
            return f"{text} from {self.least:g} to {self.most:g}"
        return text + (f" of at least {self.least:g}" if self.least > -math.inf else "")


class CellError(ValueError):
    """A cell is not what is wanted. The message says what was found."""

    def __init__(self, index: int, found: str) -> None:
        super().__init__(found.replace("''", "an empty cell"))
        self.index = index


class Column:
    """Cells that are read alike. `use` is how the account of a table knows that they were."""

    def __init__(self, heading: Heading, cells: Sequence[Cell], notation: Notation) -> None:
        self.heading, self.cells, self._notation = heading, cells, notation
        self.use = ""
        """What the cells became, once they have been read."""
        self.holds_names = False
        """Whether they only name things, so that no number in them has any effect."""
        self.unit_read = ""
        """The unit in which their numbers were handed out."""

    @cached_property
    def texts(self) -> list[str]:
        return list(map(text_of, self.cells))

    @property
    def amounts(self) -> Floats:
        """The value of each cell as it is written, or NaN."""
        return self._parsed[0]

    @property
    def marks(self) -> set[str]:
        """The units and currencies that the cells name."""
        return set(self._parsed[1].values())

    @cached_property
    def unit(self) -> str:
        """The unit of measure that the heading or the cells name, if any."""
        measures = sorted(filter(unit_named, self.marks))
        if self.marks and not measures:  # as with prices under "Cost (kg)"
            return ""
        try:
            return self._stated_unit or finest_unit(measures) or self._bare_unit
        except InputError:  # `numbers` names the cell
            return measures[0]

    @cached_property
    def clock(self) -> str:
        """The unit of the 2 in 2:15, if the heading tells. Under "min" it may well be hours.

        A field called time, ready or due is a time of day.
        """
        if (form := CLOCK_FORM.search(self.heading.text)) and form[1]:
            return "min"
        is_time_of_day = self.heading.field in ("time", "ready", "due")
        return "h" if form or self._bare_unit == "h" or is_time_of_day else ""

    @property
    def has_clocks(self) -> bool:
        return any(is_clock(self.cells[index]) for index in self._parsed[1])

    @property
    def is_run(self) -> bool:
        """Whether the cells count up from 0 or 1."""
        first = self.amounts[0] if len(self.cells) else math.nan
        starts_well = first == 1 or (first == 0 and len(self.cells) > 1)
        return starts_well and bool((np.diff(self.amounts) == 1).all())

    def measure(self, index: int) -> tuple[float, str]:
        """Return a cell's value, and the unit or currency that it names."""
        return float(self.amounts[index]), self._parsed[1].get(index, "")

    def numbers(self, wanted: Wanted, unit: str, note: Callable[[int, str], None]) -> Floats:
        """Return the numbers in a unit, or raise CellError. `note` hears of doubts, by index."""
        values, marks, doubtful = self._parsed
        values, is_blank = values.copy(), np.zeros(len(values), dtype=bool)
        doubts: dict[str, int] = {}  # the first cell that raises each
        for index in sorted({*np.flatnonzero(np.isnan(values)).tolist(), *doubtful}):
            cell = self.cells[index]
            if wanted.blank is not None and is_nothing(cell):
                is_blank[index], doubt = True, _doubt_of_blank(str(cell), wanted.blank)
            else:
                values[index], doubt = self._settled(index, wanted)
            if doubt:
                doubts.setdefault(doubt, index)
        self.unit_read = unit or self.unit
        if wanted.whole and self.has_clocks:
            self.unit_read = self._unit_for_whole(values, marks)
        if marks or self.unit_read != self.unit:
            self._convert(values, marks)
        is_wrong = (values < max(wanted.least, -LARGEST)) | (values > min(wanted.most, LARGEST))
        if wanted.whole:
            is_wrong |= values != np.floor(values)
        for index in np.flatnonzero(is_wrong & ~is_blank)[:1].tolist():
            raise CellError(index, f"found {values[index]:.15g}")
        for doubt, index in doubts.items():
            note(index, f"{self.texts[index]!r} {doubt}")
        values[is_blank] = wanted.blank
        return values

    def _unit_for_whole(self, values: Floats, marks: dict[int, str]) -> str:
        """Return the largest unit in which some times are whole: minutes, if one is 2:15."""
        times = [(float(x), marks.get(k, self.unit)) for k, x in enumerate(values) if x > 0]
        for unit in self.unit_read, "min", "s":
            with suppress(InputError):  # `_convert` names the cell
                if all(convert(*time, unit).is_integer() for time in times):
                    return unit
        return self.unit_read

    @cached_property
    def _stated_unit(self) -> str:
        return split_heading(self.heading.text)[1] if self.heading.field else ""

    @cached_property
    def _bare_unit(self) -> str:
        """The unit of cells that name none. Hours is a heading that gives one, but H is not."""
        is_word = self.heading.field and len(self.heading.text) > 3
        return self._stated_unit or (unit_named(self.heading.text) if is_word else "")

    @cached_property
    def _parsed(self) -> tuple[Floats, dict[int, str], set[int]]:
        """Each cell's value or NaN; the units of those with one; and those like 1.200, in doubt."""
        is_plain = (_WHOLE if self._notation.decimal == "," else _POINTED).fullmatch
        values: list[float] = []
        marks, doubtful = {}, set()
        known: dict[str, tuple[float, str, bool]] = {}
        for index, cell in enumerate(self.cells):
            if not isinstance(cell, str):
                values.append(cell)
            elif is_plain(cell):
                values.append(float(cell) if cell else math.nan)
            else:
                value, mark, is_doubtful = known.get(cell) or known.setdefault(
                    cell, self._try(cell)
                )
                values.append(value)
                if mark:
                    marks[index] = mark
                if is_doubtful:
                    doubtful.add(index)
        return np.array(values, dtype=np.float64), marks, doubtful

    def _try(self, text: str) -> tuple[float, str, bool]:
        choices: list[list[float]] = []

        def read(number: str) -> float:
            choices.append(self._notation.choices(number))
            return choices[-1][0]

        with suppress(ValueError):
            value, mark = _amount(text, read, self.clock)
            return value, mark, any(len(each) > 1 for each in choices)
        return math.nan, "", False

    def _settled(self, index: int, wanted: Wanted) -> tuple[float, str]:
        """Return the value of a cell that is in doubt, and what was assumed. Its range may tell."""
        assumed = ""

        def read(number: str) -> float:
            nonlocal assumed
            choices = self._notation.choices(number)
            if len(within := [x for x in choices if wanted.least <= x <= wanted.most]) == 1:
                return within[0]
            if len(choices) > 1:
                assumed = POINT_ASSUMED
            return self._notation.read(number)

        try:
            return _amount(str(self.cells[index]), read, self.clock or wanted.clock)[0], assumed
        except ValueError as error:
            cell = self.cells[index]
            found = f"but {cell.fault}" if isinstance(cell, Formula) else str(error)
            raise CellError(index, found) from None

    def _convert(self, values: Floats, marks: dict[int, str]) -> None:
        """Bring measures to one unit. Currencies are never converted, so they must agree."""
        bare = self._bare_unit if self.unit else ""
        seen: set[str] = set()
        for index in np.flatnonzero(abs(values) > 0).tolist():
            mark = marks.get(index, bare)
            if mark not in seen:
                seen.add(mark)
                if not _agree(seen | {self.unit_read} if self.unit else seen):
                    named = seen | {self.unit_read} - {""}
                    found = " and ".join(each or "none" for each in sorted(named))
                    raise CellError(index, f"found the units {found}; use one throughout")
            if self.unit:
                values[index] = convert(float(values[index]), mark, self.unit_read)


def _amount(text: str, read: Callable[[str], float], clock: str) -> tuple[float, str]:
    number, mark = without_mark(text)
    try:
        value, unit = read_measure(number, read, clock)
    except ValueError as error:
        raise ValueError(str(error).replace(repr(number), repr(text))) from None
    if mark and unit:
        raise ValueError(f"found {text!r}")
    if mark == "%":
        return float(Decimal(repr(value)) / 100), ""
    return value, "pcs" if re.fullmatch(COUNT, mark) else unit or mark


def _agree(marks: set[str]) -> bool:
    if not any(map(unit_named, marks)):
        return len(marks - {""}) <= 1
    with suppress(InputError):
        return all(map(unit_named, marks)) and bool(finest_unit(marks))
    return False


def _doubt_of_blank(text: str, blank: float) -> str:
    """Return what to say of a word such as n/a. With NaN for a blank, the family is to say it."""
    word = text.casefold()
    if word in BLANKS or math.isnan(blank) or (word in NO_LIMIT and blank == math.inf):
        return ""
    meaning = "no limit, or not allowed" if blank == math.inf else f"{blank:g}"
    return f"is read like an empty cell, as {meaning}"
