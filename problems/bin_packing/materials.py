"""Materials in tables: the columns that make one up, and the stock that serves it."""

import unicodedata
from collections import Counter

from bnp.inputs import Table
from problems._shared.register import misspellings

_COLUMNS = ("material", "grade", "section")


class Materials:
    """Joins each row's material, grade and section. "2x4 Oak" is the same as "2 × 4 oak"."""

    def __init__(self, parts: Table, part_rows: list[int]) -> None:
        self._parts, self._spellings = parts, dict[str, str]()
        self._rows = self._cells(parts)
        self.of_rows = self._names(parts, self._rows)
        """For each row of the table of parts."""
        self._wanted = {self.of_rows[row]: self._rows[row] for row in part_rows}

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
        """A grade of the stock counts only if the parts ask for one, perhaps as their material."""
        parts = self._parts
        is_graded = "grade" in parts or ("material" in parts and "material" not in table)
        fields = [x for x in _COLUMNS if x in table and (x != "grade" or is_graded)]
        columns = {field: table.texts(field, blank=True) for field in fields}
        return [{x: column[row] for x, column in columns.items()} for row in range(len(table))]

    def _names(self, table: Table, rows: list[dict[str, str]]) -> list[str | None]:
        texts = [" ".join(filter(None, cells.values())) for cells in rows]
        names = [self._spellings.setdefault(_key(text), text) or None for text in texts]
        for name, doubt in misspellings("material", Counter(filter(None, names))):
            table.note(names.index(name), doubt)
        return names


def _key(text: str) -> str:
    plain = unicodedata.normalize("NFKC", text).casefold().rstrip(".")
    return "".join(plain.replace("×", "x").split())
