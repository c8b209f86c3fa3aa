"""Tables whose headings are the user's names, with a value for each row and column."""

import math
import re
from collections.abc import Sequence

import numpy as np

from bnp.inputs.cells import CROSSED_OUT, Cell, Formula
from bnp.inputs.column import Column, Floats, Heading, Wanted
from bnp.inputs.glossary import Glossary
from bnp.inputs.matrix_shape import MatrixShape, are_alike, folded
from bnp.inputs.sums import find_sums, is_plain_label, is_reserved
from bnp.inputs.table import Table
from bnp.inputs.units import CLOCK_FORM, split_heading, unit_named

_MOST_FIELDS = 5  # more unknown headings than this are hardly those of a list
_MOST_WORDS = 3  # of a phrase in a title, such as "cost per unit"


class Matrix:
    """A table with the names of one kind of thing down its side, and of another across its top.

    Attributes:
        table: For errors and notes.
        kind: What the rows are, if the corner or the names say.
        rows, columns: The names. Sums, and fields such as a row of capacities, are not among them.
        places: The row of the table for each of `rows`.
        fields_down: The fields that have a column, with a value for each of `rows`.
        fields_across: The fields that have a row, with a value for each of `columns`.
    """

    def __init__(self, shape: MatrixShape) -> None:
        self._shape, self.table, self.kind = shape, shape.table, shape.kind
        self._titles = shape.titles
        self._across = _rows_of_fields(shape)
        labels = shape.labels
        self.places = [row for row in range(len(labels)) if row not in self._across]
        self.rows = [labels[row] for row in self.places]
        self._known_names = shape.names | folded(self.rows)
        self._doubts: list[str] = []  # to be told if the matrix is read
        self._columns = self._without_sums(self._without_blanks(shape.columns))
        self.columns = [column.heading.text for column in self._columns]
        self.fields_down = [field for field in shape.beside if field in self.table]
        self.fields_across = [each.field for each in self._across.values() if each.field]
        are_names = are_alike(self.columns) or folded(self.columns) & self._known_names
        if self.kind and len(self.columns) <= _MOST_FIELDS and not (are_names or self._across):
            self._doubts.append(
                f"the table is read as a matrix, with {', '.join(map(repr, self.columns))} for "
                'names; if one means something else, say so with --column "HEADING=FIELD"'
            )

    @classmethod
    def find(
        cls, tables: Sequence[Table], kinds: Sequence[str], beside: Sequence[str] = ()
    ) -> list["Matrix"]:
        """Return those of some tables that are matrices.

        Args:
            kinds: The two fields of names, such as site and customer.
            beside: The fields of numbers that may have a row or a column of their own.
        """
        shapes = (MatrixShape(table, tables, kinds, beside) for table in tables)
        return [cls(shape) for shape in shapes if shape.is_matrix]

    def field_among(self, fields: Sequence[str]) -> str | None:
        """Return the field that the corner names, or else the title above, or the sheet's name."""
        glossary = self.table._glossary
        for title in self._titles:
            if (whole := glossary.heading(title).field) in fields:
                return whole
            named = _fields_in(title, glossary)
            if len(found := named & set(fields)) == 1:
                return found.pop()
        return None

    def word_for(self, field: str) -> str:
        """Return the user's word by which `field_among` knows a field, such as Hours, or ""."""
        words = (word for title in self._titles for word in re.split(r"[\W_]+", title))
        return next((x for x in words if self.table._glossary.heading(x).field == field), "")

    def numbers(self, field: str, *, least: float = -math.inf) -> Floats:
        """Return the values as [row][column], with NaN where a cell is empty or crossed out."""
        table, height = self.table, len(self.places)
        for column in self._columns:
            column.use = field
        if self._shape.corner:
            table._texts(self._shape.corner, self.kind or "name", blank=False)
        for doubt in self._doubts:
            table.note(None, doubt)
        for column in set(self._shape.columns) - set(self._columns):
            column.heading = Heading(column.heading.text, is_ignored=True)
        table._rows_across = [
            (row, Column(heading, [c.cells[row] for c in self._columns], table._notation))
            for row, heading in self._across.items()
        ]
        cells: list[Cell] = [c.cells[row] for c in self._columns for row in self.places]
        cells = ["" if cell in CROSSED_OUT else cell for cell in cells]
        self._enter_captions(field)
        corner, *titles = self._titles
        titles = [title for title in titles if table._glossary.heading(title).field]
        unit = next(filter(None, map(_unit_in, [corner, *titles])), "")
        if unit == "min" and any(map(CLOCK_FORM.search, self._titles)):
            unit = "mm:ss"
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
            column.unit, column.unit_read, column.clock = body.unit, body.unit_read, body.clock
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

    def _enter_captions(self, field: str) -> None:
        """Have the titles that speak of the values looked at, as the heading of a column is."""
        table, (*titles, name) = self.table, self._titles
        for title in [*titles, re.sub(r"[\d_]+", " ", name).strip()]:
            if _fields_in(title, table._glossary) & set(table._glossary.number_fields):
                table._captions.append(Column(Heading(title, field), [], table._notation))
                table._captions[-1].use = field

    def _without_blanks(self, columns: list[Column]) -> list[Column]:
        known, kept = self._known_names, []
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
        values = np.array([column.amounts for column in columns])
        for index, is_certain, matches in find_sums(labels, values) if columns else ():
            label, cells = labels[index], columns[index].cells
            if label.casefold() in self._known_names:
                continue
            if is_certain or (is_plain_label(label) and np.isnan(values[index]).all()):
                dropped.add(index)
                odd = [x for x, is_sum in zip(cells, matches, strict=True) if x and not is_sum]
                odd = [cell for cell in odd if not isinstance(cell, Formula)]
                if odd or not is_reserved(label):
                    doubt = f", though {odd[0]} is not the sum of its row" if odd else ""
                    self._doubts.append(f"{label!r} is left out as a column of sums{doubt}")
            else:
                self._doubts.append(
                    f"the column {label!r} is read like the others; "
                    f'if it sums them up, drop it with --ignore "{label}"'
                )
        return [column for index, column in enumerate(columns) if index not in dropped]


def _rows_of_fields(shape: MatrixShape) -> dict[int, Heading]:
    """Return the rows such as Demand. A mere synonym, such as Supply, may be somebody's name."""
    glossary, rows = shape.table._glossary, {}
    names = shape.names | folded(column.heading.text for column in shape.columns)
    for row, heading in enumerate(map(glossary.heading, shape.labels)):
        field = glossary.known_field(heading.text) if heading.is_ignored else heading.field
        if field in shape.beside and not (heading.rank > 0 and heading.text.casefold() in names):
            rows[row] = heading
    return rows


def _fields_in(title: str, glossary: Glossary) -> set[str]:
    """Return the fields that a title's words name. The longest phrase counts, as in "unit cost"."""
    words, fields = re.findall(r"[^\W_]+", title), set()
    while words:
        for length in range(_MOST_WORDS, 0, -1):
            if field := glossary.heading(" ".join(words[:length])).field:
                fields.add(field)
                break
        del words[:length]
    return fields


def _unit_in(title: str) -> str:
    """Return the unit in a title such as km, Hours or Time (min). In plan-m, m is none."""
    rest, unit = split_heading(title)
    return unit if len(title) - len(rest) > 2 else unit_named(title) * (len(title) > 1)
