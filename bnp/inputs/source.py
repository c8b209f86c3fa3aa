"""A text file as people save it, and a cursor over its numbers that knows their lines."""

import codecs
import math
import os
import re
from bisect import bisect_right
from itertools import accumulate
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bnp.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")


class Source:
    """The text of a file, whatever its encoding, line ends and padding."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        try:
            text = _decode(self.path.read_bytes())
        except OSError as error:
            raise InputError(f"{path}: cannot read it: {error.strerror}") from None
        except UnicodeError:
            raise InputError(f"{path}: the text is cut short or damaged") from None
        self.text = re.sub(r"\r\n?", "\n", text.rstrip("\0\x1a \t\r\n"))

    def lines(self) -> list[tuple[int, list[str]]]:
        """Return the number and the words of each line that has any."""
        numbered = enumerate(self.text.split("\n"), start=1)
        return [(number, words) for number, line in numbered if (words := line.split())]

    def numbers(self, lines: list[tuple[int, list[str]]] | None = None) -> "Numbers":
        """Return a cursor over the whole file, or over some of its `lines()`."""
        return Numbers(self, self.lines() if lines is None else lines)

    def error(self, line: int, message: str) -> InputError:
        """Return an error that names the file and a line."""
        error = InputError(f"{self.path}, line {line}: {message}")
        error.line = line  # type: ignore[attr-defined]
        return error


class Numbers:
    """Reads words in order, across line ends. `what` names the value in an error."""

    def __init__(self, source: Source, lines: list[tuple[int, list[str]]]) -> None:
        self._source = source
        self._words = [word for _, words in lines for word in words]
        self._lines = [number for number, _ in lines] or [1]
        self._ends = list(accumulate(len(words) for _, words in lines))
        self._at = 0

    @property
    def left(self) -> int:
        """How many words are unread."""
        return len(self._words) - self._at

    def word(self, what: str) -> str:
        """Read one word of any kind."""
        return self._next(1, what)[0]

    def take(self, count: int, what: str, least: float = -math.inf) -> NDArray[np.float64]:
        """Read `count` finite numbers."""
        values = []
        for position, word in enumerate(self._next(count, what), start=self._at - count):
            if not _NUMBER.fullmatch(word) or not math.isfinite(value := float(word)):
                raise self._error(position, f"expected a number for {what}, found {word[:40]!r}")
            if value < least:
                raise self._error(position, f"{what} must be at least {least:g}, found {word}")
            values.append(value)
        return np.array(values, dtype=np.float64)

    def whole(self, what: str, least: int = 0) -> int:
        """Read one whole number."""
        value = self.take(1, what, least)[0]
        if not value.is_integer():
            raise self.error(f"{what} must be a whole number, found {value}")
        return int(value)

    def end(self) -> None:
        """Refuse left-over words, which could mean that the file has another layout."""
        if self.left:
            raise self._error(self._at, f"{self.left} more values than the layout has room for")

    def error(self, message: str) -> InputError:
        """Return an error that names the line of the last word read."""
        return self._error(self._at - 1, message)

    def _next(self, count: int, what: str) -> list[str]:
        if count > self.left:
            message = f"the file ends in {what}: {count} values expected, {self.left} found"
            raise self._error(len(self._words), message)
        self._at += count
        return self._words[self._at - count : self._at]

    def _error(self, position: int, message: str) -> InputError:
        line = min(bisect_right(self._ends, position), len(self._lines) - 1)
        return self._source.error(self._lines[line], message)


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    if len(head := data.rstrip(b"\0")[:4]) == 4 and 0 in head:  # UTF-16 without its mark
        return data.decode("utf-16-be" if head[0] == 0 else "utf-16-le")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")
