"""Exact arithmetic on sizes. A float stands for the shortest decimal that prints as it."""

import math
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bnp.base.errors import InputError
from bnp.inputs.values import LARGEST

_LARGEST_SUM = 2**61  # kernels add two sums of sizes in 64 bits


def exact_sum(values: ArrayLike) -> Fraction:
    """Return the sum of some decimals, so that 0.1 + 0.2 is 0.3."""
    floats = np.asarray(values, dtype=np.float64).ravel()
    if (floats == np.floor(floats)).all():
        return Fraction(sum(map(int, floats.tolist())))
    return sum((Fraction(repr(value)) for value in floats.tolist()), Fraction())


def fits(sizes: ArrayLike, capacity: float) -> bool:
    """Whether the sizes add up to at most the capacity, with no tolerance."""
    return capacity == math.inf or exact_sum(sizes) <= exact_sum(capacity)


def scale_exactly(
    name: str, sizes: ArrayLike, capacities: ArrayLike
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Return the smallest whole sizes and capacities under which the same sets fit.

    Sizes are finite and not negative. A capacity may be infinite; none comes back above 2^61.
    """
    given = np.asarray(sizes, dtype=np.float64)
    for decimals in range(23):  # higher powers of ten are not exact floats
        scaled = np.round(given * 10.0**decimals)
        if scaled.max(initial=0) > LARGEST or (exact := scaled / 10.0**decimals == given).all():
            break
    if scaled.max(initial=0) > LARGEST or not exact.all():
        raise InputError(
            f"{name}: sizes are handled exactly, so they must fit in 15 digits when all are "
            "written with the same number of decimals; round them"
        )
    unit = int(np.gcd.reduce(scaled.astype(np.int64), axis=None)) or 1
    if scaled.sum() / unit > _LARGEST_SUM:
        raise InputError(f"{name}: the sizes add up to more than the limit of 2^61 units")
    limits = np.asarray(capacities, dtype=np.float64)
    room = [
        _LARGEST_SUM if limit == math.inf else exact_sum(limit) * 10**decimals // unit
        for limit in limits.ravel().tolist()
    ]
    whole_limits = np.array([min(limit, _LARGEST_SUM) for limit in room], dtype=np.int64)
    return scaled.astype(np.int64) // unit, whole_limits.reshape(limits.shape)


def common_step(*costs: ArrayLike) -> float:
    """Return the greatest common divisor of the finite costs if all are whole, and 0 if not."""
    values = np.concatenate([np.asarray(part, dtype=np.float64).ravel() for part in costs])
    values = values[np.isfinite(values)]
    if (values != np.floor(values)).any():
        return 0.0
    return float(np.gcd.reduce(values.astype(np.int64))) or 1.0
