"""The sheets of an xlsx file, with what their values alone do not show."""

import html
import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from typing import Any

from bnp.base.errors import InputError
from bnp.inputs.cells import Cell, Formula, cell_of, is_amount
from bnp.inputs.files import FilePath, check_bytes
from bnp.inputs.limits import MOST_ROWS, check_size
from bnp.inputs.notes import note, working_on
from bnp.inputs.sheets import Doubts, Sheet, tidy
from bnp.inputs.units import unit_named

_MOST_COLUMNS = 2**14  # of a sheet, as in Excel
_ROWS_A_STEP = 1000  # of the progress that is shown

# openpyxl's streaming mode, the only one fast enough, passes over all of these.
_FORMULA = re.compile(
    rb"<(?:\w+:)?c( [^<>]*)>\s*<(?:\w+:)?f\b[^<>]*?(?:/>|>([^<]*)</(?:\w+:)?f>)"
    rb"\s*(?:<(?:\w+:)?v>([^<]*))?"
)
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]{1,3}\d{1,7}):([A-Z]{1,3}\d{1,7})"')
_HIDDEN = re.compile(rb'<(?:\w+:)?(row|col)( [^<>]*\bhidden="(?:1|true)"[^<>]*)>')
_ATTRIBUTE = re.compile(rb' (\w+)="([^"]*)"')
_NUMBER_FORMAT = re.compile(rb'formatCode="([^"]*)"')
_ASKS_TO_COMPUTE = re.compile(rb'fullCalcOnLoad="(?:1|true)"')

_SAVE_AGAIN = "open the file in a spreadsheet program, recalculate, and save it"


def workbook_sheets(path: FilePath, content: bytes, wanted: Sequence[str]) -> list[Sheet]:
    """Return the sheets with these titles, or else those that are visible and not empty."""
    try:
        import openpyxl
    except ImportError:
        raise InputError(f"{path}: workbooks need openpyxl: pip install openpyxl") from None
    try:
        archive = _Archive(path, content)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # of styles and extensions
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = [archive.sheet(each) for each in _chosen(path, book.worksheets, wanted)]
    except (InputError, Warning):
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise InputError(f"{path}: is not an xlsx workbook, or is damaged: {error}") from None
    if not any(sheet.rows for sheet in sheets):
        raise InputError(f"{path}: the {'sheet' if wanted else 'workbook'} is empty")
    return [sheet for sheet in sheets if sheet.rows]


def _chosen(path: FilePath, sheets: list[Any], wanted: Sequence[str]) -> list[Any]:
    by_title = {sheet.title.casefold(): sheet for sheet in sheets}
    for title in wanted:
        if title.casefold() not in by_title:
            listed = ", ".join(repr(sheet.title) for sheet in sheets)
            raise InputError(f"{path}: has the sheets {listed}, but no {title!r}")
    if wanted:
        return [by_title[title.casefold()] for title in wanted]
    if hidden := [repr(sheet.title) for sheet in sheets if sheet.sheet_state != "visible"]:
        note(f"{path}: hidden sheets are left out: {', '.join(hidden)}; --sheet reads any sheet")
    return [sheet for sheet in sheets if sheet.sheet_state == "visible"]


class _Archive:
    """The parts of a workbook. It refuses what is over the limits before openpyxl comes to it."""

    def __init__(self, path: FilePath, packed: bytes) -> None:
        self._path, self._zip = path, zipfile.ZipFile(io.BytesIO(packed))
        # zipfile never unpacks more than a member declares.
        check_bytes(path, sum(member.file_size for member in self._zip.infolist()), len(packed))
        names = self._zip.namelist()
        if "[Content_Types].xml" not in names or any(n.endswith("workbook.bin") for n in names):
            raise InputError(
                f"{path}: is an archive, but no xlsx workbook; unpack it, or if it is another "
                "kind of spreadsheet, save it as xlsx or CSV"
            )
        self._elements = 0
        self._asks_to_compute = self._has_telling_styles = False
        for name in names:
            if name.endswith((".xml", ".rels")) and "worksheets/" not in name:
                part = self._part(name)
                self._asks_to_compute |= bool(_ASKS_TO_COMPUTE.search(part))
                self._has_telling_styles |= name.endswith("styles.xml") and _are_telling(part)

    def sheet(self, sheet: Any) -> Sheet:
        place, xml = f"{self._path}, sheet {sheet.title!r}", self._part(sheet._worksheet_path)
        if xml.count(b"<row") - xml.count(b"<rowBreaks") > MOST_ROWS:
            raise InputError(f"{place}: has more rows than the limit of {MOST_ROWS:,}")
        doubts = _hidden(xml)
        rows = dict(tidy(self._values(place, sheet, doubts), _as_shown))
        _mark_formulas(xml, self._asks_to_compute, rows, doubts)
        _fill_merged(place, xml, rows, doubts)
        return Sheet(place, sheet.title, sorted(rows.items()), doubts=doubts)

    def _part(self, name: str) -> bytes:
        part = self._zip.read(name)
        self._elements += part.count(b"<") - part.count(b"</")
        check_size(str(self._path), self._elements)
        return part

    def _values(self, place: str, sheet: Any, doubts: Doubts) -> Iterator[tuple[int, Any]]:
        sheet.reset_dimensions()  # those that a file states are often wrong
        count = 0
        rows = sheet.iter_rows(values_only=not self._has_telling_styles)
        for number, cells in enumerate(rows, 1):
            if number > MOST_ROWS:
                raise InputError(f"{place}: has more rows than the limit of {MOST_ROWS:,}")
            if number % _ROWS_A_STEP == 0:
                working_on(f"{place}, row {number:,}")
            check_size(place, count := count + len(cells))
            if self._has_telling_styles:
                for column, cell in enumerate(cells):
                    if cell.value is not None and (doubt := _doubt_of_style(cell)):
                        doubts[number, column] = doubt
                cells = [cell.value for cell in cells]
            if cells:
                yield number, cells


