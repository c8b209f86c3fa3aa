"""The LP format, as CPLEX defines it and as other solvers and modelling tools write it."""

import math
import re
from collections import Counter
from itertools import chain

from bnp import InputError
from bnp.inputs import Source
from bnp.scip.linear import LinearModel
from problems.mip.files.draft import INFINITY, Draft, Row, Terms, as_limit
from problems.mip.files.lp_text import LEADING_LIMIT, LIMIT, SENSE, Text, names_within

_CONSTRAINTS = r"subject[ \t]+to:?|such[ \t]+that|s\.t\.?|st\.?"
_START = re.compile(
    rf"^[ \t]*(?:m(in|ax)(?:imi[sz]e|imum)?(?![^\s+-])|(?=(?:{_CONSTRAINTS})(?!\S)))", re.I | re.M
)
_SECTION = re.compile(
    rf"""\s*+(?:
        (?P<constraints>{_CONSTRAINTS})
      | (?P<more_constraints>lazy[ \t]+constraints(?:[ \t]+[0-9](?=[ \t]*\n))?|user[ \t]+cuts)
      | (?P<unsupported>general[ \t]+constraints?|gencons|semi-continuous|semis?|sos|pwl(?:obj)?)
      | (?P<bounds>bounds?)
      | (?P<integers>generals?|gen|integers?|int)
      | (?P<binaries>binary|binaries|bin)
    )(?!\S)""",
    re.I | re.X,
)
_AFTER_VARIABLE = re.compile(r"\s*+[:<>=]|[ \t]*+[-+]|[ \t]+free(?!\S)", re.I)
_BEFORE_CONSTRAINTS = re.compile(r"\s+subject[ \t]+to", re.I)
_LP_SOLVE = re.compile(r"^m(?:in|ax)\w*:", re.I | re.M)
_EXPONENT = re.compile(r"[eE][0-9]+$")
_FREE = re.compile(r"[ \t]+free(?!\S)", re.I)
_SEVERAL_OBJECTIVES = re.compile(r"\s*+multi-objectives?", re.I)
_LONE_LIMIT = re.compile(rf"{LIMIT.pattern}[ \t]*(?:\n|\Z)")
_END_OF_CONSTRAINT = re.compile(r"[ \t]*+(?:\n|\Z|(?!->)[^\n<>=]*[<>=])")

_Limits = tuple[float | None, float | None]


def read_lp(source: Source) -> LinearModel:
    return _Reader(source).read()


