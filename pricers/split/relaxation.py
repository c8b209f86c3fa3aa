"""The Lagrangean bound with the customers' rows relaxed.

    L(λ) = Σ_j λ_j + min { Σ_i (f_i − gain_i) y_i : the open sites can hold the total demand }
    gain_i = max { Σ_j (λ_j − c_ij) x_j : Σ_j d_j x_j ≤ capacity_i, 0 ≤ x ≤ 1 }

Limits on the number of open sites have multipliers too, after those of the customers.
"""

from pricers.allocation.data import CLOSED, OPEN, SUM_ERROR
from pricers.allocation.opening import choose_blocks
from pricers.choice.space import ChoiceSpace
from pricers.jit import Floats, subroutine
from pricers.split.data import WORD, Network, Relaxed, Status

# A knapsack's price changes little from step to step. So it first looks only at the customers
# that pay these shares of its last price, and the first share nearly always fills it.
_PRICE_FLOORS = (0.9, 0.6, 0.0)


@subroutine
def evaluate(
    network: Network, status: Status, multipliers: Floats, relaxed: Relaxed, space: ChoiceSpace
) -> float:
    """Set the `value` of each site. Return the bound but for the choice among the undecided."""
    sites, customers = network.cost.shape
    bound = size = 0.0
    for customer in range(customers):
        bound += multipliers[customer]
        size += abs(multipliers[customer])
    for site in range(sites):
        entry = relaxed.blocks[site]
        entry.used = status[site] == OPEN
        if status[site] != CLOSED:
            gain = _fill(network, multipliers, relaxed, site)
            entry.value = network.blocks[site].fixed - gain
            size += abs(entry.value) + gain
            space.work[0] += 0.7 * customers + 20 * entry.picks + 50
    if not relaxed.scalars[0].must_cover:
        multipliers[customers] = 0.0  # `choose_blocks` then keeps this count exactly
    for count in range(len(network.limits)):
        multiplier = multipliers[customers + count]
        if multiplier != 0:
            bound += multiplier * network.limits[count, 0 if multiplier > 0 else 1]
            size += abs(multiplier) * sites
            for site in range(sites):
                relaxed.blocks[site].value -= multiplier * network.members[count, site]
    for site in range(sites):
        bound += relaxed.blocks[site].value if status[site] == OPEN else 0.0
    return bound - SUM_ERROR * size


@subroutine
def choose_sites(network: Network, relaxed: Relaxed, space: ChoiceSpace, with_flips: bool) -> float:
    """Set `used` for the undecided sites, and return the rest of the bound."""
    return choose_blocks(network, relaxed, space, with_flips)  # type: ignore[arg-type]


@subroutine
def _fill(network: Network, multipliers: Floats, relaxed: Relaxed, site: int) -> float:
    """Solve one site's continuous knapsack, and return its gain."""
    entry, picks = relaxed.blocks[site], relaxed.picks[site]
    cost, demand, capacity = network.cost[site], network.demand, network.blocks[site].capacity
    count, load = 0, 0.0
    for share in _PRICE_FLOORS:
        floor, load = share * entry.price, 0.0
        count = _list_candidates(network, multipliers, relaxed, site, floor)
        for customer in picks[:count]:
            load += demand[customer]
        if load > capacity or floor == 0:
            break
    entry.picks, entry.last_share, entry.price = count, 1.0, 0.0
    if load > capacity:
        for customer in picks[:count]:
            relaxed.ratio[customer] = (multipliers[customer] - cost[customer]) / demand[customer]
        _keep_best(network, relaxed, site)
    gain = profit = 0.0
    for customer in picks[: entry.picks]:
        gain += profit
        profit = multipliers[customer] - cost[customer]
    return gain + entry.last_share * profit


@subroutine
def _list_candidates(
    network: Network, multipliers: Floats, relaxed: Relaxed, site: int, floor: float
) -> int:
    """Pick the customers that pay more than a price for a unit of capacity. Return their number.

    Most of the time goes here. The first loop is vectorised, and the second skips most customers.
    """
    cost, demand, pays = network.cost[site], network.demand, relaxed.pays
    for customer in range(len(cost)):
        pays[customer] = multipliers[customer] - cost[customer] > floor * demand[customer]
    picks, count = relaxed.picks[site], 0
    for word in range(len(relaxed.words)):
        if relaxed.words[word]:
            for customer in range(WORD * word, WORD * word + WORD):
                picks[count] = customer
                count += pays[customer]
    return count


@subroutine
def _keep_best(network: Network, relaxed: Relaxed, site: int) -> None:
    """Cut the picks down to the best that fit, by quickselect.

    Those before `first` are taken. Those from `first` to `end` are more than the room left.
    """
    entry, picks, ratio = relaxed.blocks[site], relaxed.picks[site], relaxed.ratio
    first, end, room = 0, entry.picks, float(network.blocks[site].capacity)
    while end - first > 1:
        pivot, middle = ratio[picks[(first + end - 1) // 2]], first - 1
        right = end
        while True:  # Hoare's partition, which halves a run of equal ratios
            middle, right = middle + 1, right - 1
            while ratio[picks[middle]] > pivot:
                middle += 1
            while ratio[picks[right]] < pivot:
                right -= 1
            if middle >= right:
                break
            picks[middle], picks[right] = picks[right], picks[middle]
        better = 0.0
        for customer in picks[first : right + 1]:
            better += network.demand[customer]
        if better > room:
            end = right + 1
        else:
            first, room = right + 1, room - better
    entry.picks, entry.price = first + 1, ratio[picks[first]]
    entry.last_share = room / network.demand[picks[first]]
