"""Solutions in a decomposition's own terms: `{"columns": [(column, times), ...]}`.

If it has ordinary variables, their values are a list under "variables".
"""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import chain
from numbers import Integral, Real
from typing import Any, Protocol

import numpy as np

from bnp.base import tolerances
from bnp.base.errors import InvalidSolution
from bnp.colgen.columns import Column, Columns, Floats, Variable
from bnp.colgen.decisions import Row, coefficients_of
from bnp.data.result import Solution
from bnp.inputs.values import LARGEST, solution_field


class Limits(Protocol):
    """What a decomposition says about its solutions."""

    @property
    def rows(self) -> Sequence[tuple[float, float]]: ...
    @property
    def blocks(self) -> Sequence[tuple[float, float]]: ...
    @property
    def side_rows(self) -> Sequence[Row]: ...
    @property
    def variables(self) -> Sequence[Variable]: ...
    @property
    def mixed(self) -> Sequence[int]: ...
    @property
    def cost_step(self) -> float: ...


def used_columns(master: Limits, solution: Solution) -> list[tuple[Column, float]]:
    """Return a solution's columns with their uses, or raise InvalidSolution."""
    used = []
    for position, entry in enumerate(solution_field(solution, "columns")):
        place = f"columns[{position}]"
        if not isinstance(entry, tuple | list) or len(entry) != 2:
            raise InvalidSolution(f"{place}: expected a pair (column, times), found {entry!r:.80}")
        column, times = _revived(entry[0]), entry[1]
        if flaw := flaw_of(master, column):
            raise InvalidSolution(f"{place}: {flaw}")
        is_mixed = column.block in master.mixed
        if not (_is_number(times) and times >= 0 and (is_mixed or times == int(times))):
            kind = "a number" if is_mixed else "whole"
            raise InvalidSolution(
                f"{place}: times must be {kind} and not negative, found {times!r}"
            )
        used.append((column, float(times) if times % 1 else int(times)))
    return used


def values_of_variables(master: Limits, solution: Solution) -> Floats:
    """Return the values of a solution's variables, or raise InvalidSolution."""
    if not master.variables:
        return np.zeros(0)
    values, count = solution_field(solution, "variables"), len(master.variables)
    if len(values) != count:
        raise InvalidSolution(f"variables: expected {count} values, found {len(values)}")
    for position, (variable, value) in enumerate(zip(master.variables, values, strict=True)):
        slack = 0.0 if variable.integer else tolerances.FEASIBILITY
        is_within = _is_number(value) and variable.lower - slack <= value <= variable.upper + slack
        if not is_within or (variable.integer and value % 1):
            raise InvalidSolution(
                f"variables[{position}]: expected a {'whole ' * variable.integer}number from "
                f"{variable.lower:g} to {variable.upper:g}, found {value!r:.60}"
            )
    return np.array(values, dtype=float)


def as_column(variable: Variable) -> Column:
    return Column(cost=variable.cost, rows=variable.rows, coefficients=variable.coefficients)


def objective(master: Limits, solution: Solution) -> float:
    """Return the total cost of a solution, or raise InvalidSolution if it breaks a limit."""
    used = used_columns(master, solution)
    columns = Columns(len(master.rows), [column for column, _ in used])
    times = np.array([times for _, times in used], dtype=float)
    is_continuous = np.isin(columns.block, master.mixed)
    _require("block", master.blocks, columns.block, times, is_continuous)
    sides = [(side.lower, side.upper) for side in master.side_rows]
    terms = np.ravel([times * coefficients_of(side, columns) for side in master.side_rows])
    places = np.repeat(np.arange(len(sides)), len(times))
    _require("side row", sides, places, terms, np.tile(is_continuous, len(sides)))
    columns.extend(map(as_column, master.variables))
    times = np.append(times, values_of_variables(master, solution))
    is_continuous = np.append(is_continuous, [not v.integer for v in master.variables])
    owner, row, value = columns.entries
    _require("row", master.rows, row, value * times[owner], is_continuous[owner])
    pairs = zip(columns.cost.tolist(), times.tolist(), strict=True)
    return float(sum(Fraction(repr(cost)) * Fraction(repr(times)) for cost, times in pairs))


def flaw_of_variable(master: Limits, variable: Variable) -> str:
    """Return why a variable does not fit this master, or "" if it does."""
    lower, upper = variable.lower, variable.upper
    if not all(_is_number(x) or x == end for x, end in ((lower, -math.inf), (upper, math.inf))):
        return f"its bounds must be numbers, or infinite: found {lower!r:.40} and {upper!r:.40}"
    if not isinstance(variable.integer, bool | np.bool_):
        return f"integer must be true or false, found {variable.integer!r:.40}"
    if flaw := _flaw(master, as_column(variable)):
        return flaw
    if master.cost_step and variable.cost and not variable.integer:
        return "it is continuous and has a cost, so no cost_step holds"
    return ""