class _Reader:
    def __init__(self, source: Source) -> None:
        self._source, self._text, self._draft = source, Text(source), Draft(source)
        self._section = "objective"
        self._heading = ""
        self._style: object = None
        """How the heading of this section is written."""
        self._exponents: list[tuple[int, str, str]] = []
        """Each constant such as 2e1: where it is, all of it, and what could be a variable."""

    def read(self) -> LinearModel:
        text = self._text
        self._read_objective()
        while not text.is_done:
            if heading := self._heading_at(text.at):
                self._enter(heading)
            elif self._section == "objective":
                raise text.expected("a sign, or Subject To")
            elif self._section.endswith("constraints"):
                self._read_constraint()
            elif self._section == "bounds":
                self._read_bound()
            elif self._section == "unsupported":
                raise text.expected(f"nothing under {self._heading}, as the model must be linear")
            else:
                self._read_type()
        self._doubt_names()
        return self._draft.finish()

    def _heading_at(self, at: int) -> re.Match[str] | None:
        """Return the heading of a section, unless the word is a variable such as `bin` or `st`."""
        text, section = self._text, self._section
        if not (found := _SECTION.match(text.text, at)):
            return None
        kind = str(found.lastgroup)
        if len(found[kind].split()) > 1:
            return found
        if section == "objective" and _BEFORE_CONSTRAINTS.match(text.text, found.end()):
            return None
        if kind == "constraints":
            return found if section == "objective" else None
        if _AFTER_VARIABLE.match(text.text, found.end()):
            return None
        if section in ("integers", "binaries") and found[kind] in self._draft.columns:
            return found if self._style_of(found) == self._style and kind != section else None
        return found

    def _style_of(self, heading: re.Match[str]) -> object:
        """A writer gives all of its headings the same indent and case, and shortens all or none."""
        word = heading[kind := str(heading.lastgroup)]
        return self._text.indent(heading.start(kind)), word.islower(), word.isupper(), len(word) > 4

    def _enter(self, heading: re.Match[str]) -> None:
        text, kind = self._text, str(heading.lastgroup)
        if heading[kind] in self._draft.columns and self._section in ("integers", "binaries"):
            self._draft.doubt(text.line(), "{} is read as a heading, not a variable", heading[kind])
        self._section, self._heading, self._style = kind, heading[kind], self._style_of(heading)
        text.at = heading.end()

    def _read_objective(self) -> None:
        text, draft = self._text, self._draft
        if not (start := _START.search(text.text)):
            cause = "; lp_solve's dialect is not read" * bool(_LP_SOLVE.search(text.text))
            raise InputError(f"{self._source.path}: it has no Minimize or Maximize{cause}")
        text.cut_at_end()
        if before := text.text[: start.start()].split():
            if not start[1]:
                raise text.expected("Minimize or Maximize")
            draft.doubt(text.line(), "{} and all else before the objective is left out", before[0])
        text.at, draft.maximize = start.end(), (start[1] or "").lower() == "ax"
        if text.sees(_SEVERAL_OBJECTIVES):
            raise text.error("the model must have one objective")
        if not self._heading_at(text.at):
            self._label()
        draft.objective, draft.constant = self._sum()

    def _read_constraint(self) -> None:
        """Read `sum <= limit`, `limit <= sum` or `limit <= sum <= limit`, with any senses."""
        text, line = self._text, self._text.line()
        name, start = self._label() or f"line_{line}", text.at
        sides = self._leading_side()
        if sides and text.sees(_LONE_LIMIT):  # as in 0 <= 4, where the sum is a mere number
            sides, text.at = [], start
        terms, constant = self._sum()
        if not sides or text.sees(SENSE):
            sides.append(self._trailing_side())
            if not (text.sees(_END_OF_CONSTRAINT) or self._heading_at(text.at)):
                raise text.expected("one number on the right, and then a new line")
        lower = [least for least, _ in sides if least is not None]
        upper = [most for _, most in sides if most is not None]
        if len(lower) > 1 or len(upper) > 1:
            raise self._source.error(line, "the two senses of a range must point the same way")
        least, most = max(lower, default=-math.inf), min(upper, default=math.inf)
        self._draft.check_limits(line, least, most)
        self._draft.rows.append(Row(name, terms, least - constant, most - constant))

    def _read_bound(self) -> None:
        text, line = self._text, self._text.line()
        sides = self._leading_side()
        name = self._name("a bound, such as x <= 4")
        if text.take(_FREE):
            sides.append((-math.inf, math.inf))
        elif not sides or text.sees(SENSE):
            sides.append(self._trailing_side())
        for least, most in sides:
            self._draft.bound(line, name, least, most)
        column = self._draft.columns[name]
        if self._draft.upper.get(column, 0) < 0 and column not in self._draft.lower:
            self._draft.doubt(
                line, "{} has an upper bound below 0, but keeps the lower bound 0", name
            )

    def _read_type(self) -> None:
        draft, line = self._draft, self._text.line()
        column = draft.mentioned_column(line, self._name("the name of a variable"))
        (draft.binary if self._section == "binaries" else draft.integer).add(column)

    def _label(self) -> str:
        found = self._text.take(self._text.patterns.label)
        return (found[1] or found[2]).strip() if found else ""

    def _name(self, what: str) -> str:
        if not (found := self._text.take(self._text.patterns.name)):
            raise self._text.expected(what)
        return found[1]

    def _sum(self) -> tuple[Terms, float]:
        """Return the coefficients and the constant. Every term but the first has a sign."""
        text, column_of, match = self._text, self._draft.column, self._text.patterns.term.match
        terms: Terms = {}
        constant, start = 0.0, text.at
        while found := match(text.text, text.at):
            signs, number, gap, name = found.groups()
            if not signs and text.at > start:
                break
            may_be_heading = name and ("\n" in gap if number else not signs)
            if may_be_heading and self._is_heading_line(found.start(4)):
                name = None
            if not (name or number):
                text.at = found.end(1) if signs else text.at
                if signs:
                    raise text.expected("a number or a variable")
                break
            value = float(number or 1) * (-1 if signs.count("-") % 2 else 1)
            if abs(value) >= INFINITY:
                raise text.error(f"{number:.40} is too large for a coefficient", found.start(2))
            if name:
                column = column_of(name)
                terms[column] = terms.get(column, 0.0) + value
            else:
                constant += value
                if exponent := _EXPONENT.search(number):
                    self._exponents.append((found.start(2), number, exponent[0]))
            text.at = found.end(4 if name else 2)
        return terms, constant

    def _is_heading_line(self, at: int) -> bool:
        return self._text.indent(at) is not None and self._heading_at(at) is not None

    def _leading_side(self) -> list[_Limits]:
        """Read a limit and its sense, if they come next."""
        if not (limit := self._text.take(LEADING_LIMIT)):
            return []
        return [_limits(self._sense(), limit)[::-1]]

    def _trailing_side(self) -> _Limits:
        sense = self._sense()
        if not (limit := self._text.take(LIMIT)):
            raise self._text.expected(f"a number after {sense}")
        return _limits(sense, limit)

    def _sense(self) -> str:
        if not (found := self._text.take(SENSE)):
            raise self._text.expected(
                "<=, >= or =" if self._section == "bounds" else "a sign or a sense"
            )
        return found[1]

    def _doubt_names(self) -> None:
        columns, text = self._draft.columns, self._text
        doubtful = [
            name
            for name in columns
            if (parts := names_within(name)) and all(part in columns for part in parts)
        ]
        line = text.line(text.text.find(doubtful[0])) if doubtful else 0
        for name in doubtful:
            self._draft.doubt(line, "{} is read as one name, not as a formula", name)
        for at, number, name in self._exponents:
            if name in columns:
                self._draft.doubt(text.line(at), "{} is read as a number, not a product", number)
        for name in self._lone_twins():
            found = re.search(rf"(?<![^\W\d]){re.escape(name)}(?!\w)", text.text)
            message = "{} occurs once, and is another variable but for its letter case"
            self._draft.doubt(text.line(found.start() if found else 0), message, name)

    def _lone_twins(self) -> list[str]:
        """Return the names such as X beside x that stand in one sum alone."""
        draft = self._draft
        spellings = Counter(map(str.casefold, draft.columns))
        if len(spellings) == len(draft.columns):
            return []
        uses = Counter(chain(draft.objective, *(row.terms for row in draft.rows)))
        return [x for x, k in draft.columns.items() if spellings[x.casefold()] > 1 and uses[k] == 1]


def _limits(sense: str, limit: re.Match[str]) -> _Limits:
    """Return the least and the most that `sense limit` allows."""
    value = as_limit(float(limit[1] + limit[2]))
    return None if "<" in sense else value, None if ">" in sense else value
