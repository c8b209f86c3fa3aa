"""The transport problem of a set of open sites, by shortest paths from overloaded sites.

Each site has a price, and each customer is served only where its cost plus the price is least.
One more customer takes the spare capacity at no cost, so that every site must end exactly full.
Any prices will then do for a start, and good ones leave little to move.
"""

import math
from typing import NamedTuple

import numpy as np

from pricers.jit import Flags, Floats, Ints, inlined, kernel
from pricers.split.data import Network


class _Paths(NamedTuple):
    """Dijkstra's labels."""

    length: Floats
    is_settled: Flags
    source: Ints
    """The site before each site on its path."""
    mover: Ints
    """The customer that moves from there."""
    is_seen: Flags
    """For each customer, whether its moves have been looked at."""


@kernel
def transport(
    network: Network, sites: Ints, price: Floats, limit: float
) -> tuple[float, Ints, int]:
    """Return the least cost of serving all customers from some sites, the flows, and the work.

    The flows are [position in `sites`, customer], and a customer without demand has a flow of 1.
    The cost is infinite if there is no way, or once it is seen to be over the limit.
    `price` has a start for each of the sites, and is left with the duals.
    """
    customers, count = len(network.demand), len(sites)
    unit_cost = np.zeros((customers + 1, count))
    flow = np.zeros((count, customers + 1), np.int64)
    excess = np.empty(count, np.int64)
    for place, site in enumerate(sites):
        excess[place] = -network.blocks[site].capacity
        for customer in range(customers):
            unit_cost[customer, place] = network.cost[site, customer] / max(
                network.demand[customer], 1.0
            )
    bound = _serve_cheapest(network.demand, unit_cost, price, flow, excess)
    paths = _Paths(
        np.empty(count),
        np.empty(count, np.bool_),
        np.empty(count, np.int64),
        np.empty(count, np.int64),
        np.empty(customers + 1, np.bool_),
    )
    work = 3 * customers * count
    for start in range(count):
        while excess[start] > 0 and bound <= limit and bound < math.inf:
            end, steps = _nearest_with_room(start, unit_cost, price, flow, excess, paths)
            work += steps
            if end < 0:
                return math.inf, flow, work
            for place in range(count):
                if paths.is_settled[place]:
                    price[place] += paths.length[end] - paths.length[place]
                    bound += (paths.length[end] - paths.length[place]) * excess[place]
            _move(start, end, flow, excess, paths)
    return bound if bound <= limit else math.inf, flow, work


@inlined
def _serve_cheapest(
    demand: Floats, unit_cost: Floats, price: Floats, flow: Ints, excess: Ints
) -> float:
    """Send each customer to its cheapest site at these prices. Return their Lagrangean bound."""
    bound, lowest = 0.0, math.inf
    for place in range(len(price)):
        lowest = min(lowest, price[place])
    for place in range(len(price)):
        price[place] -= lowest
        bound += price[place] * excess[place]
    for customer in range(len(demand)):
        chosen, least, amount = -1, math.inf, int(demand[customer])
        for place in range(len(price)):
            offer = unit_cost[customer, place] + price[place] * (amount > 0)
            if offer < least:
                chosen, least = place, offer
        if chosen < 0:
            return math.inf
        flow[chosen, customer] = max(amount, 1)
        excess[chosen] += amount
        bound += least * max(amount, 1)
        if amount == 0:
            unit_cost[customer, :] = math.inf  # so that it never moves
    spare, free = 0, 0
    for place in range(len(price)):
        spare -= excess[place]
    if spare < 0:
        return math.inf
    for place in range(len(price)):
        if price[place] == 0:
            free, amount = place, min(spare, max(0, -excess[place]))
            flow[place, -1], spare = amount, spare - amount
            excess[place] += amount
    flow[free, -1] += spare
    excess[free] += spare
    return bound


@inlined
def _nearest_with_room(
    start: int, unit_cost: Floats, price: Floats, flow: Ints, excess: Ints, paths: _Paths
) -> tuple[int, int]:
    """Return the site with room that is cheapest to shift load to, or -1, and the work."""
    length, work, place = paths.length, 0, start
    length[:], paths.is_settled[:], paths.is_seen[:] = math.inf, False, False
    length[start] = 0.0
    while place >= 0 and excess[place] >= 0:
        paths.is_settled[place] = True
        for customer in range(len(unit_cost)):
            if flow[place, customer] == 0 or paths.is_seen[customer]:
                continue
            paths.is_seen[customer], costs = True, unit_cost[customer]
            here = costs[place] + price[place]
            for other in range(len(price)):
                reach = length[place] + (costs[other] + price[other] - here)
                if reach < length[other] and not paths.is_settled[other]:
                    length[other], paths.source[other], paths.mover[other] = reach, place, customer
            work += len(price)
        work += len(unit_cost) + 2 * len(price)
        place, least = -1, math.inf
        for other in range(len(price)):
            if length[other] < least and not paths.is_settled[other]:
                place, least = other, length[other]
    return place, work


@inlined
def _move(start: int, end: int, flow: Ints, excess: Ints, paths: _Paths) -> None:
    """Shift as much load as the path allows."""
    amount, place = min(excess[start], -excess[end]), end
    while place != start:
        amount, place = (
            min(amount, flow[paths.source[place], paths.mover[place]]),
            paths.source[place],
        )
    place = end
    while place != start:
        flow[place, paths.mover[place]] += amount
        flow[paths.source[place], paths.mover[place]] -= amount
        place = paths.source[place]
    excess[start] -= amount
    excess[end] += amount
