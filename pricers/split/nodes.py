"""One node of the search over sites: its bound, and the sites that this decides."""

import math

from pricers.allocation.data import CLOSED, OPEN, UNDECIDED
from pricers.choice.space import ChoiceSpace
from pricers.jit import Floats, lean_kernel, subroutine
from pricers.search.subgradient import StepRule
from pricers.split.ascent import ascend
from pricers.split.data import Network, Relaxed, Status
from pricers.split.relaxation import choose_sites, evaluate


@lean_kernel
def bound_node(
    network: Network,
    status: Status,
    multipliers: Floats,
    relaxed: Relaxed,
    space: ChoiceSpace,
    rule: StepRule,
) -> float:
    """Improve the multipliers, and return their bound. Decide the sites that the cutoff decides.

    If the bound is within the cutoff, `relaxed` holds the answer at those multipliers.
    """
    scalars = relaxed.scalars[0]
    if not _take_stock(network, status, relaxed):
        return math.inf
    bound = ascend(network, status, multipliers, relaxed, space, rule)
    if bound > scalars.cutoff:
        return bound
    bound = evaluate(network, status, multipliers, relaxed, space)
    bound += choose_sites(network, relaxed, space, True)
    for site in relaxed.order[: scalars.undecided]:
        # A solution that chooses otherwise costs at least the bound plus the flip.
        if bound + relaxed.blocks[site].flip > scalars.cutoff:
            status[site] = OPEN if relaxed.blocks[site].used else CLOSED
    return bound


@subroutine
def _take_stock(network: Network, status: Status, relaxed: Relaxed) -> bool:
    """List the undecided sites and what they must hold. Return whether the counts can be met."""
    for count in range(len(network.limits)):
        opened = possible = 0
        for site in range(len(status)):
            opened += network.members[count, site] and status[site] == OPEN
            possible += network.members[count, site] and status[site] != CLOSED
        if opened > network.limits[count, 1] or possible < network.limits[count, 0]:
            return False
    scalars, sites = relaxed.scalars[0], network.blocks
    scalars.undecided, scalars.opened, scalars.need, differ = 0, 0, network.total_demand, False
    for site in range(len(status)):
        if status[site] == OPEN:
            scalars.opened += 1
            scalars.need -= sites[site].capacity
        elif status[site] == UNDECIDED:
            relaxed.order[scalars.undecided] = site
            scalars.undecided += 1
            differ |= sites[site].capacity != sites[relaxed.order[0]].capacity
    scalars.must_cover = differ and scalars.need > 0
    return True
