"""Sizes that are given to a constructor as texts, such as "2.1 m"."""

from typing import Any

from bnp import Problem
from bnp.inputs import in_one_unit


def measured(problem: Problem, field: str, values: dict[str, Any]) -> list[Any]:
    """Return some values as numbers in one unit, which becomes that of a field of the problem.

    The keys name the values in errors. The first that names a unit decides it.
    """
    values, unit = in_one_unit(values)
    if unit:
        problem._set(_units={**problem._units, field: unit})
    return list(values.values())
