"""Grids of cells, and how CSV files and data frames become them."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from bnp.base.errors import InputError
from bnp.inputs.cells import Cell, cell_of
from bnp.inputs.source import Source

Row = tuple[int, list[Cell]]
Doubts = dict[tuple[int | None, int | None], str]
"""What to say if a cell is used, by its row's number and its column. None stands for all."""

HEADER_WITHIN = 50  # rows that are not blank
DELIMITERS = ";,\t|"  # a lone column is read with the first, so that it may have decimal commas
_RULE = re.compile(r"(?:```|~~~)[a-z]*|[-=+:| ]{3,}|")


@dataclass(frozen=True)
class Sheet:
    """The rows that are not blank, each with its number and without its trailing blanks."""

    place: str
    """What an error calls the sheet."""
    title: str
    rows: list[Row]
    noun: str = "row"
    usually_point: bool = False
    header: int | None = None
    """The number of the header's row, if it is known."""
    doubts: Doubts = field(default_factory=dict)

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.place}, {self.noun} {row}: {message}")


def csv_sheet(
    source: Source, score: Callable[[list[Cell]], int], delimiters: str = DELIMITERS
) -> Sheet | None:
    """Split a text by the delimiter that shows the best header. Return None if none shows any."""

    def merit(delimiter: str) -> tuple[int, int]:
        head = csv.reader(
            source.text[:1_000_000].split("\n"),
            delimiter=delimiter,
            skipinitialspace=delimiter == " ",
        )
        try:
            rows = list(islice(tidy(enumerate(head), str.strip), HEADER_WITHIN))
        except csv.Error:
            return 0, 0
        best = max((score(cells) for _, cells in rows), default=0)
        return best, sum(len(cells) > 1 for _, cells in rows if score(cells) == best)

    merits = {delimiter: merit(delimiter) for delimiter in delimiters}
    delimiter = max(merits, key=merits.__getitem__)
    if not merits[delimiter][0]:
        return None
    if merits[delimiter][1] == 0 and re.search(",$", source.text[:10_000], re.MULTILINE):
        delimiter = ","  # one column, beside an empty one
    source._check_code_page()
    records = tidy(_records(source, delimiter), str.strip)
    rows = [row for row in records if not _is_drawn(row[1], delimiter)]
    return Sheet(str(source.path), source.path.name.split(".")[0], rows, "line", delimiter == ",")


def frame_sheet(title: str, frame: Any) -> Sheet:
    """Return a data frame, a mapping of columns or a list of rows as a sheet. Rows count from 0."""
    if hasattr(frame, "to_pydict"):
        frame = frame.to_pydict()
    if hasattr(frame, "reset_index") and hasattr(frame, "columns"):
        is_named = any(frame.index.names) or frame.index.dtype.kind not in "iu"
        frame = frame.reset_index(allow_duplicates=True) if is_named else frame
        columns = list(frame.items())
    elif isinstance(frame, Mapping) or hasattr(frame, "columns"):
        columns = [(key, frame[key]) for key in getattr(frame, "columns", frame)]
    elif isinstance(frame, Sequence) and all(isinstance(row, Mapping) for row in frame):
        keys = dict.fromkeys(key for row in frame for key in row)
        columns = [(key, [row.get(key) for row in frame]) for key in keys]
    else:
        raise InputError(
            f"{title}: expected a data frame, a dictionary of columns or a list of dictionaries, "
            f"found {type(frame).__name__}"
        )
    for key, values in columns:
        if isinstance(values, str) or not hasattr(values, "__len__"):
            raise InputError(f"{title}: the column {key!r} is not a list")
        if len(values) != len(columns[0][1]):
            raise InputError(f"{title}: the columns {columns[0][0]!r} and {key!r} differ in length")
    rows = [[key for key, _ in columns], *zip(*(values for _, values in columns), strict=True)]
    return Sheet(title, title, list(tidy(enumerate(rows, -1), cell_of)), "row", True, header=-1)


def _is_drawn(cells: list[Cell], delimiter: str) -> bool:
    """Whether a row is only a rule or a fence, as around a table in Markdown."""
    is_markdown = delimiter == "|" and not any(str(cell).strip(":-") for cell in cells)
    return is_markdown or all(_RULE.fullmatch(str(cell)) for cell in cells)


def _records(source: Source, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    # Without `strict`, a quote that is never closed would swallow the rest of the file.
    lines = io.StringIO(re.sub(f'" +(?=[{delimiter}\n])', '"', source.text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    line = 1
    try:
        for cells in reader:
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise source.error(line, f"not valid CSV; look at its quotes: {error}") from None


def tidy(rows: Iterable[tuple[int, Any]], convert: Callable[[Any], Cell]) -> Iterator[Row]:
    for number, values in rows:
        cells = list(map(convert, values))
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            yield number, cells