def _are_telling(styles: bytes) -> bool:
    """Whether any style could say more than a value does. Looking at each cell's is slow."""
    codes = (html.unescape(x.decode(errors="replace")) for x in _NUMBER_FORMAT.findall(styles))
    return b"strike" in styles or any(map(_unit_shown, codes))


def _doubt_of_style(cell: Any) -> str:
    if cell.font.strike:
        return "text that is struck out is read like any other"
    if not isinstance(cell.value, str) and (unit := _unit_shown(cell.number_format)):
        return f"the unit {unit} is only in the cell's format, so it is not read"
    return ""


def _unit_shown(number_format: str) -> str:
    """Return the unit that a format such as 0.0 "mm" puts after a number."""
    return max(map(unit_named, re.findall('"([^"]+)"', number_format)), default="")


def _as_shown(value: Any) -> Cell:
    # A formula may leave 0.30000000000000004 where the spreadsheet shows its 15 digits.
    return float(f"{value:.15g}") if isinstance(value, float) else cell_of(value)


def _position(reference: bytes) -> tuple[int, int]:
    """Return the row of a cell such as B7, from 1, and its column, from 0."""
    from openpyxl.utils.cell import coordinate_to_tuple

    row, column = coordinate_to_tuple(reference.decode())
    return row, column - 1


def _put(cells: list[Cell], column: int, cell: Cell) -> None:
    cells += [""] * (column + 1 - len(cells))
    cells[column] = cell


def _hidden(xml: bytes) -> Doubts:
    doubts: Doubts = {}
    for tag, text in _HIDDEN.findall(xml) if b"hidden=" in xml else ():
        attributes = dict(_ATTRIBUTE.findall(text))
        if tag == b"col":
            first, last = (min(int(attributes[end]), _MOST_COLUMNS) for end in (b"min", b"max"))
            for column in range(max(first, 1) - 1, last):
                doubts[None, column] = "a hidden column is read like any other"
        elif b"r" in attributes:
            message = "a hidden or filtered row is read like any other; to leave it out, delete it"
            doubts[int(attributes[b"r"]), None] = message
    return doubts


def _mark_formulas(
    xml: bytes, asks_to_compute: bool, rows: dict[int, list[Cell]], doubts: Doubts
) -> None:
    """Put a `Formula` where none was computed. openpyxl saves no value then, and XlsxWriter 0."""
    formulas = _FORMULA.findall(xml) if re.search(rb"[<:]f[ >]", xml) else []
    are_all_zero = all(value in (b"", b"0") for _, _, value in formulas)
    for text, formula, value in formulas:
        attributes = dict(_ATTRIBUTE.findall(text))
        if value not in (b"", b"0") or attributes.get(b"t") == b"str" or b"r" not in attributes:
            continue
        row, column = _position(attributes[b"r"])
        if not value or (are_all_zero and asks_to_compute):
            shown = html.unescape(formula.decode(errors="replace"))
            cell = Formula(f"={shown}")
            cell.fault = (
                f"the formula in cell {attributes[b'r'].decode()} has no saved value; {_SAVE_AGAIN}"
            )
            _put(rows.setdefault(row, []), column, cell)
        elif are_all_zero or asks_to_compute:
            doubts[row, column] = (
                f"a formula is saved as 0; if it was never computed, {_SAVE_AGAIN}"
            )


def _fill_merged(place: str, xml: bytes, rows: dict[int, list[Cell]], doubts: Doubts) -> None:
    """Repeat a merged cell in each of its rows that holds anything else.

    It is not repeated across, where merging mostly just widens a column.
    """
    count = 0
    for first, last in _MERGED.findall(xml) if b"mergeCell" in xml else ():
        (top, left), (bottom, right) = _position(first), _position(last)
        check_size(place, count := count + max(bottom - top + 1, 1) * max(right - left + 1, 1))
        if not (shown := rows.get(top, [])[left : left + 1]) or shown[0] == "":
            continue
        for row in filter(rows.__contains__, range(top, bottom + 1)):
            if row > top and rows[row][left : left + 1] in ([], [""]):
                _put(rows[row], left, shown[0])
                if is_amount(shown[0]):
                    doubts[row, left] = "a merged number counts in full for each of its rows"
            for column in range(left + 1, right + 1) if is_amount(shown[0]) else ():
                doubts[row, column] = "a merged number counts only for the first of its columns"
