"""Nested sets of similar sites, to branch on how many of them are open."""

import numpy as np

from pricers.jit import Floats


def nested_clusters(cost: Floats) -> list[list[int]]:
    """Return sets of sites that serve the same customers cheaply, the largest first.

    Closing one site of a p-median problem hardly moves the bound, as its neighbour steps in.
    Limiting a whole cluster does.
    """
    from scipy.cluster.hierarchy import linkage  # a slow import, which most solves never need
    from scipy.spatial.distance import pdist

    allowed = np.isfinite(cost)
    profiles = np.where(allowed, cost, 2 * abs(cost[allowed]).max(initial=0.0))
    clusters = [[site] for site in range(len(cost))]
    for first, second, *_ in linkage(pdist(profiles), "average") if len(cost) > 1 else ():
        clusters.append(clusters[int(first)] + clusters[int(second)])
    return clusters[::-1]
