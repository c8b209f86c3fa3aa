"""Tables whose headings are the user's names, with a value for each row and column."""

import math
import re
from collections.abc import Iterable, Sequence
from itertools import chain

import numpy as np

from bnp.inputs.cells import Cell, Formula, is_amount, is_nothing, is_number, text_of
from bnp.inputs.column import Column, Floats, Heading, Wanted
from bnp.inputs.sums import find_sums, is_plain_label, is_reserved
from bnp.inputs.table import Table
from bnp.inputs.units import split_heading, unit_named

_CROSSED_OUT = {"x", "X", "×"}
_MOST_FIELDS = 5  # more unknown headings than this are hardly those of a list
_LONGEST_CODE = 3  # letters of a name like A, WA or LHR


class Matrix:
    """A table with the names of one kind of thing down its side, and of another across its top.

    Attributes:
        table: For errors and notes.
        kind: What the rows are, if the corner says.
        rows, columns: The names. Sums, and fields such as a row of capacities, are not among them.
        places: The row of the table for each of `rows`.
        fields_down: The fields that have a column, with a value for each of `rows`.
        fields_across: The fields that have a row, with a value for each of `columns`.
    """

    def __init__(
        self,
        table: Table,
        corner: Column | None,
        columns: list[Column],
        kinds: Sequence[str],
        beside: Sequence[str],
        names: set[str],
    ) -> None:
        self.table, self._corner, self._names = table, corner, names
        self.kind = _kind(table, corner, kinds) if corner else None
        self._all = columns
        above = [cells for line, cells in table._sheet.rows if line == table._header[0] - 1]
        captions = [text_of(cells[-1]) for cells in above if cells.count("") == len(cells) - 1]
        self._titles = [corner.heading.text if corner else "", *captions, table.title]
        labels = corner.texts if corner else _own_labels(table, columns)
        taken = names | _folded(column.heading.text for column in columns)
        self._across: dict[int, Heading] = {}
        for row, heading in enumerate(map(table._glossary.heading, labels)):
            field = (
                table._glossary.known_field(heading.text) if heading.is_ignored else heading.field
            )
            if field in beside and not (heading.rank > 0 and heading.text.casefold() in taken):
                self._across[row] = heading
        self.places = [row for row in range(len(table)) if row not in self._across]
        self.rows = [labels[row] for row in self.places]
        self._doubts: list[str] = []
        self._columns = self._without_sums(self._without_blanks(columns))
        self.columns = [column.heading.text for column in self._columns]
        is_shown = _are_alike(self.columns) or _folded(self.columns) & (names | _folded(self.rows))
        if self.kind and len(self.columns) <= _MOST_FIELDS and not (is_shown or self._across):
            self._doubts.append(
                f"the table is read as a matrix, with {', '.join(map(repr, self.columns))} for "
                'names; if one means something else, say so with --column "HEADING=FIELD"'
            )
        self.fields_down = [field for field in beside if field in table]
        self.fields_across = [each.field for each in self._across.values() if each.field]

    @classmethod
    def find(
        cls, tables: Sequence[Table], kinds: Sequence[str], beside: Sequence[str] = ()
    ) -> list["Matrix"]:
        """Return those of some tables that are matrices.

        Args:
            kinds: The two fields of names, such as site and customer.
            beside: The fields of numbers that may have a row or a column of their own.
        """
        found = []
        for table in tables:
            others = (column for each in tables if each is not table for column in each._columns)
            names = _folded(chain.from_iterable(c.texts for c in others if c.heading.is_text))
            corner = _corner(table, kinds)
            columns = _value_columns(table, corner, kinds, beside)
            if columns and _is_plausible(table, corner, columns, kinds, beside, names):
                found.append(cls(table, corner, columns, kinds, beside, names))
        return found

    def field_among(self, fields: Sequence[str]) -> str | None:
        """Return the field that the corner names, or else the title above, or the sheet's name."""
        glossary = self.table._glossary
        for title in self._titles:
            named = {glossary.heading(x).field for x in [title, *re.split(r"[\W_]+", title)]}
            if len(found := named & set(fields)) == 1:
                return found.pop()
        return None

    def numbers(self, field: str, *, least: float = -math.inf) -> Floats:
        """Return the values as [row][column], with NaN where a cell is empty or crossed out."""
        table, height = self.table, len(self.places)
        for column in self._columns:
            column.use = field
        if self._corner:
            table._texts(self._corner, self.kind or "name", blank=False)
        for doubt in self._doubts:
            table.note(None, doubt)
        for column in self._all:
            if column not in self._columns:
                column.heading = Heading(column.heading.text, is_ignored=True)
        table._rows_across = [
            (row, Column(heading, [c.cells[row] for c in self._columns], table._notation))
            for row, heading in self._across.items()
        ]
        cells: list[Cell] = [c.cells[row] for c in self._columns for row in self.places]
        cells = ["" if cell in _CROSSED_OUT else cell for cell in cells]
        unit = next(filter(None, map(_unit_in, self._titles)), "")
        body = Column(
            Heading(f"{field} ({unit})" if unit else field, field), cells, table._notation
        )
        values = table._numbers(
            body,
            field,
            Wanted(least, blank=math.nan),
            lambda index: (self.places[index % height], self.columns[index // height]),
        )
        for column in self._columns:
            column.unit, column.unit_read = body.unit, body.unit_read
        return values.reshape(len(self._columns), height).T

    def numbers_down(self, field: str, *, least: float = -math.inf) -> Floats:
        """Return a field's value for each of `rows`, or NaN."""
        values = self.table.numbers(field, least=least, blank=math.nan)
        for row in self._across:
            if not math.isnan(values[row]):
                self.table.note(row, f"no use is made of the {field} {values[row]:.15g} here")
        return values[self.places]

    def numbers_across(self, field: str, *, least: float = -math.inf) -> Floats:
        """Return a field's value for each of `columns`, or NaN. Call `numbers` first."""
        (row, cells), *others = [x for x in self.table._rows_across if x[1].heading.field == field]
        for other, _ in others:
            raise self.table.error(other, f"an earlier row gives the {field} too")
        wanted = Wanted(least, blank=math.nan)
        return self.table._numbers(cells, field, wanted, lambda k: (row, self.columns[k]))

    def _without_blanks(self, columns: list[Column]) -> list[Column]:
        known, kept = self._names | _folded(self.rows), []
        for column in columns:
            text = column.heading.text
            if not any(cell != "" for cell in column.cells) and text.casefold() not in known:
                self._doubts.append(f"{text!r} is left out, since its column is empty")
                continue
            if column.heading.field and text.casefold() not in known:
                message = f"{text!r} is read as a name; if it is none, drop it with --ignore"
                self._doubts.append(message)
            kept.append(column)
        return kept

    def _without_sums(self, columns: list[Column]) -> list[Column]:
        labels, dropped = [column.heading.text for column in columns], set()
        known = self._names | _folded(self.rows)
        values = np.array([column.amounts for column in columns])
        for index, is_certain, matches in find_sums(labels, values) if columns else ():
            label, cells = labels[index], columns[index].cells
            if label.casefold() in known:
                continue
            if is_certain or (is_plain_label(label) and np.isnan(values[index]).all()):
                dropped.add(index)
                odd = [x for x, is_sum in zip(cells, matches, strict=True) if x and not is_sum]
                if odd or not is_reserved(label):
                    doubt = f", though {odd[0]} is not the sum of its row" if odd else ""
                    self._doubts.append(f"{label!r} is left out as a column of sums{doubt}")
            else:
                self._doubts.append(
                    f"the column {label!r} is read like the others; "
                    f'if it sums them up, drop it with --ignore "{label}"'
                )
        return [column for index, column in enumerate(columns) if index not in dropped]


def _corner(table: Table, kinds: Sequence[str]) -> Column | None:
    """Return the column that names the rows, if any does."""
    columns = [c for c in table._columns if not c.heading.is_ignored and set(c.cells) != {""}]
    if stated := [column for column in columns if column.heading.field in kinds]:
        first = min(
            stated, key=lambda c: (c.heading.field != stated[0].heading.field, c.heading.rank)
        )
        before = columns[: columns.index(first)]
        if all(c.heading.is_serial and c.is_run for c in before) or not _has_values(first):
            return first
    if len(columns) < 2:
        return None
    first, second = columns[:2]
    headings = _folded(column.heading.text for column in columns)
    for column in columns[1:] if _has_values(first) else ():
        if not _has_values(column) and _folded(column.texts) <= headings:
            return column
    if first.heading.is_serial and first.is_run and not any(map(is_amount, second.cells)):
        return first if all(map(is_nothing, second.cells)) else second
    is_numeric = all(is_amount(cell) or is_nothing(cell) for cell in first.cells)
    is_named_alike = _are_alike([column.heading.text for column in columns])
    return (
        None if is_numeric and first.heading.text and (is_named_alike or _is_bare(table)) else first
    )


def _is_bare(table: Table) -> bool:
    """Whether the cells under the header are a square with nothing on its diagonal."""
    diagonal = (c.cells[k] for k, c in enumerate(table._columns))
    is_square = len(table._columns) == len(table)
    return is_square and all(cell in (0, "0", "0.0") or is_nothing(cell) for cell in diagonal)


def _own_labels(table: Table, columns: list[Column]) -> list[str]:
    if _is_bare(table) and len(columns) == len(table):
        return [column.heading.text for column in columns]
    return [f"{table._sheet.noun} {line}" for line, _ in table._rows]


def _value_columns(
    table: Table, corner: Column | None, kinds: Sequence[str], beside: Sequence[str]
) -> list[Column]:
    """Return the columns whose headings are names, or none if the table is a list."""
    labels = _folded(corner.texts if corner else ())
    start = table._columns.index(corner) if corner else 0
    unknown: list[Column] = []
    known: list[Column] = []  # whose headings are words of the family's, but could be names too
    for position, column in enumerate(table._columns):
        heading = column.heading
        if column is corner or heading.is_ignored or heading.field in beside or not heading.text:
            continue
        is_label = heading.text.casefold() in labels
        if heading.is_serial and not is_label and (position < start or column.is_run):
            continue
        if heading.is_unknown and not heading.is_serial:
            unknown.append(column)
        elif _has_values(column) and position >= start and heading.rank >= 0:
            known.append(column)
        elif heading.field and not (heading.is_text and _is_spare(heading, corner, kinds)):
            return []
    # Beside plain numbers, a column of 3/4 or X2 is more likely one of remarks.
    is_plain = any(is_number(cell) for column in unknown for cell in column.cells)
    names = [column for column in unknown if _has_values(column, plainly=is_plain)]
    # Beside WA and OR, ID is a state; but Area beside X and Y makes no matrix.
    texts, are_few = [column.heading.text for column in names], len(known) < len(names)
    for column in known if names else ():
        heading = column.heading
        is_alike = _are_alike([*texts, heading.text]) or (heading.is_text and not heading.is_serial)
        if heading.text.casefold() in labels or (are_few and is_alike):
            names.append(column)
        elif heading.field and not (heading.is_text and _is_spare(heading, corner, kinds)):
            return []
    return list(filter(set(names).__contains__, table._columns))


def _has_values(column: Column, plainly: bool = False) -> bool:
    """Whether a column holds numbers or nothing. One slip among plain numbers is told of later."""
    cells = [x for x in column.cells if not (is_nothing(x) or x in _CROSSED_OUT)]
    if plainly:
        return not cells or any(is_number(x) or isinstance(x, Formula) for x in cells)
    return all(map(is_amount, cells))


def _is_spare(heading: Heading, corner: Column | None, kinds: Sequence[str]) -> bool:
    """Whether a column of names could stand beside a matrix. The other kind makes it a list."""
    return heading.field not in kinds or (
        corner is not None and heading.field == corner.heading.field
    )


def _is_plausible(
    table: Table,
    corner: Column | None,
    columns: list[Column],
    kinds: Sequence[str],
    beside: Sequence[str],
    names: set[str],
) -> bool:
    """Whether anything shows that the headings are names, and not words that nobody knows."""
    texts = [column.heading.text for column in columns]
    if corner is None:
        return _is_bare(table) or _are_alike(texts)
    heading = corner.heading
    is_about_values = heading.field and not heading.is_text and heading.field not in beside
    return bool(
        heading.field in kinds
        or heading.is_serial
        or is_about_values
        or unit_named(heading.text)
        or split_heading(heading.text)[1]
        or re.search(r"[/\\]", heading.text)
        or _folded(texts) & (names | _folded(corner.texts))
        or _are_alike(texts)
        or any(table._glossary.heading(label).field in beside for label in corner.texts)
    )


def _kind(table: Table, corner: Column, kinds: Sequence[str]) -> str | None:
    """Return what the rows are. A corner such as From/To names them first."""
    first = re.split(r"[/\\|↓]", corner.heading.text)[0]
    fields = corner.heading.field, table._glossary.heading(first).field
    return next((field for field in fields if field in kinds), None)


def _are_alike(texts: Sequence[str]) -> bool:
    """Whether some texts look like names of one series: C1, C2 and C3, or WA, OR and ID."""
    stems = {re.sub(r"\d+|(?<= )[A-Z]$", "", text) for text in texts}
    lengths = {len(text) if text.isupper() or len(text) == 1 else math.inf for text in texts}
    return len(texts) > 1 and (
        len(stems) == 1 or (len(lengths) == 1 and min(lengths) <= _LONGEST_CODE)
    )


def _unit_in(title: str) -> str:
    """Return the unit in a title such as km, Hours or Time (min). In plan-m, m is none."""
    rest, unit = split_heading(title)
    return unit if len(title) - len(rest) > 2 else unit_named(title) * (len(title) > 1)


def _folded(texts: Iterable[str]) -> set[str]:
    return {text.casefold() for text in texts}
