"""The MPS format, free or in fixed columns."""

import math
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from bnp import InputError
from bnp.inputs import Source
from bnp.scip.linear import LinearModel
from problems.mip.files.draft import INFINITY, Draft, Row, as_limit

ROWS = re.compile(r"^[ \t]*ROWS[ \t]*$", re.I | re.M)

_ENDATA = re.compile(r"^[ \t]*ENDATA\b", re.I | re.M)
_NUMBER = re.compile(
    r"[-+]?(?:(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[ed][-+]?[0-9]+)?|inf(?:inity)?)", re.I
)
_SENSE = re.compile(r"m(in|ax)(?:imi[sz]e|imum)?", re.I)
_PULP_SENSE = re.compile(r"^\*SENSE:[ \t]*Maximi[sz]e", re.I | re.M)  # its only word on the matter
_FIXED_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61))
_FIXED_LINE = re.compile(r" .. .{8}  .{8}  .{12}   .{8}  .{12}\s*")
_OF_ROWS = ("ROWS", "LAZYCONS", "USERCUTS")
_WITH_VALUE = ("NAME", "OBJSENSE", "OBJSENS", "OBJNAME")  # which may stand on the same line
_NOT_LINEAR = (
    *("SOS", "SETS", "INDICATORS", "GENCONS", "PWLOBJ", "PWLNAM", "PWLCON"),
    *("QUADOBJ", "QMATRIX", "QCMATRIX", "QSECTION", "CSECTION"),
)
_SECTIONS = {*_OF_ROWS, *_WITH_VALUE, *_NOT_LINEAR, "COLUMNS", "RHS", "RANGES", "BOUNDS", "ENDATA"}
_BOUNDS_WITH_VALUE = ("UP", "LO", "FX", "LI", "UI")
_BOUNDS_WITHOUT = {
    "FR": (-math.inf, math.inf),
    "MI": (-math.inf, None),
    "PL": (None, math.inf),
    "BV": (None, None),
}


class _Entry(NamedTuple):
    """A number of RHS, RANGES or BOUNDS."""

    line: int
    name: str
    """Of a row, or for a bound of a column."""
    value: float
    kind: str = ""
    """Of a bound."""


def read_mps(source: Source) -> LinearModel:
    """Blanks separate the fields. If that fails, names may hold blanks, and columns count."""
    if not ROWS.search(source.text):
        raise InputError(f"{source.path}: it has no section ROWS")
    if not _ENDATA.search(source.text):
        raise source.error(source.text.count("\n") + 1, "the file ends before ENDATA")
    errors = []
    for split in (str.split, _split_by_columns):
        try:
            return _Reader(source, split).read()
        except InputError as error:
            errors.append(error)
    raise max(errors, key=lambda error: getattr(error, "line", math.inf))


def _split_by_columns(text: str) -> list[str]:
    if not _FIXED_LINE.fullmatch(text.ljust(61)):
        return text.split()
    fields = (text[start:end].strip() for start, end in _FIXED_FIELDS)
    # A blank in a name becomes an underscore as in SCIP, so that GCG's names for it fit.
    return [field.replace(" ", "_") for field in fields if field]


