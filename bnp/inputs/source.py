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
from bnp.inputs.notation import POINT_ASSUMED, Notation, readings
from bnp.inputs.notes import note

# Western words seldom have three accents in a row, or a sign between two letters. The last
# pattern is UTF-8 read as Windows-1252.
_NOT_WESTERN = re.compile(r"[^\0-\x7f]{3}|\ufffd|[^\W\d_][£¥³¹¼½¾¿¶±][a-z]|[ÂÃ][^\0-\x7f]")
_PADDING = re.compile(r"(?<=[^\0\s])(?:\s+\0|\0\0)")
_ONLY_NUMBERS = re.compile(r'[-+0-9.,;eE"\s]*')
_COMMAS_SEPARATE = re.compile(r"\A\s*\d+,\d+$|^[-\d.]*,[-\d.]*,|^[-\d.]+,(\s|$)", re.MULTILINE)
_FENCED = re.compile(r"\A\s*?^(```|~~~)\w* *(?=\n)", re.MULTILINE)
_FIXED_SPACE = "[\u00a0\u202f\u2009]"
_GROUPED = re.compile(rf"(?<![^\s;-])[1-9][0-9]{{0,2}}(?:{_FIXED_SPACE}[0-9]{{3}})+(?![0-9])")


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
        if (fence := _FENCED.match(self.text)) and self.text.endswith(f"\n{fence[1]}"):
            self.text = "\n" * fence[0].count("\n") + self.text[fence.end() : -4].rstrip()
        self._decimal = decimal
        self._title_lines = 0

    def lines(self) -> list[tuple[int, list[str]]]:
        """Return the number and the words of each line that has any."""
        if leftovers := self.text[self._end :].replace("\0", " ").split():
            line, first = self.text.count("\n", 0, self._end) + 1, " ".join(leftovers[:3])[:40]
            self.note(line, f"what follows the NUL bytes is left out, from {first!r} on")
        if self._doubt_of_marks:
            self.note(*self._doubt_of_marks)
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

    def _split_at_commas(self) -> bool:
        """Take commas that could be decimal ones for separators. Return whether there are any."""
        if not self._may_commas_separate:
            return False
        first = next(line for line, words in self._lines if "," in "".join(words))
        self._lines = [(n, " ".join(words).replace(",", " ").split()) for n, words in self._lines]
        self._lines = [line for line in self._lines if line[1]]
        self._doubt_of_marks = first, "the commas are read as parting values, not as decimal commas"
        return True

    @property
    def _may_commas_separate(self) -> bool:
        """Whether the file has commas within its words, and nothing else between its numbers."""
        if self._decimal or "," not in self.text:
            return False
        rows = [words for _, words in self._lines if words[0][0].isdigit()]
        return all(len(words) == 1 for words in rows) and any("," in words[0] for words in rows)

    @cached_property
    def _doubt_of_marks(self) -> tuple[int, str] | None:
        """The line of a number such as 1.200 or 13,15 that nothing settles, and what to say."""
        if self._decimal or not ("." in self.text or "," in self.text):
            return None
        rows = [(line, words) for line, words in self._lines if words[0][0].isdigit()]
        if self._may_commas_separate:
            pairs = [(line, word) for line, (word,) in rows if "," in word]
            # Pairs would fill every line below the counts, and a demand does not start with 0.
            if len(pairs) >= len(rows) - 2 and not any(",0" in word for _, word in pairs):
                cure = "--decimal comma says that this is right; if it parts two values, use spaces"
                return pairs[0][0], f"{pairs[0][1]!r} is read with a decimal comma; {cure}"
        first = None
        for line, word in ((n, x) for n, words in rows for x in words if "." in x or "," in x):
            if len(found := readings(word)) == 1:
                return None
            if found and "." in word and not first:
                first = line, f"{word!r} {POINT_ASSUMED}"
        return first

    @cached_property
    def _end(self) -> int:
        """Where the lines end. A file that was written over a longer one may go on after NULs."""
        padding = _PADDING.search(self.text) if "\0" in self.text else None
        return padding.start() if padding else len(self.text)

    @cached_property
    def _lines(self) -> list[tuple[int, list[str]]]:
        lines = _with_groups_joined(self.text[: self._end]).split("\n")
        if any(mark in self.text for mark in ',;"'):  # the file has been through a spreadsheet
            commas = ";" not in self.text and _COMMAS_SEPARATE.search(self.text)
            blanks = dict.fromkeys(map(ord, ',;"' if commas else ';"'), " ")
            lines = [x.translate(blanks) if _ONLY_NUMBERS.fullmatch(x) else x for x in lines]
        return [(number, words) for number, line in enumerate(lines, 1) if (words := line.split())]

    @cached_property
    def _notation(self) -> Notation:
        words = (word for _, words in self._lines for word in words)
        return Notation(self._decimal, words if "," in self.text else (), usually_point=True)


def _with_groups_joined(text: str) -> str:
    """Close up thousands that no-break spaces group, unless such spaces also part values."""
    if text.isascii() or _GROUPED.match(text.lstrip()):  # the first number is a count
        return text
    joined = _GROUPED.sub(lambda number: "".join(number[0].split()), text)
    return text if re.search(rf"\d{_FIXED_SPACE}+\d", joined) else joined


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
