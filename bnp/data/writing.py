"""Writing a file so that a failure never leaves half of it."""

import csv
import io
import os
import re
import shutil
import uuid
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from bnp.base.errors import InputError
from bnp.inputs.values import plain

_FORMULA = re.compile(r"(?:^|[;\t])(?=[\s\"]*[-=+@])")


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
        raise InputError(f"{path}: cannot write it: {error.strerror}") from None


def write_csv(path: str | os.PathLike[str], rows: Iterable[Mapping[str, Any]]) -> None:
    """Write rows under a header of their keys. The byte-order mark tells Excel that it is UTF-8."""
    text = io.StringIO()
    writer = csv.writer(text)
    for number, row in enumerate(rows):
        if number == 0:
            writer.writerow(map(_cell, row))
        writer.writerow(map(_cell, row.values()))
    write_atomically(path, "\ufeff" + text.getvalue())


def _cell(value: Any) -> Any:
    if not isinstance(value, str):
        return plain(value)
    # A spreadsheet that splits at semicolons or tabs starts a new cell after each of those too.
    return _FORMULA.sub(r"\g<0>'", value)
