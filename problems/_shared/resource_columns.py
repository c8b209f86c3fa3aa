"""Resources in tables: a column such as Volume, whose capacity has a heading such as Max volume."""

import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from bnp import InputError, inputs
from bnp.inputs import Table
from pricers.jit import Floats

OPTION = inputs.Option(
    "resources", str, "further columns that are limited, as volume=30,price=100", for_tables=True
)

_ASIDE = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_LIMIT = "capacity|available|limit|max|maximum"
_OF_A_RESOURCE = re.compile(rf"(?:{_LIMIT})\.? (?:of )?(.+)|(.+) (?:{_LIMIT})")


class ResourceColumn(NamedTuple):
    name: str
    heading: str
    """With the unit of both its weights and its capacities."""
    weight: Floats
    """For each row of the table of weights."""
    capacity: Floats
    """For each row of `table`, or NaN where that gives none."""
    table: Table


def resource_columns(
    weights: Table, tables: Sequence[Table], options: Mapping[str, Any], blank: float
) -> list[ResourceColumn]:
    """Read each column of `weights` that has a capacity under its own name, or in the options.

    If that leaves the table no plain weight, the first takes its place, under the name "weight".
    """
    own = {_word(heading): heading for heading in weights.headings}
    limits: dict[str, tuple[Table, str | None]] = {}
    for table in tables:
        for heading in table.headings:
            match = _OF_A_RESOURCE.fullmatch(_word(heading))
            if match and (word := match[1] or match[2]) in own:
                limits.setdefault(word, (table, heading))
    stated = _stated(options.get("resources", {}))
    for word in stated.keys() - own.keys():
        raise weights.error(None, f"--resources: there is no column {word!r}")
    limits |= dict.fromkeys(stated, (weights, None))
    found = []
    for word in sorted(own.keys() & limits.keys(), key=lambda w: (w != "weight", [*own].index(w))):
        table, limit = limits[word]
        weight, unit = _amounts(weights, own[word], f"{word} taken", blank)
        if limit is None:
            given, unit = inputs.in_one_unit({word: stated[word]}, unit)
            capacity = np.full(len(table), inputs.number(word, given[word], least=0))
        else:
            capacity, own_unit = _amounts(table, limit, f"{word} available", math.nan)
            capacity = np.array([inputs.convert(each, own_unit, unit) for each in capacity])
        name = _bare(own[word])
        heading = f"{name} ({unit})" if unit else own[word]
        found.append(ResourceColumn(name.capitalize(), heading, weight, capacity, table))
    if found and "weight" not in weights:
        found[0] = found[0]._replace(name="weight")
    return found


def _amounts(table: Table, heading: str, field: str, blank: float) -> tuple[Floats, str]:
    table.reassign(heading, field)
    return table.numbers(field, least=0, blank=blank), table.unit(field)


def _bare(heading: str) -> str:
    return _ASIDE.sub("", unicodedata.normalize("NFKC", heading)).strip()


def _word(heading: str) -> str:
    return " ".join(_bare(heading).replace("_", " ").casefold().split())


def _stated(given: Any) -> dict[str, Any]:
    if isinstance(given, str) and all("=" in each for each in given.split(",")):
        given = dict(each.split("=", 1) for each in given.split(","))
    if not isinstance(given, Mapping):
        raise InputError(f"resources: expected capacities as volume=30,price=100, found {given!r}")
    return {_word(str(heading)): capacity for heading, capacity in given.items()}
