"""A block as a decision diagram: each path from the root to the end is one of its solutions.

Pricing is then a shortest path, whatever the rows were.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from pricers.jit import Floats, Ints, lean_kernel, subroutine
from pricers.records import FLOAT, INT, Records, record_type

ARC = record_type(
    tail=np.int32,
    head=np.int32,
    low=FLOAT,  # the least value that the layer's variable may take on this arc
    high=FLOAT,  # the greatest, which is the same unless the variable takes up a row's slack
)
LAYER = record_type(
    variable=INT,
    first=INT,  # its first arc
    end=INT,
    may_fall=np.bool_,  # whether no row minds a lower value
    may_rise=np.bool_,
)


class Diagram(NamedTuple):
    """Node 0 is the root, and the last node is the end. Arcs are in order of their tails."""

    layers: Records
    arcs: Records
    first_arc: Ints
    """Of each node, and one more."""
    distance: Floats
    """From the root. Between calls it is infinite."""
    remaining: Floats
    """To the end."""
    reached_by: Ints
    reached: Ints
    steps: Ints
    """The arcs that the last call looked at."""

    def __deepcopy__(self, memo: Any) -> "Diagram":
        """Threads and blocks share the arcs."""
        return new_diagram(self.layers, self.arcs, self.first_arc)


def new_diagram(layers: Records, arcs: Records, first_arc: Ints) -> Diagram:
    nodes = len(first_arc) - 1
    reached_by, reached = np.empty((2, nodes), dtype=np.int64)
    distance, remaining, steps = np.full(nodes, math.inf), np.empty(nodes), np.zeros(1, np.int64)
    return Diagram(layers, arcs, first_arc, distance, remaining, reached_by, reached, steps)


@lean_kernel
def cheapest_path(
    diagram: Diagram, cost: Floats, lower: Floats, upper: Floats, point: Floats
) -> float:
    """Visit only the nodes that are reached, which few are if most variables do not pay."""
    arcs, distance, reached = diagram.arcs, diagram.distance, diagram.reached
    distance[0], reached[0] = 0.0, 0
    done, count, steps = 0, 1, 0
    for layer in diagram.layers:
        price, low, high = cost[layer.variable], lower[layer.variable], upper[layer.variable]
        if layer.may_fall and price >= 0 and low > -math.inf:
            high = min(low, high)
        elif layer.may_rise and price <= 0 and high < math.inf:
            low = max(low, high)
        start, done = done, count
        for place in range(start, done):
            node = reached[place]
            for k in range(diagram.first_arc[node], diagram.first_arc[node + 1]):
                arc = arcs[k]
                total = distance[node] + _length(arc, price, low, high)
                if total < distance[arc.head]:
                    if distance[arc.head] == math.inf:
                        reached[count] = arc.head
                        count += 1
                    distance[arc.head], diagram.reached_by[arc.head] = total, k
                steps += 1
    diagram.steps[0], best = steps, distance[-1]
    for place in range(count):
        distance[reached[place]] = math.inf
    node = len(distance) - 1
    for depth in range(len(diagram.layers) - 1 if best < math.inf else -1, -1, -1):
        layer, arc = diagram.layers[depth], arcs[diagram.reached_by[node]]
        at = layer.variable
        point[at] = _cheapest(cost[at], max(arc.low, lower[at]), min(arc.high, upper[at]))
        node = arc.tail
    return float(best)


@lean_kernel
def path_losses(
    diagram: Diagram,
    cost: Floats,
    lower: Floats,
    upper: Floats,
    point: Floats,
    down: Floats,
    up: Floats,
) -> float:
    """The best solution through an arc joins the shortest paths to its tail and from its head."""
    arcs, distance, remaining = diagram.arcs, diagram.distance, diagram.remaining
    distance[0], remaining[:-1], remaining[-1] = 0.0, math.inf, 0.0
    for layer in diagram.layers:
        at = layer.variable
        for k in range(layer.first, layer.end):
            arc = arcs[k]
            if distance[arc.tail] < math.inf:
                total = distance[arc.tail] + _length(arc, cost[at], lower[at], upper[at])
                distance[arc.head] = min(distance[arc.head], total)
    for depth in range(len(diagram.layers) - 1, -1, -1):
        layer, below, above = diagram.layers[depth], math.inf, math.inf
        at = layer.variable
        for k in range(layer.first, layer.end):
            arc = arcs[k]
            if distance[arc.tail] < math.inf:
                rest = remaining[arc.head] + _length(arc, cost[at], lower[at], upper[at])
                remaining[arc.tail] = min(remaining[arc.tail], rest)
                if arc.low < point[at]:
                    below = min(below, distance[arc.tail] + rest)
                if arc.high > point[at]:
                    above = min(above, distance[arc.tail] + rest)
        down[at], up[at] = max(below - distance[-1], 0.0), max(above - distance[-1], 0.0)
    distance[:] = math.inf
    return 0.0


@subroutine
def _length(arc: Any, price: float, low: float, high: float) -> float:
    low, high = max(arc.low, low), min(arc.high, high)
    return price * _cheapest(price, low, high) if low <= high else math.inf


@subroutine
def _cheapest(price: float, low: float, high: float) -> float:
    return low if price > 0 else high if price < 0 else min(max(0.0, low), high)
