"""From files and data frames to an instance, with the user's options applied."""

import inspect
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields
from typing import Any, Generic, TypeVar

from bnp.base.errors import InputError
from bnp.inputs.documents import read_document
from bnp.inputs.files import FilePath, read_bytes
from bnp.inputs.measured import with_options_converted
from bnp.inputs.notation import DECIMAL_MARKS
from bnp.inputs.notes import logging_to, note, tentatively, working_on
from bnp.inputs.recognition import Fields, Recogniser, is_csv, table_sheet
from bnp.inputs.sheets import Sheet, frame_sheet
from bnp.inputs.source import Source
from bnp.inputs.table_finder import TableFinder
from bnp.inputs.units import unit_named
from bnp.inputs.values import whole
from bnp.inputs.workbooks import workbook_sheets

INSTANCE_VERSION = 1

_Family = TypeVar("_Family", bound=Any)  # a `Problem`, which is built on this module

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class Option:
    """A keyword of `read`, and a flag of the command, whose value replaces a field."""

    name: str
    type: type
    help: str
    _: KW_ONLY
    field: str | None = None
    """The field that it replaces, if that has another name."""
    for_tables: bool = False
    """Whether it replaces no field, and only tells how to read tables."""
    like: str | None = None
    """The field in whose unit it is. Its value may then name a unit, as in "8ft"."""

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")


@dataclass(frozen=True, kw_only=True)
class Hints:
    """What the user says to settle how a file is read. `Problem.read` describes each."""

    format: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    header: int | None = None
    sheet: str | Sequence[str] = ()
    ignore: str | Sequence[str] = ()
    columns: Mapping[str, str] = field(default_factory=dict)


def format_names(family: type[_Family]) -> list[str]:
    return ["json", *["table"] * bool(family.tables), *family.formats]


