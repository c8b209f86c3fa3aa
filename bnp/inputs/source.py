"""A text file as people save it, and a cursor over its numbers that knows their lines."""

import math
import re
import warnings
from bisect import bisect_right
from functools import cached_property
from itertools import accumulate
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bnp.base.errors import InputError
from bnp.inputs.files import FilePath, check_values, decode, read_bytes
from bnp.inputs.notation import Notation
from bnp.inputs.notes import note

# Western words seldom have three accents in a row, or a sign between two letters. The last
# pattern is UTF-8 read as Windows-1252.
_NOT_WESTERN = re.compile(r"[^\0-\x7f]{3}|\ufffd|[^\W\d_][£¥³¹¼½¾¿¶±][a-z]|[ÂÃ][^\0-\x7f]")
_PADDING = re.compile(r"(?<=[^\0\s])(?:\s+\0|\0\0)")
_ONLY_NUMBERS = re.compile(r'[-+0-9.,;eE"\s]*')
_COMMAS_SEPARATE = re.compile(r"\A\s*\d+,\d+$|^[-\d.]*,[-\d.]*,|^[-\d.]+,(\s|$)", re.MULTILINE)


class Source:
    """The text of a file, whatever its compression, encoding, line ends and padding.

    Args:
        path: The file.
        encoding, decimal: As in `Problem.read`.
        content: The file's bytes, if they have been read and unpacked already.
    """

    def __init__(
        self,
        path: FilePath,
        *,
        encoding: str | None = None,
        decimal: str | None = None,
        content: bytes | None = None,
    ) -> None:
        self.path = Path(path)
        content = read_bytes(path) if content is None else content
        check_values(path, content)
        text, self._is_guessed = decode(path, content, encoding)
        text = text.lstrip("\ufeff").rstrip("\0\x1a \t\r\n")
        self.text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        self._decimal = decimal
        self._title_lines = 0

    def lines(self) -> list[tuple[int, list[str]]]:
        """Return the number and the words of each line that has any."""
        if leftovers := self.text[self._end :].replace("\0", " ").split():
            line, first = self.text.count("\n", 0, self._end) + 1, " ".join(leftovers[:3])[:40]
            self.note(line, f"what follows the NUL bytes is left out, from {first!r} on")
        return self._lines[self._title_lines :]

    def numbers(self, lines: list[tuple[int, list[str]]] | None = None) -> "Numbers":
        """Return a cursor over the whole file, or over some of its `lines()`."""
        return Numbers(self, self.lines() if lines is None else lines)

    def error(self, line: int, message: str) -> InputError:
        """Return an error that names the file and a line."""
        error = InputError(f"{self.path}, line {line}: {message}")
        error.line = line  # type: ignore[attr-defined]
        return error

    def note(self, line: int, message: str) -> None:
        """Tell the user of a doubt about a line, and go on."""
        note(str(self.error(line, message)))

    def _check_code_page(self) -> None:
        """Own up to a guessed code page, or refuse it, in a file whose names matter."""
        if not self._is_guessed:
            return
        advice = "name its code page with --encoding, such as cp1250, cp1251 or cp1252"
        if odd := _NOT_WESTERN.search(self.text):
            line = self.text.count("\n", 0, odd.start()) + 1
            raise self.error(line, f"the text is not UTF-8, and does not look Western; {advice}")
        message = f"{self.path}: read as Windows-1252; if names look wrong, {advice}"
        warnings.warn(message, UnicodeWarning, stacklevel=1)

    def _skip_title(self) -> list[tuple[int, list[str]]]:
        """Leave the lines before the first number out of `lines()`, and return them."""
        starts = (k for k, (_, words) in enumerate(self._lines) if words[0][0].isdigit())
        self._title_lines = next(starts, 0)
        return self._lines[: self._title_lines]

    @cached_property
    def _end(self) -> int:
        """Where the lines end. A file that was written over a longer one may go on after NULs."""
        padding = _PADDING.search(self.text) if "\0" in self.text else None
        return padding.start() if padding else len(self.text)

    @cached_property
    def _lines(self) -> list[tuple[int, list[str]]]:
        lines = self.text[: self._end].split("\n")
        if any(mark in self.text for mark in ',;"'):  # the file has been through a spreadsheet
            commas = ";" not in self.text and _COMMAS_SEPARATE.search(self.text)
            blanks = dict.fromkeys(map(ord, ',;"' if commas else ';"'), " ")
            lines = [x.translate(blanks) if _ONLY_NUMBERS.fullmatch(x) else x for x in lines]
        return [(number, words) for number, line in enumerate(lines, 1) if (words := line.split())]

    @cached_property
    def _notation(self) -> Notation:
        words = (word for _, words in self._lines for word in words)
        return Notation(self._decimal, words if "," in self.text else (), usually_point=True)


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

    def take(self, count: int, what: str, *, least: float = -math.inf) -> NDArray[np.float64]:
        """Read `count` finite numbers."""
        values = []
        for position, word in enumerate(self._next(count, what), start=self._at - count):
            try:
                value = self._source._notation.read(word)
            except ValueError as error:
                raise self._error(position, f"expected a number for {what}, {error}") from None
            if value < least:
                raise self._error(position, f"{what} must be at least {least:g}, found {word}")
            values.append(value)
        return np.array(values, dtype=np.float64)

    def whole(self, what: str, *, least: int = 0) -> int:
        """Read one whole number."""
        value = self.take(1, what, least=least)[0]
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
