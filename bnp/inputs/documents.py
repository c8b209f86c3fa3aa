"""The JSON files of instances and results."""

import json
import re
from typing import Any

import numpy as np

from bnp.base.errors import InputError
from bnp.inputs.limits import MOST_NESTING
from bnp.inputs.source import Source
from bnp.inputs.values import whole

_ESCAPE = re.compile(rb"\\.")
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'[]{}"'))
_STEPS = bytes.maketrans(b'[{]}"', b"\x01\x01\xff\xff\x00")


def read_document(source: Source, newest: int) -> dict[str, Any]:
    """Return a file's JSON object without its version, which may be at most `newest`."""
    if _depth(source.text) > MOST_NESTING:
        raise InputError(f"{source.path}: is nested more deeply than the limit of {MOST_NESTING}")
    try:
        fields = json.loads(source.text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise source.error(error.lineno, f"not valid JSON: {error.msg}") from None
    except ValueError as error:
        raise InputError(f"{source.path}: {error}") from None
    if not isinstance(fields, dict):
        raise InputError(f"{source.path}: expected a JSON object")
    source._check_code_page()
    version = whole(f"{source.path}: version", fields.pop("version", 1), least=1)
    if version > newest:
        raise InputError(f"{source.path}: version {version} needs a newer bnp")
    return fields


def _depth(text: str) -> int:
    structure = _ESCAPE.sub(b"", text.encode(errors="replace")).translate(_STEPS, _NOT_STRUCTURE)
    steps = np.frombuffer(structure, np.int8)
    in_string = np.logical_xor.accumulate(steps == 0)
    return int(np.cumsum(steps[~in_string], dtype=np.int32).max(initial=0))


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for key, value in pairs:
        if key in fields:
            raise ValueError(f"the field {key!r} appears twice")
        fields[key] = value
    return fields
