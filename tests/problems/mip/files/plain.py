"""Models as plain values, so that one can be compared with another."""

import math
import warnings
from typing import NamedTuple

from problems.mip import MIP

INF = math.inf


class Plain(NamedTuple):
    maximize: bool
    constant: float
    variables: dict
    """cost, lower, upper and whether it is integer, by name."""
    rows: dict
    """least, terms and most, by name."""


def read(folder, text, name="model.txt"):
    """Return the model in a file of this text, and the notes that came with it."""
    (folder / name).write_text(text, "utf-8")
    return read_file(folder / name)


def read_file(path):
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        model = MIP.read(path).to_dict()["model"]
    variables = {
        x["name"]: (x["cost"], _or(x["lower"], -INF), _or(x["upper"], INF), x["integer"])
        for x in model["variables"]
    }
    rows = {
        row["name"]: (_or(row["lower"], -INF), row["terms"], _or(row["upper"], INF))
        for row in model["constraints"]
    }
    plain = Plain(model["maximize"], model["constant"], variables, rows)
    return plain, [str(note.message) for note in notes]


def _or(value, otherwise):
    return otherwise if value is None else value
