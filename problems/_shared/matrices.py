"""A matrix between two kinds of things, such as sites and customers, entered in their registers."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from bnp.inputs import Matrix, Table, check_size
from pricers.jit import Floats
from problems._shared.register import Register

Margins = Mapping[Register, Mapping[str, float]]
"""The two kinds, each with its own fields and their least values. Rows are usually the first."""


class Entries(NamedTuple):
    """The values of a matrix, as [first kind][second kind], and the numbers of its things."""

    first: list[int]
    second: list[int]
    values: Floats

    def spread(self, what: str, shape: Sequence[int]) -> Floats:
        """Return a value for each pair of all things. It is infinite where none was given."""
        check_size(what, math.prod(shape))
        full = np.full(shape, math.inf)
        full[np.ix_(self.first, self.second)] = np.nan_to_num(self.values, nan=math.inf)
        return full


def read_matrix(
    matrix: Matrix,
    field: str,
    margins: Margins,
    *,
    least: float = -math.inf,
    are_places: bool = False,
) -> Entries:
    """Return a matrix's values, and enter its names and its margins.

    With `are_places`, a name in both kinds is one place, so half of the matrix may be implied.
    """
    table, values = matrix.table, matrix.numbers(field, least=least)
    rows, columns = matrix.rows, matrix.columns
    if are_places:
        rows, columns, values = _completed(matrix, values)
    place_of = dict(zip(matrix.rows, matrix.places, strict=True))
    is_symmetric = rows == columns and np.array_equal(values, values.T, equal_nan=True)
    down, across = _oriented(matrix, margins, is_symmetric)
    places = [place_of.get(name) for name in rows]
    for row in np.flatnonzero(np.isnan(values).all(axis=1))[:1].tolist():
        raise table.error(places[row], f"the {down.kind} {rows[row]!r} has no {field}s")
    tops = _numbered(across, columns, table, [None] * len(columns))
    sides = _numbered(down, rows, table, places)
    for own_field in margins[down].keys() & matrix.fields_down:
        column = matrix.numbers_down(own_field, least=margins[down][own_field])
        for name, value, row in zip(matrix.rows, column.tolist(), matrix.places, strict=True):
            down.note(own_field, name, value, table, row)
    for own_field in margins[across].keys() & matrix.fields_across:
        line = matrix.numbers_across(own_field, least=margins[across][own_field])
        for name, value in zip(matrix.columns, line.tolist(), strict=True):
            across.note(own_field, name, value, table, None)
    is_upright = down is next(iter(margins))
    return Entries(sides, tops, values) if is_upright else Entries(tops, sides, values.T)


def _numbered(
    register: Register, names: list[str], table: Table, rows: Sequence[int | None]
) -> list[int]:
    numbers: dict[int, str] = {}
    for name, row in zip(names, rows, strict=True):
        if (number := register.number(name, table, row)) in numbers:
            raise table.error(row, f"the {register.kind} {name!r} is listed twice")
        numbers[number] = name
    return list(numbers)


def _oriented(matrix: Matrix, margins: Margins, is_symmetric: bool) -> tuple[Register, Register]:
    """Return the kinds of the rows and of the columns: by the corner, the margins or the names."""

    def signs(down: Register, across: Register) -> tuple[bool, int, int]:
        fields = len(margins[down].keys() & matrix.fields_down)
        fields += len(margins[across].keys() & matrix.fields_across)
        names = sum(x in down for x in matrix.rows) + sum(x in across for x in matrix.columns)
        return matrix.kind == down.kind, fields, names

    first, second = margins
    upright, turned = signs(first, second), signs(second, first)
    if upright == turned and not is_symmetric:
        matrix.table.note(
            None,
            f"the rows are read as {first.kind}s, and {', '.join(map(repr, matrix.columns[:3]))}"
            f"{' and so on' * (len(matrix.columns) > 3)} as {second.kind}s; "
            f"the corner cell can say what the rows are: {first.kind} or {second.kind}",
        )
    return (first, second) if upright >= turned else (second, first)


def _completed(matrix: Matrix, values: Floats) -> tuple[list[str], list[str], Floats]:
    """Fill in an empty diagonal with zeros, and an empty triangle from the other."""
    table, rows, columns = matrix.table, matrix.rows, matrix.columns
    # A road atlas leaves out the first row and the last column, which would be empty.
    above = np.triu_indices(size := len(rows) * (len(rows) == len(columns)), 1)
    if size > 1 and rows[:-1] == columns[1:] and _is_empty(values[above]):
        rows = columns = [columns[0], *rows]
        values = np.pad(values, ((1, 0), (0, 1)), constant_values=math.nan)
    elif size > 1 and rows[1:] == columns[:-1] and _is_empty(values[above[::-1]]):
        rows = columns = [*rows, columns[-1]]
        values = np.pad(values, ((0, 1), (1, 0)), constant_values=math.nan)
    position = {name.casefold(): number for number, name in enumerate(columns)}
    if size > 2 and _folded(rows) != _folded(columns):
        if 2 * sum(map(str.__eq__, _folded(rows), _folded(columns))) > size:  # but for a slip
            position = {name: number for number, name in enumerate(_folded(rows))}
        elif position.keys() != set(_folded(rows)) and any(
            map(_is_empty, (values[above], values[above[::-1]], values.diagonal()))
        ):
            table.note(
                None,
                "the empty triangle or diagonal forbids its pairs; "
                "to have it filled in, give the rows and the columns the same names",
            )
    side = [row for row, name in enumerate(rows) if name.casefold() in position]
    top = [position[rows[row].casefold()] for row in side]
    if len(side) > 1 and _is_empty(values[side, top]):
        values[side, top] = 0
        table.note(None, "the diagonal is empty, and is read as 0: a place can serve itself")
    if not len(rows) == len(columns) == len(set(top)) > 1:
        return rows, columns, values
    square = values[:, top]
    upper = np.triu_indices(len(rows), 1)
    for half, other in (upper, upper[::-1]), (upper[::-1], upper):
        if len(rows) == 2 and _is_empty(square[half]) and not _is_empty(square[other]):
            table.note(None, "the matrix is not read as symmetric: its empty cell forbids a pair")
        elif _is_empty(square[half]) and not _is_empty(square[other]):
            square[half] = square[other]
            values[:, top] = square
            table.note(None, "one triangle is empty, so the matrix is read as symmetric")
        elif not square[half].any() and square[other].all():
            message = "one triangle is all 0, and is read so; to have it mirror the other, empty it"
            table.note(None, message)
    return rows, columns, values


def _folded(names: list[str]) -> list[str]:
    return [name.casefold() for name in names]


def _is_empty(values: Floats) -> bool:
    return bool(np.isnan(values).all())