def are_plain(master: Limits, columns: list[Any]) -> bool:
    """Whether some columns are surely flawless. It is much quicker than asking for each's flaw."""
    if set(map(type, columns)) != {Column} or (master.cost_step and master.mixed):
        return False
    rows, blocks = [column.rows for column in columns], [column.block for column in columns]
    costs, flat = [column.cost for column in columns], list(chain.from_iterable(rows))
    general = [column for column in columns if column.coefficients is not None]
    numbers = [*costs, *chain.from_iterable(column.coefficients or () for column in general)]
    return (
        set(map(type, flat + blocks)) == {int}
        and set(map(type, numbers)) <= {int, float}
        and sum(map(abs, numbers)) <= LARGEST
        and min(flat + blocks) >= 0
        and max(flat, default=0) < len(master.rows)
        and max(blocks) < len(master.blocks)
        and sum(map(len, map(set, rows))) == len(flat)
        and all(len(column.coefficients or ()) == len(column.rows) for column in general)
        and not (master.cost_step and any(cost % master.cost_step for cost in costs))
        and is_hashable(tuple(column.payload for column in columns))
    )


def flaw_of(master: Limits, column: Any) -> str:
    """Return why something cannot be a column of this master, or "" if it can."""
    if not isinstance(column, Column):
        return f"expected a bnp.Column, found {column!r:.80}"
    flaw = _flaw(master, column)
    if not flaw and master.cost_step and column.cost and column.block in master.mixed:
        flaw = "its block is mixed and it has a cost, so no cost_step holds"
    return flaw and f"{column!r:.300}: {flaw}"


def _flaw(master: Limits, column: Column) -> str:
    rows, coefficients, step = column.rows, column.coefficients, master.cost_step
    if not _is_number(column.cost):
        flaw = f"its cost must be a number within ±{LARGEST:.0e}"
    elif any(isinstance(row, bool | np.bool_) for row in rows):
        flaw = "its rows must be indices, not a mask: use numpy.flatnonzero"
    elif not all(is_index(row, len(master.rows)) for row in rows):
        flaw = f"its rows must be indices from 0 to {len(master.rows) - 1}"
    elif len(set(rows)) < len(rows):
        flaw = "it names a row twice; name each once, and give `coefficients`"
    elif coefficients is not None and len(coefficients) != len(rows):
        flaw = f"it has {len(rows)} rows but {len(coefficients)} coefficients"
    elif not all(map(_is_number, coefficients or ())):
        flaw = f"its coefficients must be numbers within ±{LARGEST:.0e}"
    elif not is_index(column.block, len(master.blocks)):
        flaw = f"its block must be an index from 0 to {len(master.blocks) - 1}"
    elif step and abs(math.remainder(column.cost, step)) > _slack(column.cost, step):
        flaw = f"its cost is no multiple of the cost_step {step:g}"
    elif not is_hashable(column.payload):
        flaw = "its payload must be hashable, such as a tuple"
    else:
        flaw = ""
    return flaw


def is_hashable(value: Any) -> bool:
    try:
        hash(value)
    except TypeError:
        return False
    return True


def _require(
    kind: str, limits: Any, places: np.ndarray, terms: Floats, inexact: np.ndarray
) -> None:
    lower, upper = np.array(limits, dtype=float).reshape(-1, 2).T
    total = np.bincount(places, terms, len(lower))
    size = np.bincount(places, abs(terms), len(lower))
    from_an_lp = np.bincount(places, inexact, len(lower)) > 0
    loose = tolerances.FEASIBILITY + tolerances.PRICED_LP * size
    slack = np.where(from_an_lp, loose, tolerances.SUMMATION * size)
    for at in np.flatnonzero((total < lower - slack) | (total > upper + slack))[:1]:
        raise InvalidSolution(
            f"{kind} {at} adds up to {total[at]:.15g}, outside its limits "
            f"{lower[at]:.15g} and {upper[at]:.15g}"
        )


def _slack(cost: float, step: float) -> float:
    return tolerances.OPTIMALITY * step + tolerances.SUMMATION * abs(cost)


def _is_number(value: Any) -> bool:
    return isinstance(value, float | int | Real) and abs(float(value)) <= LARGEST


def is_index(value: Any, below: int) -> bool:
    return isinstance(value, int | Integral) and 0 <= int(value) < below


def _revived(column: Any) -> Any:
    """Return a column that was read back from JSON as a `Column`."""
    if not isinstance(column, Mapping):
        return column
    try:
        return Column(**{key: _frozen(value) for key, value in column.items()})
    except (TypeError, ValueError):
        return column


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value
