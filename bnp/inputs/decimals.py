"""Exact arithmetic on sizes. A float stands for the simplest number that prints like it."""

import math
from fractions import Fraction
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bnp.base.errors import InputError
from bnp.inputs.values import LARGEST

_LARGEST_SUM = 2**61  # kernels add two sums of sizes in 64 bits
_TRUSTED = 15  # digits of a float; any beyond them are the noise of binary arithmetic
_SHORT = 12  # digits of a decimal that is taken at its word, without a look for a fraction
_SIMPLE = 10**11  # numerator × denominator; under one float in 1,000 is such a fraction by chance


@lru_cache(maxsize=4096)
def meant(value: float) -> Fraction:
    """Return the number that a finite float stands for.

    That is a decimal of up to 12 digits, or else a simple fraction, if one agrees with the float
    to 15 digits: 2.2 + 0.003 is 2.203, and 20 / 60 is a third. Any other float is as it prints.
    """
    if (value := float(value)).is_integer():
        return Fraction(int(value))
    trusted = f"{value:.{_TRUSTED}g}"
    if f"{value:.{_SHORT}g}" == trusted:
        return Fraction(trusted)
    fraction = Fraction(value).limit_denominator(math.isqrt(int(_SIMPLE / max(abs(value), 1))) + 1)
    is_close = trusted == f"{float(fraction):.{_TRUSTED}g}" or math.isclose(
        fraction, value, rel_tol=10.0**-_TRUSTED
    )
    return fraction if is_close and fraction.denominator > 1 else Fraction(repr(value))


def exact_sum(values: ArrayLike) -> Fraction:
    """Return the sum of the numbers that some floats stand for, so that 0.1 + 0.2 is 0.3."""
    floats = np.asarray(values, dtype=np.float64).ravel()
    if (floats == np.floor(floats)).all():
        return Fraction(sum(map(int, floats.tolist())))
    return sum(map(meant, floats.tolist()), Fraction())


def fits(sizes: ArrayLike, capacity: float) -> bool:
    """Whether the sizes add up to at most the capacity, with no tolerance."""
    return capacity == math.inf or exact_sum(sizes) <= exact_sum(capacity)


def scale_exactly(
    name: str, sizes: ArrayLike, capacities: ArrayLike, *, may_round: bool = True
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Return the smallest whole sizes and capacities under which the same sets fit.

    Sizes are finite and not negative. A capacity may be infinite; none comes back above 2^61.
    Sizes with no common unit, such as random floats, are rounded up at the 12th digit of the
    largest, so that too much never fits. Without `may_round`, they are refused.
    """
    whole, step = whole_steps(name, sizes, may_round=may_round)
    limits = np.asarray(capacities, dtype=np.float64)
    room = [
        _LARGEST_SUM if limit == math.inf else min(meant(limit) // step, _LARGEST_SUM)
        for limit in limits.ravel().tolist()
    ]
    return whole, np.array(room, dtype=np.int64).reshape(limits.shape)


def whole_steps(
    name: str, sizes: ArrayLike, *, may_round: bool = True
) -> tuple[NDArray[np.int64], Fraction]:
    """Return some sizes as whole numbers of the longest step possible, and that step."""
    given = np.asarray(sizes, dtype=np.float64)
    scaled, parts = _as_decimals(given) or _as_fractions(name, given, may_round)
    divisor = int(np.gcd.reduce(scaled, axis=None)) or 1
    if scaled.sum(dtype=np.float64) / divisor > _LARGEST_SUM:
        raise InputError(f"{name}: the sizes add up to more than the limit of 2^61 units")
    return scaled // divisor, Fraction(divisor, parts)


def _as_decimals(sizes: NDArray[np.float64]) -> tuple[NDArray[np.int64], int] | None:
    """Scale whole numbers and short decimals all at once. Return None for any others."""
    for decimals in range(23):  # higher powers of ten are not exact floats
        scaled = np.round(sizes * 10.0**decimals)
        if scaled.max(initial=0) > (10**_SHORT if decimals else LARGEST):
            break
        if (scaled / 10.0**decimals == sizes).all():
            return scaled.astype(np.int64), 10**decimals
    return None


def _as_fractions(
    name: str, sizes: NDArray[np.float64], may_round: bool
) -> tuple[NDArray[np.int64], int]:
    """Return the sizes as numerators over one denominator, and that denominator."""
    distinct, position = np.unique(sizes, return_inverse=True)
    exact, parts = list(map(meant, distinct.tolist())), 1
    for size in exact:
        parts = math.lcm(parts, size.denominator)
        if parts * exact[-1] > LARGEST:
            are_typed = all(float(f"{size:.{_SHORT}g}") == size for size in distinct.tolist())
            if are_typed or not may_round or exact[-1] > LARGEST:
                raise InputError(
                    f"{name}: sizes are handled exactly, so they must fit in 15 digits when all "
                    "are written with the same number of decimals; round them"
                )
            parts = 10 ** max(0, _SHORT - 1 - math.floor(math.log10(exact[-1])))
            break
    scaled = np.array([math.ceil(size * parts) for size in exact], dtype=np.int64)
    return scaled[position].reshape(sizes.shape), parts


def common_step(*costs: ArrayLike) -> float:
    """Return the greatest common divisor of the finite costs if all are whole, and 0 if not."""
    values = np.concatenate([np.asarray(part, dtype=np.float64).ravel() for part in costs])
    values = values[np.isfinite(values)]
    if (values != np.floor(values)).any():
        return 0.0
    return float(np.gcd.reduce(values.astype(np.int64))) or 1.0