class Reader(Generic[_Family]):
    """Reads the instances of one family, under one set of hints and options."""

    def __init__(self, family: type[_Family], options: Mapping[str, Any]) -> None:
        hints, options = {each.name for each in fields(Hints)}, dict(options)
        is_own = any(option.name == "log" for option in family.options)
        self._log = None if is_own else options.pop("log", None)
        if self._log and not hasattr(self._log, "write"):
            raise InputError(f"log: expected a stream, such as sys.stderr, found {self._log!r}")
        if unknown := options.keys() - hints - {option.name for option in family.options}:
            raise InputError(f"{min(unknown)}: {family.name} has no such option")
        given = {name: value for name, value in options.items() if value is not None}
        self._family = family
        self._hints = Hints(**{name: given.pop(name) for name in hints & given.keys()})
        self._options = given
        if self._hints.format not in (None, *format_names(family)):
            listed = ", ".join(format_names(family))
            raise InputError(f"format: {family.name} has {listed}, but no {self._hints.format!r}")
        if self._hints.decimal not in (None, *DECIMAL_MARKS):
            raise InputError(f"decimal: expected point or comma, found {self._hints.decimal!r}")

    def read(self, path: FilePath | Sequence[FilePath], instance: int | None) -> _Family:
        """Return an instance of a file, counting from 1, or the one that some tables make up."""
        paths = _paths_of(path)
        place = _place_of(paths)
        return self.build(place, _choose(place, self.fields_in(paths), instance))

    def from_frames(self, frames: Sequence[Any]) -> _Family:
        """Return the instance that some data frames make up."""
        if not frames:
            raise InputError("tables: expected at least one")
        with logging_to(self._log or None), tentatively():
            sheets = [frame_sheet(f"table {k}", frame) for k, frame in enumerate(frames, start=1)]
            found = self._completed("tables", self._from_sheets(sheets))
        return self.build("tables", found)

    def fields_in(self, paths: Sequence[FilePath]) -> list[Fields]:
        """Return the fields of each instance in a file, or of the one that some tables make up."""
        with logging_to(self._log or None), tentatively():
            return [self._completed(_place_of(paths), each) for each in self._instances(paths)]

    def build(self, place: str, found: Fields) -> _Family:
        """Return the instance with these fields. An error names the place that they came from."""
        found = dict(found)
        try:
            if not isinstance(names := found.pop("names", {}), Mapping):
                raise InputError('names: expected lists by kind, such as {"item": [...]}')
            names = {kind: each for kind, each in names.items() if each is not None}
            own = inspect.signature(self._family).parameters  # a family may have such fields
            units = {} if "units" in own else found.pop("units", {})
            headings = {} if "headings" in own else found.pop("headings", {})
            if not isinstance(units, Mapping):
                raise InputError('units: expected units by field, such as {"weight": "mm"}')
            if not isinstance(headings, Mapping):
                raise InputError("headings: expected texts by field")
            symbols = {field: unit_named(str(unit)) for field, unit in units.items()}
            problem = self._family(**self._family._in_units(found, symbols)).with_names(**names)
            return problem.with_units(**units).with_headings(**headings)
        except InputError as error:
            raise InputError(f"{place}: {error}") from None

    @property
    def _finder(self) -> TableFinder:
        if self._family.tables is None:
            raise InputError(f"{self._family.name} is not read from tables, nor from several files")
        return TableFinder(self._family.tables, self._hints.columns, _listed(self._hints.ignore))

    def _instances(self, paths: Sequence[FilePath]) -> list[Fields]:
        sheets: list[Sheet] = []
        for path in paths:
            working_on(str(path))
            content = read_bytes(path)
            if content.startswith(_OLD_EXCEL):
                raise InputError(f"{path}: is an old or locked workbook; save it as xlsx or CSV")
            if content.startswith(_ZIP):
                sheets += workbook_sheets(path, content, _listed(self._hints.sheet))
                continue
            encoding, decimal = self._hints.encoding, self._hints.decimal
            source = Source(path, encoding=encoding, decimal=decimal, content=content)
            if not re.search(r'[^\s,;"]', source.text):
                raise InputError(f"{path}: the file is empty")
            if len(paths) == 1:
                return self._from_text(source)
            sheets.append(table_sheet(source, self._finder))
        return [self._from_sheets(sheets)]

    def _from_sheets(self, sheets: list[Sheet]) -> Fields:
        hints = self._hints
        found = self._finder.fields(sheets, self._options, hints.header, hints.decimal)
        for key, option in self._replacing.items():
            if key in found and (heading := found["headings"].get(key)):
                note(f"{sheets[0].place}: {option.flag} replaces the numbers under {heading!r}")
        return found

    def _from_text(self, source: Source) -> list[Fields]:
        family, format = self._family, self._hints.format
        if format is None and source.text.lstrip()[0] in "{[" and not is_csv(source):
            format = "json"
        if format == "table":
            return [self._from_sheets([table_sheet(source, self._finder)])]
        tables: list[Fields] = []

        def read_table(sheet: Sheet) -> Fields:
            tables.append(self._from_sheets([sheet]))
            return tables[0]

        if format == "json" or format_names(family) == ["json"]:
            found = [_parse_json(family.name, source)]
        else:
            parsers = {format: family.formats[format]} if format else family.formats
            finder = self._finder if family.tables and not format else None
            replaced = self._replacing.keys()
            names = ["JSON", *["tables in CSV or xlsx"] * bool(family.tables), *family.formats]
            advice = "" if format else f" ({family.name} is read from {', '.join(names)})"
            found = Recogniser(source, parsers, finder, read_table, replaced).instances(advice)
        for option in () if tables else family.options:
            if option.for_tables and option.name in self._options:
                raise InputError(f"{source.path}: {option.flag} applies only to tables")
        return found

    @property
    def _replacing(self) -> dict[str, Option]:
        """The options that were given, by the field that they replace."""
        given = (option for option in self._family.options if option.name in self._options)
        return {option.field or option.name: option for option in given if not option.for_tables}

    def _completed(self, place: FilePath, found: Fields) -> Fields:
        """Apply the options, and make sure that the fields are those of the family."""
        family = self._family
        options = {o.field or o.name: o for o in family.options if not o.for_tables}
        given = self._options
        found = found | {key: given[o.name] for key, o in options.items() if o.name in given}
        found = with_options_converted(place, found, {key: o.like for key, o in options.items()})
        parameters = inspect.signature(family).parameters
        if unknown := found.keys() - parameters.keys() - {"names", "units", "headings"}:
            listed = ", ".join(parameters)
            raise InputError(f"{place}: unknown field {min(unknown)!r}; {family.name} has {listed}")
        for name, parameter in parameters.items():
            if parameter.default is parameter.empty and name not in found:
                advice = f"; give it with {options[name].flag}" if name in options else ""
                raise InputError(f"{place}: the field {name!r} is missing{advice}")
        return found


def _paths_of(path: FilePath | Sequence[FilePath]) -> list[FilePath]:
    paths: list[Any] = list(path) if isinstance(path, list | tuple) else [path]
    if not paths or not all(isinstance(each, str | os.PathLike) for each in paths):
        raise InputError(f"path: expected a path or a list of paths, found {type(path).__name__}")
    return paths


def _place_of(paths: Sequence[FilePath]) -> str:
    return " and ".join(map(str, paths))


def _choose(place: str, instances: list[Fields], instance: int | None) -> Fields:
    count = len(instances)
    if instance is None and count > 1:
        raise InputError(f"{place}: holds {count} instances; choose one with --instance")
    number = 1 if instance is None else whole("instance", instance, least=1)
    if number > count:
        raise InputError(f"{place}: has no instance {number}; it holds {count}")
    return instances[number - 1]


def _listed(texts: str | Sequence[str]) -> Sequence[str]:
    return [texts] if isinstance(texts, str) else texts


def _parse_json(name: str, source: Source) -> Fields:
    found = read_document(source, INSTANCE_VERSION)
    if (stated := found.pop("problem", name)) != name:
        raise InputError(f"{source.path}: the field 'problem' says {stated!r:.40}, not {name!r}")
    return found
