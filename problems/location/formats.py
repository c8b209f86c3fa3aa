"""The benchmark layouts. The three for facility location hold the same count of numbers."""

from typing import Any

import numpy as np

from bnp.inputs import Numbers, Source, check_size
from problems._shared.costs import held_if_small
from problems._shared.distances import Distances, cost_matrix

Fields = dict[str, Any]


def parse_pmedcap(source: Source) -> list[Fields]:
    """Read OR-Library's capacitated p-median problems (Osman and Christofides, 1994)."""
    numbers, instances, costs = source.numbers(), [], 0
    for _ in range(numbers.whole("the number of instances", least=1)):
        numbers.take(2, "the instance's number and best known value")
        size = numbers.whole("the number of customers", least=1)
        medians = numbers.whole("the medians")
        capacity = numbers.take(1, "the capacity", least=0)[0]
        table = numbers.take(4 * size, "the customers").reshape(size, 4)
        check_size(f"{source.path}: the costs of its instances", costs := costs + size**2)
        points = {"site_points": table[:, 1:3], "customer_points": table[:, 1:3]}
        cost = cost_matrix(table[:, 1:3], rounding="down")
        instances.append(
            {"cost": cost, "demand": table[:, 3], "capacity": capacity, "max_open": medians}
            | points
        )
    numbers.end()
    return instances


def parse_pmed(source: Source) -> list[Fields]:
    """Read OR-Library's graphs. Costs are the lengths of shortest paths."""
    numbers = _headed_by(source, "nodes", "edges", "medians")
    size = numbers.whole("the number of nodes", least=1)
    edges, medians = numbers.whole("the number of edges"), numbers.whole("the medians")
    check_size(f"{source.path}: the costs", size**2)
    length = np.full((size, size), np.inf)
    for _ in range(edges):
        ends = [numbers.whole("an edge's node", least=1) - 1 for _ in range(2)]
        if max(ends) >= size:
            raise numbers.error(f"there is no node {max(ends) + 1}; the last is {size}")
        # The published optima take the last of repeated edges.
        length[ends, ends[::-1]] = numbers.take(1, "an edge's length", least=0)
    numbers.end()
    from scipy.sparse import csgraph  # a slow import, which other layouts do not need

    graph = csgraph.csgraph_from_dense(length, null_value=np.inf)
    sources = np.array_split(np.arange(size), 1 + size // 100)  # Ctrl-C is heard between slices
    cost = np.vstack([csgraph.dijkstra(graph, indices=some) for some in sources])
    names = [str(node + 1) for node in range(size)]
    return [{"cost": cost, "max_open": medians, "names": {"site": names, "customer": names}}]


def parse_lorena(source: Source) -> list[Fields]:
    """Read capacitated p-median problems in Lorena's layout."""
    numbers = _headed_by(source, "points", "medians")
    size, medians = numbers.whole("the number of points", least=1), numbers.whole("the medians")
    table = numbers.take(4 * size, "the points").reshape(size, 4)
    numbers.end()
    points = {"site_points": table[:, :2], "customer_points": table[:, :2]}
    sizes = {"capacity": table[:, 2], "demand": table[:, 3]}
    cost = held_if_small(Distances(table[:, :2]))
    return [{"cost": cost, "max_open": medians, **sizes, **points}]


def parse_holmberg(source: Source) -> list[Fields]:
    numbers = source.numbers()
    sites, customers, fields = _sites_first(numbers)
    fields["demand"] = numbers.take(customers, "the demands", least=0)
    fields["cost"] = numbers.take(sites * customers, "the costs").reshape(sites, customers)
    numbers.end()
    return [fields]


def parse_orlib(source: Source) -> list[Fields]:
    numbers = source.numbers()
    sites, customers, fields = _sites_first(numbers)
    table = numbers.take(customers * (1 + sites), "the customers").reshape(customers, 1 + sites)
    numbers.end()
    return [fields | {"demand": table[:, 0], "cost": table[:, 1:].T}]


def parse_diaz(source: Source) -> list[Fields]:
    numbers = source.numbers()
    customers, sites = (
        numbers.whole(f"the number of {what}", least=1) for what in ("customers", "sites")
    )
    fields: Fields = {
        "cost": numbers.take(sites * customers, "the costs").reshape(customers, sites).T,
        "demand": numbers.take(customers, "the demands", least=0),
        "fixed_cost": numbers.take(sites, "the fixed costs"),
        "capacity": numbers.take(sites, "the capacities", least=0),
    }
    numbers.end()
    return [fields]


def _headed_by(source: Source, *counts: str) -> Numbers:
    """Return a file's numbers if its first line has these counts, which tells layouts apart."""
    line, words = source.lines()[0]
    if len(words) != len(counts):
        raise source.error(line, f"expected the numbers of {', '.join(counts)}, and no more")
    return source.numbers()


def _sites_first(numbers: Numbers) -> tuple[int, int, Fields]:
    sites, customers = (
        numbers.whole(f"the number of {what}", least=1) for what in ("sites", "customers")
    )
    capacity, fixed_cost = np.reshape(numbers.take(2 * sites, "the sites"), (sites, 2)).T
    return sites, customers, {"capacity": capacity, "fixed_cost": fixed_cost}


FACILITY_LAYOUTS = {"holmberg": parse_holmberg, "diaz": parse_diaz, "orlib": parse_orlib}
P_MEDIAN_LAYOUTS = {"pmedcap": parse_pmedcap, "pmed": parse_pmed, "lorena": parse_lorena}
