"""A linear model as JSON holds it."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from bnp import InputError, inputs
from bnp.scip.linear import LinearModel

_MODEL: dict[str, Any] = {"variables": None, "constraints": [], "maximize": False, "constant": 0}
_VARIABLE = {"name": None, "cost": 0, "lower": 0, "upper": None, "integer": False}
_CONSTRAINT = {"name": None, "terms": None, "lower": None, "upper": None}
_INFINITY = 1e20  # as in SCIP


def to_document(model: LinearModel) -> dict[str, Any]:
    names, matrix = model.variables, model.matrix
    cost, ends = model.sign * model.cost, matrix.indptr.tolist()
    terms = [(names[k], _plain(x)) for k, x in zip(matrix.indices, matrix.data, strict=True)]
    return {
        "maximize": model.sign < 0,
        "constant": _plain(model.sign * model.offset),
        "variables": [
            {
                "name": name,
                "cost": _plain(cost[k]),
                "lower": _plain(model.lower[k]),
                "upper": _plain(model.upper[k]),
                "integer": bool(model.integer[k]),
            }
            for k, name in enumerate(names)
        ],
        "constraints": [
            {
                "name": name,
                "terms": dict(terms[ends[k] : ends[k + 1]]),
                "lower": _plain(model.least[k]),
                "upper": _plain(model.most[k]),
            }
            for k, name in enumerate(model.constraints)
        ],
    }


def from_document(document: Mapping[str, Any]) -> LinearModel:
    fields = _completed("model", document, _MODEL)
    sign = -1 if inputs.flag("model.maximize", fields["maximize"]) else 1
    variables = _records("model.variables", fields["variables"], _VARIABLE)
    rows = _records("model.constraints", fields["constraints"], _CONSTRAINT)
    integer = np.array([inputs.flag(f"{at}.integer", v["integer"]) for at, v in variables], bool)
    lower, upper = _numbers(variables, "lower", -math.inf), _numbers(variables, "upper", math.inf)
    least, most = _numbers(rows, "lower", -math.inf), _numbers(rows, "upper", math.inf)
    return LinearModel(
        cost=sign * _numbers(variables, "cost"),
        lower=np.where(integer, np.ceil(lower), lower),
        upper=np.where(integer, np.floor(upper), upper),
        integer=integer,
        matrix=_matrix(rows, [variable["name"] for _, variable in variables]),
        least=least,
        most=most,
        variables=tuple(variable["name"] for _, variable in variables),
        constraints=tuple(row["name"] for _, row in rows),
        sign=sign,
        offset=sign * _number("model.constant", fields["constant"]),
    )


_Records = list[tuple[str, dict[str, Any]]]


def _plain(value: float) -> float | None:
    return None if math.isinf(value) else int(value) if value % 1 == 0 else float(value)


def _completed(place: str, given: Any, defaults: Mapping[str, Any]) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        raise InputError(f"{place}: expected the fields {', '.join(defaults)}")
    for key in given.keys() - defaults.keys():
        raise InputError(f"{place}: unknown field {key!r:.40}; it has {', '.join(defaults)}")
    return {**defaults, **given}


def _records(place: str, given: Any, defaults: Mapping[str, Any]) -> _Records:
    """Return each entry of a list with its place, for errors."""
    if not isinstance(given, list | tuple):
        raise InputError(f"{place}: expected a list, found {given!r:.40}")
    records = [(at := f"{place}[{k}]", _completed(at, x, defaults)) for k, x in enumerate(given)]
    for at, record in records:
        if not isinstance(record["name"], str):
            raise InputError(f"{at}.name: expected a text, found {record['name']!r:.40}")
    return records


def _number(place: str, value: Any, unlimited: float | None = None) -> float:
    if type(value) in (int, float) and abs(value) < _INFINITY:
        return float(value)
    if unlimited is not None and (value is None or value == unlimited):
        return unlimited
    return inputs.number(place, value)


def _numbers(records: _Records, key: str, unlimited: float | None = None) -> Any:
    return np.array([_number(f"{at}.{key}", x[key], unlimited) for at, x in records], dtype=float)


def _matrix(rows: _Records, variables: list[str]) -> csr_array:
    positions = {name: position for position, name in enumerate(variables)}
    columns, values, ends = [], [], [0]
    for at, row in rows:
        if not isinstance(row["terms"], Mapping):
            raise InputError(f"{at}.terms: expected coefficients by the names of variables")
        for name, value in row["terms"].items():
            if name not in positions:
                raise InputError(f"{at}.terms: there is no variable {name!r:.60}")
            columns.append(positions[name])
            values.append(_number(f"{at}.terms.{name}", value))
        ends.append(len(columns))
    matrix = csr_array((values, columns, ends), (len(rows), len(variables)), float)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix
