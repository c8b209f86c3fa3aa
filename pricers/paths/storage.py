"""Room for one pass."""

from collections.abc import Mapping

import numpy as np

from pricers.paths import data
from pricers.paths.data import Direction, Harvest, Labels, Prices, Queue

_CANDIDATES_A_LABEL = 8


def most_labels(graph: Direction, prices: Prices, most_bytes: int) -> int:
    """Return how many labels fit, with their candidates and as many of the opposite direction."""
    each = 8 * (graph.use.shape[1] + prices.keeps.shape[1]) + 28 + data.CHUNK.itemsize
    return max(2, most_bytes // (2 * each + _CANDIDATES_A_LABEL * data.CANDIDATE.itemsize))


def first_label(
    graph: Direction, prices: Prices, buckets: int, size: int, settings: Mapping[str, float]
) -> tuple[Labels, Queue]:
    """Begin a pass. The settings are fields of `data.PASS`."""
    cells, origin = (buckets, len(graph.lower)), int(settings["origin"])
    labels = Labels(
        cost=np.empty(size),
        used=np.empty((size, graph.use.shape[1])),
        bits=np.empty((size, prices.keeps.shape[1]), np.int64),
        parent=np.empty(size, np.int32),
        arc=np.empty(size, np.int32),
        depth=np.empty(size, np.int32),
        chunks=np.empty(size, data.CHUNK),
        newest=np.full(cells, data.NONE, np.int32),
        state=np.zeros(1, data.PASS),
    )
    labels.cost[0] = labels.bits[0] = labels.depth[0] = labels.newest[0, origin] = 0
    labels.used[0], labels.chunks[0] = graph.lower[origin], (0, 1, data.NONE, 0.0)
    for name, value in {**settings, "labels": 1, "chunks": 1, "free": data.NONE}.items():
        labels.state[name] = value
    candidates = np.empty(_CANDIDATES_A_LABEL * size, data.CANDIDATE)
    ceilings = np.full((*cells[::-1], graph.use.shape[1]), np.inf)
    return labels, Queue(np.full(cells, data.NONE, np.int32), candidates, ceilings)


def new_harvest(graph: Direction, paths: int, listed_labels: int) -> Harvest:
    return Harvest(
        paths=np.empty(paths, data.FOUND),
        is_useful=np.zeros(len(graph.head), bool),
        table=np.zeros(listed_labels, np.int32),
        same_hash=np.empty(listed_labels, np.int32),
    )
