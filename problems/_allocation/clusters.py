"""Sets of similar sites: nested ones to branch on, and districts to search apart."""

import numpy as np
from scipy import sparse

from pricers.jit import Floats, Ints
from pricers.records import Records

_NOISE = 0.3  # on the ties between blocks, so that each split has other borders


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


def districts_of(rng: np.random.Generator, wanted: Records, blocks: int, size: int) -> Ints:
    """Return each block's district. Those that want the same items merge, up to a size."""
    shape = blocks, wanted["item"].max(initial=0) + 1
    wants = sparse.csr_array((np.ones(len(wanted)), (wanted["block"], wanted["item"])), shape)
    wants = wants * (1 / np.maximum(wants.sum(axis=0), 1))
    ties, district = sparse.coo_array(wants @ wants.T), np.arange(blocks)
    while True:
        sizes = np.bincount(district)
        is_pair = (ties.row < ties.col) & (sizes[ties.row] + sizes[ties.col] <= size)
        if not is_pair.any():
            return district
        one, other = ties.row[is_pair], ties.col[is_pair]
        strength = ties.data[is_pair] / (sizes[one] * sizes[other])
        strength *= 1 + _NOISE * rng.random(len(one))
        strongest = np.zeros(len(sizes))
        np.maximum.at(strongest, np.append(one, other), np.tile(strength, 2))
        is_mutual = (strength == strongest[one]) & (strength == strongest[other])
        merged = np.arange(len(sizes))
        merged[other[is_mutual]] = one[is_mutual]
        kept, merged = np.unique(merged, return_inverse=True)
        ties = sparse.coo_array((ties.data, (merged[ties.row], merged[ties.col])), (len(kept),) * 2)
        ties, district = ties.tocsr().tocoo(), merged[district]
