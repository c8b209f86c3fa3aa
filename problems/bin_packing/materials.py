"""Materials in tables: the columns that make one up, and the stock that serves it."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress

from bnp import InputError
from bnp.inputs import Table, in_one_unit
from problems._shared.register import Lookalikes, misspellings

_SIDES = ("thickness", "width")
_COLUMNS = ("material", "grade", "section", *_SIDES)
_STANDS_FOR = {"grade": "material", "thickness": "section", "width": "section"}


def set_widths_apart(tables: Sequence[Table]) -> None:
    """Beside a thickness and a length, as in a list of boards, the width is not what is cut."""

    def headed(table: Table, word: str) -> list[str]:
        return [x for x in table.headings if re.match(rf"{word}(?![a-z])", x, re.IGNORECASE)]

    if any("thickness" in x and headed(x, "width") and headed(x, "(cut )?length") for x in tables):
        for table in tables:
            for heading in headed(table, "width")[:1]:
                table.reassign(heading, "width")


class Materials:
    """Joins each row's material, grade, section and sides. "2x4 Oak" is the same as "2 × 4 oak"."""

    def __init__(self, parts: Table, part_rows: list[int]) -> None:
        self._parts, self._spellings = parts, dict[str, str]()
        self._sides: dict[tuple[float, str], str] = {}
        self._rows = self._cells(parts)
        self.of_rows = self._names(parts, self._rows)
        """For each row of the table of parts."""
        self._wanted = {self.of_rows[row]: self._rows[row] for row in part_rows}
        if "width" in parts and len({self._rows[row]["width"] for row in part_rows}) > 1:
            parts.note(None, "each width is cut from stock of that width: nothing is ripped")

    @property
    def heading(self) -> str:
        return ", ".join(filter(None, map(self._parts.heading, _COLUMNS)))

    def served_by(self, stock: Table) -> list[list[str | None]]:
        """Return the materials of each row. One that gives only a section serves all its grades."""
        rows = self._rows if stock is self._parts else self._cells(stock)
        names = self.of_rows if stock is self._parts else self._names(stock, rows)
        return [
            [name] if name is None or name in self._wanted else self._agreeing(cells) or [name]
            for name, cells in zip(names, rows, strict=True)
        ]

    def _agreeing(self, cells: dict[str, str]) -> list[str | None]:
        return [
            name
            for name, own in self._wanted.items()
            if all(_key(own.get(field, "")) == _key(text) for field, text in cells.items() if text)
        ]

    def _cells(self, table: Table) -> list[dict[str, str]]:
        """The stock's grade and sides count only if the parts ask for them, under some heading."""
        fields = [
            field
            for field in _COLUMNS
            if field in table
            and (
                field in self._parts
                or field not in _STANDS_FOR
                or (_STANDS_FOR[field] in self._parts and _STANDS_FOR[field] not in table)
            )
        ]
        columns = {field: table.texts(field, blank=True) for field in fields}
        columns |= {x: list(map(self._side, columns[x])) for x in _SIDES if x in columns}
        return [{x: column[row] for x, column in columns.items()} for row in range(len(table))]

    def _side(self, text: str) -> str:
        """Return the first spelling of a measure, so that 3/4 is 0.75."""
        with suppress(InputError):  # such as 4/4, or 16 ga
            value, unit = in_one_unit({"side": text})
            return self._sides.setdefault((value["side"], unit), text)
        return text

    def _names(self, table: Table, rows: list[dict[str, str]]) -> list[str | None]:
        keys = (_key(_joined({x: _key(text) for x, text in cells.items()})) for cells in rows)
        spelt = zip(keys, map(_joined, rows), strict=True)
        names = [self._spellings.setdefault(key, text) or None for key, text in spelt]
        lookalikes = Lookalikes("material")
        for name, row in {name: row for row, name in enumerate(names) if name}.items():
            if not name.isprintable():
                raise table.error(row, f"the material {name!r} has an invisible character")
            lookalikes.enter(name, table, row)
        for name, doubt in misspellings("material", Counter(filter(None, names))):
            table.note(names.index(name), doubt)
        return names


def _joined(cells: dict[str, str]) -> str:
    sides = " × ".join(filter(None, map(cells.get, _SIDES)))
    return " ".join(filter(None, [*(cells[x] for x in cells if x not in _SIDES), sides]))


def _key(text: str) -> str:
    plain = unicodedata.normalize("NFKC", text).casefold().rstrip(".")
    return "".join(plain.replace("×", "x").split())
