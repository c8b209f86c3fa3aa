"""What the parts of this family share: array types, and views of a sparse matrix."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bnp import LinearModel

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


def entries(matrix: Any) -> tuple[Ints, Ints, Floats]:
    """Return the row, column and value of each coefficient, in order of row."""
    rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    return rows, matrix.indices.astype(np.int64), matrix.data


def spans(groups: Ints, values: NDArray[Any], count: int) -> tuple[Floats, Floats]:
    """Return the least and the greatest value of each group. An empty one has inf and -inf."""
    least, most = np.full(count, np.inf), np.full(count, -np.inf)
    np.minimum.at(least, groups, values.astype(np.float64))
    np.maximum.at(most, groups, values.astype(np.float64))
    return least, most


def members(labels: Ints, count: int) -> list[Ints]:
    """Return the positions that bear each label from 0 up. Those with -1 are left out."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.searchsorted(labels[order], np.arange(count + 1)))[1:-1]


def round_down(values: Any) -> Any:
    """Round quotients down, except those that miss a whole number by the noise of a division."""
    return np.floor(values + np.minimum(1e-14 * abs(values), 1e-9))


def round_up(values: Any) -> Any:
    return 0.0 - round_down(-values)


def tidy(limits: Floats) -> Floats:
    """Remove the noise of float arithmetic from limits, so that 0.1 + 0.7 is 0.8."""
    return np.array([x if x % 1 == 0 else float(f"{x:.14g}") for x in limits.tolist()])


def cleaned(values: Floats, integer: Flags) -> Floats:
    """Round the integer variables of a solver's answer, and others that miss by noise alone."""
    whole = values.round()
    return np.where(integer | (abs(values - whole) < 1e-11), whole, values) + 0.0


def named(model: LinearModel, values: Floats) -> dict[str, Any]:
    """Return the values that are not 0, by name."""
    used = np.flatnonzero(values)
    return {
        model.variables[k]: x for k, x in zip(used.tolist(), values[used].tolist(), strict=True)
    }
