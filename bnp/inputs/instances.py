"""From a file to the fields of an instance: recognising the layout, and JSON."""

import inspect
import json
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from bnp.errors import InputError
from bnp.inputs.source import Source
from bnp.inputs.values import plain, whole

if TYPE_CHECKING:
    from bnp.problem import Problem

INSTANCE_VERSION = 1

Fields = dict[str, Any]
Parser = Callable[[Source], list[Fields]]
"""Returns the fields of each instance in a file, or raises InputError."""


@dataclass(frozen=True)
class Option:
    """A keyword of `read`, and a flag of the command, whose value replaces a field."""

    name: str
    type: type
    help: str
    field: str | None = None
    """The field that it replaces, if that has another name."""


def read_fields(
    family: type["Problem"],
    path: str | os.PathLike[str],
    instance: int | None,
    format: str | None,
    options: Mapping[str, Any],
) -> Fields:
    known = {option.name: option.field or option.name for option in family.options}
    if unknown := options.keys() - known.keys():
        raise InputError(f"{min(unknown)}: {family.name} has no such option")
    source = Source(path)
    fields = _choose(source, _parse(family, source, format), instance)
    fields |= {known[name]: value for name, value in options.items() if value is not None}
    parameters = inspect.signature(family).parameters
    if unknown := fields.keys() - parameters.keys():
        listed = ", ".join(parameters)
        raise InputError(f"{path}: unknown field {min(unknown)!r}; {family.name} has {listed}")
    for name, parameter in parameters.items():
        if parameter.default is parameter.empty and name not in fields:
            raise InputError(f"{path}: the field {name!r} is missing")
    return fields


def _parse(family: type["Problem"], source: Source, format: str | None) -> list[Fields]:
    if format not in (None, "json", *family.formats):
        listed = ", ".join(["json", *family.formats])
        raise InputError(f"format: {family.name} has {listed}, but no {format!r}")
    if not source.text.strip():
        raise InputError(f"{source.path}: the file is empty")
    if format is not None and format != "json":
        return family.formats[format](source)
    if format == "json" or not family.formats or source.text.lstrip()[0] in "{[":
        return [_parse_json(family.name, source)]
    readings, errors = {}, {}
    for name, parser in family.formats.items():
        try:
            readings[name] = parser(source)
        except InputError as error:
            errors[name] = error
    if not readings:
        raise _no_layout_fits(source, errors)
    first, *others = readings.values()
    if any(plain(other) != plain(first) for other in others):
        raise InputError(
            f"{source.path}: the content fits several layouts, which read it differently; "
            f"choose one with --format: {', '.join(readings)}"
        )
    return first


def _no_layout_fits(source: Source, errors: dict[str, InputError]) -> InputError:
    if len({str(error) for error in errors.values()}) == 1:
        return next(iter(errors.values()))
    furthest_first = sorted(errors.items(), key=lambda entry: -getattr(entry[1], "line", 0))
    reasons = "".join(f"\n  as {name}: {error}" for name, error in furthest_first)
    return InputError(f"{source.path}: the content fits none of the layouts{reasons}")


def _parse_json(name: str, source: Source) -> Fields:
    def without_repeats(pairs: list[tuple[str, Any]]) -> Fields:
        fields: Fields = {}
        for key, value in pairs:
            if key in fields:
                raise ValueError(f"the field {key!r} appears twice")
            fields[key] = value
        return fields

    try:
        fields = json.loads(source.text, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        raise source.error(error.lineno, f"not valid JSON: {error.msg}") from None
    except ValueError as error:
        raise InputError(f"{source.path}: {error}") from None
    except RecursionError:
        raise InputError(f"{source.path}: the JSON is nested too deeply") from None
    if not isinstance(fields, dict):
        raise InputError(f"{source.path}: expected a JSON object with the fields of {name}")
    if (stated := fields.pop("problem", name)) != name:
        raise InputError(f"{source.path}: the field 'problem' says {stated!r}, not {name!r}")
    version = whole(f"{source.path}: version", fields.pop("version", 1), least=1)
    if version > INSTANCE_VERSION:
        raise InputError(f"{source.path}: version {version} needs a newer bnp")
    return fields


def _choose(source: Source, instances: list[Fields], instance: int | None) -> Fields:
    count = len(instances)
    if instance is None and count > 1:
        raise InputError(f"{source.path}: holds {count} instances; choose one with --instance")
    number = 1 if instance is None else whole("instance", instance, least=1)
    if number > count:
        raise InputError(f"{source.path}: has no instance {number}; it holds {count}")
    return instances[number - 1]
