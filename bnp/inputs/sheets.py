"""Grids of cells, from CSV files, workbooks and data frames."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import islice
from numbers import Integral, Real
from typing import Any

from bnp.base.errors import InputError
from bnp.inputs.files import FilePath, check_bytes
from bnp.inputs.limits import MOST_ROWS, check_size
from bnp.inputs.source import Source

Cell = str | int | float
"""A blank cell is the empty text."""
Row = tuple[int, list[Cell]]

HEADER_WITHIN = 50  # rows that are not blank
_DELIMITERS = ";,\t|"  # a lone column is read with the first, so that it may have decimal commas
_UNCOMPUTED = re.compile(
    rb'<c r="(\w+)"(?![^<>]*t="str")[^<>]*><f[^<>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>'
)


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

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.place}, {self.noun} {row}: {message}")


def csv_sheet(source: Source, score: Callable[[list[Cell]], int]) -> Sheet | None:
    """Split a text by the delimiter that shows the best header. Return None if none shows any."""

    def merit(delimiter: str) -> tuple[int, int]:
        head = csv.reader(source.text[:1_000_000].split("\n"), delimiter=delimiter)
        try:
            rows = list(islice(_tidy(enumerate(head), str.strip), HEADER_WITHIN))
        except csv.Error:
            return 0, 0
        best = max((score(cells) for _, cells in rows), default=0)
        return best, sum(len(cells) > 1 for _, cells in rows if score(cells) == best)

    merits = {delimiter: merit(delimiter) for delimiter in _DELIMITERS}
    delimiter = max(merits, key=merits.__getitem__)
    if not merits[delimiter][0]:
        return None
    if merits[delimiter][1] == 0 and re.search(",$", source.text[:10_000], re.MULTILINE):
        delimiter = ","  # one column, beside an empty one
    source._check_code_page()
    rows = list(_tidy(_records(source, delimiter), str.strip))
    return Sheet(str(source.path), source.path.name.split(".")[0], rows, "line", delimiter == ",")


def workbook_sheets(path: FilePath, content: bytes) -> list[Sheet]:
    """Return the visible sheets of an xlsx file."""
    try:
        import openpyxl
    except ImportError:
        raise InputError(f"{path}: workbooks need openpyxl: pip install openpyxl") from None
    try:
        _check_archive(path, content)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # they concern styles and extensions
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            return [_worksheet(f"{path}, sheet {sheet.title!r}", sheet) for sheet in visible]
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise InputError(f"{path}: is not an xlsx workbook, or is damaged: {error}") from None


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
    return Sheet(title, title, list(_tidy(enumerate(rows, -1), _cell)), "row", True, header=-1)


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


def _check_archive(path: FilePath, packed: bytes) -> None:
    """Refuse what is over the limits before openpyxl, which is slow, comes to it."""
    archive = zipfile.ZipFile(io.BytesIO(packed))
    # zipfile never unpacks more than a member declares.
    check_bytes(path, sum(member.file_size for member in archive.infolist()), len(packed))
    elements = 0
    for name in filter(re.compile(r".*\.(xml|rels)").fullmatch, archive.namelist()):
        content = archive.read(name)
        check_size(str(path), elements := elements + content.count(b"<") - content.count(b"</"))
        if "worksheets/" not in name:
            continue
        if content.count(b"<row") - content.count(b"<rowBreaks") > MOST_ROWS:
            raise InputError(f"{path}: has more rows than the limit of {MOST_ROWS:,}")
        if formula := _UNCOMPUTED.search(content):
            raise InputError(
                f"{path}: the formula in cell {formula[1].decode()} has no saved value; "
                "open the file in a spreadsheet program, and save it"
            )


def _worksheet(place: str, sheet: Any) -> Sheet:
    def rows() -> Iterator[tuple[int, Sequence[Any]]]:
        cells = 0
        for number, values in enumerate(sheet.iter_rows(values_only=True), start=1):
            if number > MOST_ROWS:
                raise InputError(f"{place}: has more rows than the limit of {MOST_ROWS:,}")
            check_size(place, cells := cells + len(values))
            if values:
                yield number, values

    def as_shown(value: Any) -> Cell:
        # A formula may leave 0.30000000000000004 where the spreadsheet shows its 15 digits.
        return float(f"{value:.15g}") if isinstance(value, float) else _cell(value)

    sheet.reset_dimensions()  # those that a file states are often wrong
    return Sheet(place, sheet.title, list(_tidy(list(rows()), as_shown)))


def _cell(value: Any) -> Cell:
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return ""
    if isinstance(value, str | bool) or not isinstance(value, Real | Decimal):
        return str(value).strip()
    if isinstance(value, Integral):
        return int(value) if abs(int(value)) < 10**300 else "a number that is too large"
    return "" if value != value else float(str(value) if hasattr(value, "dtype") else value)


def _tidy(rows: Iterable[tuple[int, Any]], convert: Callable[[Any], Cell]) -> Iterator[Row]:
    for number, values in rows:
        cells = list(map(convert, values))
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            yield number, cells