class _Reader:
    def __init__(self, source: Source, split: Callable[[str], list[str]]) -> None:
        self._source, self._split, self._draft = source, split, Draft(source)
        self._draft.maximize = bool(_PULP_SENSE.search(source.text))
        self._line = 0
        self._rows: dict[str, Row] = {}
        self._kinds: dict[str, str] = {}
        self._row_lines: dict[str, int] = {}
        self._objective = ""
        self._is_integer = False
        self._marked: dict[str, int] = {}
        """The columns between markers, with their first lines."""
        self._vectors: dict[str, dict[str, list[_Entry]]] = {"RHS": {}, "RANGES": {}, "BOUNDS": {}}

    def read(self) -> LinearModel:
        for section, words in self._entries():
            if section == "COLUMNS":
                self._read_coefficients(words)
            elif section in _OF_ROWS:
                self._read_row(words)
            elif section in ("RHS", "RANGES"):
                self._read_sides(section, words)
            elif section == "BOUNDS":
                self._read_bound(words)
            elif section.startswith("OBJSENS"):
                if not (sense := _SENSE.fullmatch(" ".join(words))):
                    raise self._expected("MIN or MAX", words)
                self._draft.maximize = sense[1].lower() == "ax"
            elif section == "OBJNAME":
                self._objective = " ".join(words)
            elif section in _NOT_LINEAR:
                raise self._error(f"the model must be linear, but has an entry of {section}")
            elif section == "ENDATA":
                self._draft.doubt(self._line, "{} and all else after ENDATA is left out", words[0])
                break
            else:
                raise self._expected("a section, such as ROWS", words)
        self._set_rows()
        self._set_bounds()
        return self._draft.finish()

    def _entries(self) -> Iterator[tuple[str, list[str]]]:
        """Yield the words of each line of data, with its section."""
        section = ""
        for self._line, text in enumerate(self._source.text.split("\n"), 1):  # noqa: B020
            if not (words := text.split()) or words[0][0] == "*":
                continue
            if (first := words[0].upper()) in _SECTIONS and self._is_heading(section, text, words):
                section = first
                if words[1:] and section.startswith("OBJ"):
                    yield section, words[1:]
            elif len(words) == 1 and not section.startswith(("OBJ", "ENDATA")):
                raise self._expected("a section, such as ROWS, COLUMNS, RHS or BOUNDS", words)
            else:
                yield section, self._split(text)

    def _is_heading(self, section: str, text: str, words: list[str]) -> bool:
        """A line such as `RHS limit 4` is data, even if it is not indented."""
        if len(words) == 1 or (words[0].upper() in _WITH_VALUE and section in ("", *_WITH_VALUE)):
            return True
        may_have_more = words[0].upper() in ("LAZYCONS", *_NOT_LINEAR)
        return may_have_more and not text[0].isspace()

    def _read_row(self, words: list[str]) -> None:
        if len(words) > 2 and words[2].startswith("$"):
            words = words[:2]
        if len(words) == 6 and words[0] == "N":  # with a priority, a weight and tolerances
            raise self._error("the model must have one objective")
        if len(words) != 2 or words[0].upper() not in ("N", "L", "G", "E"):
            raise self._expected("N, L, G or E, and the name of a row", words)
        if (name := words[1]) in self._rows:
            raise self._error(f"a second row is called {name!r:.80}")
        self._rows[name], self._kinds[name] = Row(name), words[0].upper()
        self._row_lines[name] = self._line

    def _read_coefficients(self, words: list[str]) -> None:
        if (
            len(words) == 3
            and words[1].strip("'").upper() == "MARKER"
            and words[1] not in self._rows
        ):
            if (marker := words[2].strip("'").upper()) not in ("INTORG", "INTEND"):
                raise self._expected("'INTORG' or 'INTEND'", words[2:])
            self._is_integer = marker == "INTORG"
            return
        column = self._draft.column(words[0])
        if self._is_integer:
            self._marked.setdefault(words[0], self._line)
        for row, value in self._pairs(words[1:], "a column"):
            if abs(value) >= INFINITY:
                raise self._error(f"{value:g} is too large for a coefficient")
            if column in row.terms:
                self._draft.doubt(self._line, "two numbers of {} in one row are added", words[0])
            row.terms[column] = row.terms.get(column, 0.0) + value

    def _read_sides(self, section: str, words: list[str]) -> None:
        is_named = words[0] not in self._rows or (len(words) > 2 and words[1] in self._rows)
        is_named = is_named and len(words) > 2 and (len(words) != 4 or words[3][0] == "$")
        vector = self._vectors[section].setdefault(words[0] if is_named else "", [])
        for row, value in self._pairs(words[is_named:], f"a name for the {section}"):
            vector.append(_Entry(self._line, row.name, as_limit(value)))

    def _pairs(self, words: list[str], lead: str) -> Iterator[tuple[Row, float]]:
        """Yield each row of a line with its number. A comment starts with a dollar sign."""
        for at in range(0, len(words), 2):
            if (row := self._rows.get(words[at])) is None and at and words[at].startswith("$"):
                return
            if at + 1 == len(words):
                raise self._expected(f"{lead}, and then rows with a number for each", words[at:])
            if row is None:
                raise self._error(f"there is no row {words[at]!r:.80}")
            yield row, self._number(words[at + 1])

    def _read_bound(self, words: list[str]) -> None:
        kind, *rest = words[0].upper(), *words[1:]
        if kind in ("SC", "SI"):
            raise self._error("the model must be linear, but this variable is semi-continuous")
        if kind not in _BOUNDS_WITH_VALUE and kind not in _BOUNDS_WITHOUT:
            raise self._expected("a kind of bound, such as UP, LO, FX, FR or BV", words[:1])
        if len(rest) > 3 and rest[3].startswith("$"):
            rest = rest[:3]
        columns, value = self._draft.columns, 0.0
        has_idle_value = len(rest) == 3 or (rest[0] in columns and rest[-1] not in columns)
        if kind in _BOUNDS_WITH_VALUE or has_idle_value:
            value = as_limit(self._number(rest.pop()))
        if len(rest) not in (1, 2):
            raise self._expected("the kind of a bound, its name, a column and a number", words)
        vector = self._vectors["BOUNDS"].setdefault(rest[0] if len(rest) == 2 else "", [])
        vector.append(_Entry(self._line, rest[-1], value, kind))

    def _chosen(self, section: str) -> list[_Entry]:
        """Of vectors that set the same things, the first counts. All others are joined."""
        chosen: list[_Entry] = []
        taken: set[tuple[str, str]] = set()
        for name, entries in self._vectors[section].items():
            subjects = {(entry.name, entry.kind) for entry in entries}
            if subjects & taken:
                self._draft.doubt(
                    entries[0].line, f"only the first {section} counts, not {{}}", name
                )
                continue
            if chosen:
                self._draft.doubt(entries[0].line, f"{{}} is joined to the first {section}", name)
            chosen += entries
            taken |= subjects
        return chosen

    def _by_row(self, section: str) -> dict[str, _Entry]:
        found: dict[str, _Entry] = {}
        for entry in self._chosen(section):
            if found.get(entry.name, entry).value != entry.value:
                self._draft.doubt(entry.line, "a limit of {} replaces an earlier one", entry.name)
            found[entry.name] = entry
        return found

    def _set_rows(self) -> None:
        draft, sides, ranges = self._draft, self._by_row("RHS"), self._by_row("RANGES")
        free = [name for name, kind in self._kinds.items() if kind == "N"]
        if self._objective and self._objective not in free:
            raise self._error(f"OBJNAME is {self._objective!r:.80}, but no row of kind N is")
        objective = self._objective or next(iter(free), "")
        for name, row in self._rows.items():
            kind, side = self._kinds[name], sides.get(name, _Entry(0, name, 0.0))
            if name == objective:
                draft.objective, draft.constant = row.terms, 0.0 - side.value
            elif kind == "N":
                message = "the row {} is left out: it has no limit, and is not the objective"
                draft.doubt(self._row_lines[name], message, name)
            else:
                width = ranges[name].value if name in ranges else None
                row.least, row.most = _row_limits(kind, side.value, width)
                draft.check_limits(side.line, row.least, row.most)
                draft.rows.append(row)

    def _set_bounds(self) -> None:
        draft, entries = self._draft, self._chosen("BOUNDS")
        for line, name, value, kind in entries:
            limits = (None if kind[0] == "U" else value), (None if kind[0] == "L" else value)
            draft.bound(line, name, *_BOUNDS_WITHOUT.get(kind, limits))
            if kind in ("LI", "UI", "BV"):
                (draft.binary if kind == "BV" else draft.integer).add(draft.columns[name])
        for line, name, _, _ in entries:
            if draft.upper.get(column := draft.columns[name], 0) < 0 and column not in draft.lower:
                draft.doubt(line, "{} has an upper bound below 0, and so no lower one", name)
                draft.lower[column] = -math.inf
        bounded = {entry.name for entry in entries}
        for name, line in self._marked.items():
            draft.integer.add(draft.columns[name])
            if name not in bounded:
                draft.binary.add(draft.columns[name])
                draft.doubt(line, "{} is integer and has no BOUNDS, which makes it binary", name)

    def _number(self, word: str) -> float:
        if not _NUMBER.fullmatch(word):
            raise self._expected("a number", [word])
        return float(word.lower().replace("d", "e"))  # Fortran writes 1.0D+02

    def _expected(self, what: str, words: list[str]) -> InputError:
        return self._error(f"expected {what}, found {' '.join(words)!r:.60}")

    def _error(self, message: str) -> InputError:
        return self._source.error(self._line, message)


def _row_limits(kind: str, side: float, width: float | None) -> tuple[float, float]:
    """A range reaches away from the side of an inequality, and for an equation follows its sign."""
    if kind == "E":
        kind, width = ("L" if width and width < 0 else "G"), width or 0.0
    reach = math.inf if width is None else abs(width)
    if kind == "L":
        return (side - reach if reach < math.inf else -math.inf), side
    return side, (side + reach if reach < math.inf else math.inf)
