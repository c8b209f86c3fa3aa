"""Writing a file so that a failure never leaves half of it."""

import os
import uuid
from pathlib import Path

from bnp.errors import InputError


def write_atomically(path: str | os.PathLike[str], text: str) -> None:
    target = Path(path)
    try:
        if target.exists() and not target.is_file():  # a pipe or device cannot be replaced
            target.write_text(text, encoding="utf-8")
            return
        target = target.resolve()
        draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
        try:
            draft.write_text(text, encoding="utf-8")
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror}") from None
