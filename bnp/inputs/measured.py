"""Options that name a unit, such as `--capacity 8ft`, in the unit of a file's numbers."""

from collections.abc import Mapping
from typing import Any

from bnp.base.errors import InputError
from bnp.inputs.notes import note
from bnp.inputs.units import in_one_unit, split_heading, unit_named


def with_options_converted(
    place: object, fields: dict[str, Any], like: Mapping[str, str | None]
) -> dict[str, Any]:
    """Return an instance's fields, with each key of `like` in the unit of the field it names."""
    fields = dict(fields)
    for sizes in sorted({field for field in like.values() if field}):
        given = {key: fields[key] for key in like if like[key] == sizes and key in fields}
        heading = _text(fields, "headings", sizes) or sizes
        stated = unit_named(_text(fields, "units", sizes)) or split_heading(heading)[1]
        try:
            converted, unit = in_one_unit({sizes: fields.get(sizes)} | given, stated)
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
        if unit and not stated and isinstance(units := fields.get("units", {}), Mapping):
            fields["units"] = {**units, sizes: unit}
            if sizes in fields and not in_one_unit({sizes: fields[sizes]})[1]:
                note(f"{place}: {heading!r} names no unit, so it is taken to be in {unit}")
        fields |= {key: value for key, value in converted.items() if key in fields}
    return fields


def _text(fields: dict[str, Any], key: str, field: str) -> str:
    """Return a field's unit or heading. One of the wrong type is refused later."""
    text = fields[key].get(field) if isinstance(fields.get(key), Mapping) else None
    return text if isinstance(text, str) else ""
