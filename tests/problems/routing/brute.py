"""Small awkward instances, and their optima by trying every route."""

import itertools
import math

import numpy as np

from problems.routing import Routing


def instance(seed, customers=6):
    """Distances need be neither symmetric nor metric. Ties, zeros and forbidden arcs are common."""
    rng = np.random.default_rng(seed)
    stops = rng.integers(customers // 2, customers + 1) + 1 if seed % 16 else 1 + seed // 16 % 2
    top = rng.choice([3, 20])
    distance = rng.integers(0, top, (stops, stops)).astype(float)
    if rng.random() < 0.4:
        distance = np.minimum(distance, distance.T)
    distance[rng.random(distance.shape) < rng.choice([0, 0, 0.3])] = math.inf
    unit, fields = rng.choice([1, 10, 7]), {}
    if rng.random() < 0.8:
        demand, divisor = rng.integers(rng.integers(2), 6, stops), rng.choice([1, 10])
        demand[0] = 0
        fields |= {"demand": demand / divisor, "capacity": rng.integers(4, 14) / divisor}
    if rng.random() < 0.6:
        ready = rng.integers(0, 2 * top, stops)
        due = np.where(rng.random(stops) < 0.2, math.inf, ready + rng.integers(0, 2 * top, stops))
        ready[0], due[0] = rng.integers(2), rng.choice([3 * top, 5 * top, math.inf])
        service = rng.integers(0, rng.choice([1, 3]), stops)
        fields |= {"ready": ready / unit, "due": due / unit, "service": service / unit}
        if rng.random() < 0.3:
            fields["travel_time"] = rng.integers(0, top, (stops, stops)) / unit
    return Routing(distance / unit, vehicles=rng.choice([None, None, 1, 2, 3]), **fields)


def route_length(problem, route):
    """Return the distance of a route, or infinity if it breaks a rule."""
    travel = problem.distance if problem.travel_time is None else problem.travel_time
    if problem.demand[list(route)].sum() > problem.capacity + 1e-9:
        return math.inf
    clock, length = problem.ready[0], 0.0
    for tail, head in itertools.pairwise([0, *route, 0]):
        clock = max(problem.ready[head], clock + problem.service[tail] + travel[tail, head])
        length += problem.distance[tail, head]
        if clock > problem.due[head] + 1e-9:
            return math.inf
    return length


def all_routes(problem, cost_of=route_length):
    """Return the cost of every route that keeps the rules."""
    customers = range(1, problem.stops)
    routes = (route for size in customers for route in itertools.permutations(customers, size))
    return {route: cost for route in routes if (cost := cost_of(problem, route)) < math.inf}


def optimum(problem, cost_of=route_length):
    """Return the least total cost, or None if there is no solution."""
    cheapest = {}
    for route, cost in all_routes(problem, cost_of).items():
        members = sum(1 << stop for stop in route)
        cheapest[members] = min(cost, cheapest.get(members, math.inf))
    best = {0: 0.0}
    for _ in range(problem.stops if problem.vehicles is None else problem.vehicles):
        for (served, total), (members, cost) in itertools.product(best.items(), cheapest.items()):
            if not served & members and total + cost < best.get(served | members, math.inf):
                best[served | members] = total + cost
    return best.get(2**problem.stops - 2)
