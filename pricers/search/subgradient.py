"""Deflected subgradient steps (Camerini, Fratta and Maffioli, 1975), for any compiled ascent.

    direction = deflection * direction + subgradient
    multipliers += target_gain * direction / max(|direction|², |subgradient|²)

That is Polyak's step towards a bound that is higher by `target_gain`.
"""

from typing import NamedTuple

from pricers.jit import Ints, inlined
from pricers.records import FLOAT, Records, record_type

_FIRST_WEIGHT_STEP = 0.02  # of the target gain; at 0.2 the trees grow by half
_UPHILL, _OVERSHOT = 2.0, 0.25  # what a step along the weights is multiplied by

MULTIPLIER = record_type(
    slope=FLOAT,  # its entry in the subgradient
    direction=FLOAT,  # its entry in the deflected direction
    best=FLOAT,  # its value at the best bound of this ascent
)


class StepRule(NamedTuple):
    """How an ascent moves."""

    steps: int
    deflection: float
    """The weight of the old direction in the new."""
    patience: int
    """Steps without a better bound, before the target gain shrinks."""
    shrink: float
    growth: float
    """Of the target gain, with each better bound that follows another."""


@inlined
def adapted(target_gain: float, rule: StepRule, stalled: int, improved_twice: bool) -> float:
    """Return the next target gain. `stalled` counts the steps since the last better bound."""
    if improved_twice:
        return target_gain * rule.growth
    if stalled and stalled % rule.patience == 0:
        return target_gain * rule.shrink
    return target_gain


@inlined
def deflect(rows: Records, free: Ints, rule: StepRule) -> float:
    """Turn the direction of the free rows. Return the step's divisor, or 0 at a peak."""
    length = steepness = 0.0
    for index in free:
        row = rows[index]
        row.direction = rule.deflection * row.direction + row.slope
        length += row.direction * row.direction
        steepness += row.slope * row.slope
    return max(length, steepness) if steepness else 0.0


@inlined
def along_weights(last: float, slope: float, target_gain: float) -> float:
    """Return the next step that adds `step * weight` to each item's multiplier.

    Where the blocks are nearly full, the bound is almost flat in this direction and its peak is
    far away, out of the subgradient's reach. So this step doubles for as long as it points uphill.
    `slope` is the bound's, in this direction.
    """
    if slope == 0:
        return _OVERSHOT * last
    if last == 0:
        return _FIRST_WEIGHT_STEP * target_gain / slope
    return last * (_UPHILL if last * slope > 0 else -_OVERSHOT)
