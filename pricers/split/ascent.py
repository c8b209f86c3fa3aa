"""Raising the bound by deflected subgradient steps."""

import math

from pricers.choice.space import ChoiceSpace
from pricers.jit import Floats, inlined, subroutine
from pricers.search.subgradient import StepRule, adapted, deflect
from pricers.split.data import Network, Relaxed, Status
from pricers.split.relaxation import choose_sites, evaluate


@subroutine
def ascend(
    network: Network,
    status: Status,
    multipliers: Floats,
    relaxed: Relaxed,
    space: ChoiceSpace,
    rule: StepRule,
) -> float:
    """Leave the best multipliers in place, and return their bound. Set each site's `usage`."""
    scalars, rows = relaxed.scalars[0], relaxed.rows
    best, stalled, weights = -math.inf, 0, 0.0
    for row in rows:
        row.direction = 0.0
    for step in range(rule.steps):
        bound = evaluate(network, status, multipliers, relaxed, space)
        bound += choose_sites(network, relaxed, space, False)
        if bound > scalars.cutoff:
            return bound
        improved_twice = bound > best and step > 0 and stalled == 0
        stalled = 0 if bound > best else stalled + 1
        scalars.target_gain = adapted(scalars.target_gain, rule, stalled, improved_twice)
        if bound > best:
            best = bound
            for index in range(len(rows)):
                rows[index].best = multipliers[index]
        weight = 1.0 + weights**0.75  # recent steps count most
        weights += weight
        for entry in relaxed.blocks:
            entry.usage += (entry.used - entry.usage) * weight / weights
        _measure_slopes(network, multipliers, relaxed)
        divisor = deflect(rows, relaxed.all_rows, rule)
        if divisor == 0:
            break
        _step(network, multipliers, relaxed, scalars.target_gain / divisor)
    for index in range(len(rows)):
        multipliers[index] = rows[index].best
    return best


@inlined
def _step(network: Network, multipliers: Floats, relaxed: Relaxed, stride: float) -> None:
    for index in range(len(multipliers)):
        moved = multipliers[index] + stride * relaxed.reach[index] * relaxed.rows[index].direction
        # A count's bound has a kink at zero, where its best multiplier usually lies.
        is_kink = index >= len(network.demand) and moved * multipliers[index] < 0
        multipliers[index] = 0.0 if is_kink else moved


@subroutine
def _measure_slopes(network: Network, multipliers: Floats, relaxed: Relaxed) -> None:
    """Set by how much the relaxation's answer falls short of each row, times the row's reach."""
    sites, customers = network.cost.shape
    rows = relaxed.rows
    for customer in range(customers):
        rows[customer].slope = 1.0
    for site in range(sites):
        entry = relaxed.blocks[site]
        if entry.used and entry.picks:
            for customer in relaxed.picks[site, : entry.picks]:
                rows[customer].slope -= 1.0
            rows[relaxed.picks[site, entry.picks - 1]].slope += 1.0 - entry.last_share
    for customer in range(customers):
        rows[customer].slope *= relaxed.reach[customer]
    for count in range(len(network.limits)):
        opened, multiplier = 0, multipliers[customers + count]
        for site in range(sites):
            opened += network.members[count, site] * relaxed.blocks[site].used
        short, over = network.limits[count, 0] - opened, opened - network.limits[count, 1]
        if multiplier > 0 or (multiplier == 0 and short > 0):
            rows[customers + count].slope = short
        else:
            rows[customers + count].slope = -over if multiplier < 0 or over > 0 else 0
