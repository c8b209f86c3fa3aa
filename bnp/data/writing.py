"""Writing a file so that a failure never leaves half of it."""

import csv
import importlib
import io
import os
import re
import shutil
import uuid
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

from bnp.base.errors import InputError
from bnp.inputs.limits import MOST_ROWS
from bnp.inputs.values import plain

_FORMULA = re.compile(r"(?:^|[;\t])(?=[\s\"]*[-=+@])")
_CONTROL = re.compile(r"[\0-\x1f\ud800-\udfff\ufffe\uffff]")  # XML cannot hold these
_WIDEST_COLUMN = 60  # characters


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> None:
    target = Path(path)
    data = content.encode(errors="replace") if isinstance(content, str) else content
    try:
        if target.exists() and not target.is_file():  # a pipe or device cannot be replaced
            target.write_bytes(data)
            return
        target = target.resolve()
        draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
        try:
            draft.write_bytes(data)
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        cause = (
            "its folder does not exist" if isinstance(error, FileNotFoundError) else error.strerror
        )
        raise InputError(f"{path}: cannot write it: {cause}") from None


def write_csv(path: str | os.PathLike[str], rows: Iterable[Mapping[str, Any]]) -> None:
    """Write rows under a header of their keys. The byte-order mark tells Excel that it is UTF-8."""
    text = io.StringIO()
    csv.writer(text).writerows(map(_cell, values) for values in _with_header(rows))
    write_atomically(path, "\ufeff" + text.getvalue())


def write_xlsx(
    path: str | os.PathLike[str], sheets: Mapping[str, Iterable[Mapping[str, Any]]]
) -> None:
    """Write a sheet for each title, with its rows under a header of their keys, ready to print."""
    openpyxl = workbooks(path)
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet, widths = book.create_sheet(title), dict[str, int]()
        for line, values in enumerate(_with_header(rows), start=1):
            if line > MOST_ROWS:
                raise InputError(f"{path}: the answer has too many rows for a sheet; write CSV")
            for column, value in enumerate(map(plain, values), start=1):
                is_number = value is None or isinstance(value, int | float)
                cell = sheet.cell(
                    line, column, value if is_number else _CONTROL.sub(" ", str(value))
                )
                if not is_number:
                    cell.data_type = "s"  # so that a name such as =A1 is no formula
                if line == 1:
                    cell.font = openpyxl.styles.Font(bold=True)
                letter = cell.column_letter
                widths[letter] = max(widths.get(letter, 0), len(str(value)))
        for letter, width in widths.items():
            sheet.column_dimensions[letter].width = min(width + 2, _WIDEST_COLUMN)
        sheet.freeze_panes, sheet.print_title_rows = "A2", "1:1"
    book.save(content := io.BytesIO())
    write_atomically(path, content.getvalue())


def workbooks(path: str | os.PathLike[str]) -> ModuleType:
    try:
        return importlib.import_module("openpyxl")
    except ImportError:
        raise InputError(f"{path}: workbooks need openpyxl: pip install openpyxl") from None


def _with_header(rows: Iterable[Mapping[str, Any]]) -> Iterator[Iterable[Any]]:
    for number, row in enumerate(rows):
        if number == 0:
            yield row.keys()
        yield row.values()


def _cell(value: Any) -> Any:
    if not isinstance(value, str):
        return plain(value)
    # A spreadsheet that splits at semicolons or tabs starts a new cell after each of those too.
    return _FORMULA.sub(r"\g<0>'", value)
