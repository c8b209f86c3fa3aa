"""The words of an LP file, and a cursor over them."""

import re
from typing import NamedTuple

from bnp import InputError
from bnp.inputs import Source

_NUMBER = r"(?>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
_LIMIT = rf"([-+]?)\s*+({_NUMBER}|(?i:inf(?:inity)?))"
# Inside brackets a name may hold anything, and a blank after a comma, as in flow[a-b, 3].
_INDEX = r"\[(?:[^\s\[\]]|(?<=,) )*+\]|\((?:[^\s()]|(?<=,) )*+\)"
_FIRST = r"[^\s\-−–+<>=*^\[\]:,.0-9(]"
_TIGHT_NAME = rf"(?:{_FIRST}|\([^\s\-+()]*+\))(?:{_INDEX}|[^\s\-−–+<>=*^\[])*+"
_SPACED_NAME = rf"(?!{_NUMBER}(?![^\s<>=]))[^\s\-+<>=*^\[\]:,](?:{_INDEX}|->|[^\s<>=])*+"
# Gurobi, SCIP and PuLP write names such as a-b or 2nd as they are, and blanks around all operators.
_SPACED_WRITER = re.compile(
    r"^\\\s(LP\sformat\W+for\smodel\sbrowsing|SCIP\sSTATISTICS)"
    r"|\A\\\* \S* \*\\\nM..imize\n\S+:\s",
    re.M,
)
_BETWEEN_NAMES = re.compile(rf"[-+*/:,]|^{_NUMBER}")
_WORD = re.compile(r"\S{1,99}")
_END = re.compile(r"^[ \t]*end[ \t]*$|(?<=\s)end\s*\Z", re.I | re.M)

SENSE = re.compile(r"\s*+(<=?|=<|>=?|=>|==?)")
LIMIT = re.compile(rf"\s*+{_LIMIT}(?!\S)")
LEADING_LIMIT = re.compile(rf"\s*+{_LIMIT}(?=\s*+[<>=])")


class Patterns(NamedTuple):
    term: re.Pattern[str]
    """Signs, a number, what stands between, and a name. Any may be missing."""
    name: re.Pattern[str]
    label: re.Pattern[str]


def _patterns(number: str, name: str, label: str) -> Patterns:
    return Patterns(
        re.compile(rf"\s*+((?:[-+]\s*+)*+)({number})?(\s*+(?:(?<=[\s0-9.])\*\s*+)?)({name})?"),
        re.compile(rf"\s*+({name})"),
        re.compile(rf"\s*+(?:({label})[ \t]*:(?!\S)|([^\s:<>=\[]{{1,999}}+(?:{_INDEX})?)[ \t]*:)"),
    )


_TIGHT = _patterns(_NUMBER, _TIGHT_NAME, rf"(?>{_INDEX}|\S){{1,999}}?")
_SPACED = _patterns(
    rf"{_NUMBER}(?![^\s<>=])", _SPACED_NAME, r"\S{1,999}?|(?:[^\n<=](?![-+]\s)){1,999}?"
)


class Text:
    """An LP file without its comments, up to its End."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self.patterns = _SPACED if _SPACED_WRITER.search(source.text, 0, 1000) else _TIGHT
        self.text = re.sub(r"\\.*", "", source.text)
        self.at = 0
        self._counted, self._line = 0, 1

    def cut_at_end(self) -> None:
        """The last End counts, since a variable may have that name."""
        if not (ends := list(_END.finditer(self.text))):
            raise self.error("the file ends before End", len(self.text))
        if rest := self.text[ends[-1].end() :].split():
            line = self.line(ends[-1].end())
            self._source.note(line, f"{rest[0]!r:.40} and all else after End is left out")
        self.text = self.text[: ends[-1].start()].rstrip()

    @property
    def is_done(self) -> bool:
        return self.at >= len(self.text)

    def take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        if found := pattern.match(self.text, self.at):
            self.at = found.end()
        return found

    def sees(self, pattern: re.Pattern[str]) -> bool:
        return bool(pattern.match(self.text, self.at))

    def indent(self, at: int) -> str | None:
        """Return the blanks before a position, or None if it is not the first on its line."""
        start = at
        while start and self.text[start - 1] in " \t":
            start -= 1
        return self.text[start:at] if not start or self.text[start - 1] == "\n" else None

    def line(self, at: int | None = None) -> int:
        """Return the line of a position, or else of the next word."""
        at = self._next_word()[0] if at is None else at
        start, end = sorted((at, self._counted))
        self._line += self.text.count("\n", start, end) * (1 if at > self._counted else -1)
        self._counted = at
        return self._line

    def error(self, message: str, at: int | None = None) -> InputError:
        return self._source.error(self.line(at), message)

    def expected(self, what: str) -> InputError:
        word = self._next_word()[1]
        if word.startswith(("[", "^", "*", "->")):
            kind = "an indicator" if word.startswith("->") else "a product of variables"
            return self.error(f"the model must be linear, but {word!r:.40} belongs to {kind}")
        return self.error(f"expected {what}, found {f'{word!r:.40}' if word else 'End'}")

    def _next_word(self) -> tuple[int, str]:
        found = _WORD.search(self.text, self.at)
        return (found.start(), found[0]) if found else (len(self.text), "")


def names_within(name: str) -> list[str]:
    """Return the names in a word such as 2x or x/2, if that could also be read as a formula."""
    if not _BETWEEN_NAMES.search(name):
        return []
    return [part for part in _BETWEEN_NAMES.split(name) if part and not re.fullmatch(_NUMBER, part)]
