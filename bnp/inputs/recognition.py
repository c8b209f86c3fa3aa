"""Which layout a text file has: JSON, a table, or one of a family's own."""

import re
from collections.abc import Callable, Collection, Mapping
from typing import Any

from bnp.base.errors import InputError
from bnp.inputs.cells import has_digit
from bnp.inputs.notes import note, show, tentatively
from bnp.inputs.sheets import DELIMITERS, Sheet, csv_sheet
from bnp.inputs.source import Source
from bnp.inputs.table_finder import TableFinder
from bnp.inputs.values import plain

Fields = dict[str, Any]
Parser = Callable[[Source], list[Fields]]
"""Returns the fields of each instance in a file, or raises InputError."""

_CONTROL = re.compile(r"\A%PDF|[\x01-\x08\x0e-\x19].*[\x01-\x08\x0e-\x19]", re.DOTALL)


def is_csv(source: Source) -> bool:
    return bool({".csv", ".tsv"} & {suffix.lower() for suffix in source.path.suffixes})


def table_sheet(source: Source, finder: TableFinder) -> Sheet:
    """Return a text that is known to be a table. It may show no known heading."""
    delimiters = DELIMITERS if any(mark in source.text for mark in DELIMITERS) else " "
    sheet = (
        csv_sheet(source, finder.score)
        or csv_sheet(source, finder.score, delimiters)
        or csv_sheet(source, lambda cells: 1, delimiters)
    )
    if sheet is None:
        raise finder.no_header(source.path)
    return sheet


class Recogniser:
    """Tries the layouts of a family on one text.

    Args:
        parsers: The layouts that are neither JSON nor tables, by name.
        finder: Of tables, if the text may hold any.
        read_table: Returns the fields in a sheet.
        replaced: The fields that the user has given as options.
    """

    def __init__(
        self,
        source: Source,
        parsers: Mapping[str, Parser],
        finder: TableFinder | None,
        read_table: Callable[[Sheet], Fields],
        replaced: Collection[str],
    ) -> None:
        self._source, self._parsers, self._finder = source, parsers, finder
        self._read_table, self._replaced = read_table, replaced
        self._errors: dict[str, InputError] = {}

    def instances(self, advice: str) -> list[Fields]:
        """Return the fields of each instance. `advice` ends the error if no layout fits."""
        source, finder = self._source, self._finder
        prefers_table = finder is not None and is_csv(source)
        if finder and prefers_table and (sheet := csv_sheet(source, finder.score)):
            return [self._read_table(sheet)]
        found = (
            (prefers_table and self._as_table(needs_heading=False))
            or self._as_own_layout()
            or (not prefers_table and self._as_table(needs_heading=True))
            or self._below_title()
            or (not prefers_table and self._as_table(needs_heading=False))
            or (not prefers_table and source._split_at_commas() and self._as_own_layout())
        )
        if found:
            return found
        if _CONTROL.search(source.text[:1000]):
            raise InputError(f"{source.path}: is not a text file{advice}")
        if prefers_table or (finder and not self._parsers):
            raise self._errors["a table"]
        raise self._no_layout_fits(advice)

    def _as_table(self, needs_heading: bool) -> list[Fields] | None:
        """A word in a damaged file of another layout may pass for a heading, so this may fail."""
        source, finder = self._source, self._finder
        if finder is None or "a table" in self._errors:
            return None
        try:
            with tentatively():
                if needs_heading and not csv_sheet(source, finder.score):
                    return None
                return [self._read_table(table_sheet(source, finder))]
        except InputError as error:
            if needs_heading or is_csv(source) or not self._parsers:
                self._errors["a table"] = error
            return None

    def _as_own_layout(self) -> list[Fields] | None:
        readings = {}
        for name, parser in self._parsers.items():
            try:
                with tentatively():
                    readings[name] = parser(self._source)
            except InputError as error:
                self._errors.setdefault(name, error)
        if not readings:
            return None
        (name, first), *others = readings.items()
        if any(plain(other) != plain(first) for _, other in others):
            raise InputError(
                f"{self._source.path}: the content fits several layouts, which read it "
                f"differently; choose one with --format: {', '.join(readings)}"
            )
        if self._finder and is_csv(self._source):
            self._doubt_layout(name, first)
        show(f"Read {self._source.path} in the layout {name}")
        return first

    def _below_title(self) -> list[Fields] | None:
        if "a table" in self._errors and not is_csv(self._source):
            return None
        title = self._source._skip_title()
        if not (found := title and self._as_own_layout()):
            return None
        for line, words in title:
            if any(map(has_digit, words)) or (self._finder and self._finder.score([*words])):
                self._source.note(line, f"no use is made of the title {' '.join(words)[:60]!r}")
        return found

    def _doubt_layout(self, name: str, instances: list[Fields]) -> None:
        """Columns without headings may fit a layout by chance.

        They are taken to have done so if the user gives by an option what the layout would give.
        """
        source = self._source
        is_grid = len({len(words) for _, words in source.lines()}) == 1
        cure = f"add a row of headings, or if it has the layout {name}, say so with --format {name}"
        if is_grid and any(field in instances[0] for field in self._replaced):
            raise InputError(f"{source.path}: the columns have no headings; {cure}")
        note(f"{source.path}: has no headings, so it is not read as a table; {cure}")

    def _no_layout_fits(self, advice: str) -> InputError:
        errors, path = self._errors, self._source.path
        if named := [errors[x] for suffix in path.suffixes if (x := suffix[1:].lower()) in errors]:
            return named[-1] if hasattr(named[-1], "line") else InputError(f"{named[-1]}{advice}")
        if len({str(error) for error in errors.values()}) == 1:
            error = next(iter(errors.values()))
            return InputError(f"{error}{advice}") if advice else error
        furthest_first = sorted(errors.items(), key=lambda entry: -getattr(entry[1], "line", 0))
        reasons = "".join(f"\n  as {name}: {error}" for name, error in furthest_first)
        if self._finder and "a table" not in errors:
            reasons += f"\n  as a table: {self._finder.no_header(path)}"
        return InputError(f"{path}: the content fits none of the layouts{advice}{reasons}")
