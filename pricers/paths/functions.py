"""Shortest paths with resources as a function on lists or arrays, for pricers of your own."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from numbers import Integral
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pricers.jit import Floats, Ints
from pricers.paths.labelling import Labelling, Question
from pricers.paths.network import Network

_SLACK = 1e-12  # of a limit, so that rounding bars no path that just fits
_MOST_UNUSED = 10_000_000  # numbers of vertices: each takes memory, even if no arc has it


@dataclass(frozen=True, eq=False)
class Resource:
    """Something that a path uses up, such as time or load.

    A path starts with the source's `lower`. At each vertex its amount rises to that vertex's
    `lower`, as by waiting, and must not pass its `upper`. A single number stands for all.
    """

    use: ArrayLike
    """Of each arc, and never negative."""
    _: KW_ONLY
    lower: ArrayLike = 0.0
    upper: ArrayLike = math.inf


class ShortestPath(NamedTuple):
    cost: float
    vertices: tuple[int, ...]
    """From the source to the sink."""
    arcs: tuple[int, ...]
    """Their positions in `tail` and `head`."""


def shortest_paths(
    tail: ArrayLike,
    head: ArrayLike,
    cost: ArrayLike,
    *,
    source: int,
    sink: int,
    resources: Sequence[Resource] = (),
    below: float = math.inf,
    count: int = 1,
) -> list[ShortestPath]:
    """Return the cheapest path that repeats no vertex, and up to `count` - 1 other cheap ones.

    Args:
        tail, head: The vertices at the two ends of each arc, numbered from 0.
        cost: Of each arc, of any sign. Infinity bars an arc.
        source, sink: If they are the same, the path is a round trip.
        resources: Put the one that limits paths most first.
        below: Only paths that cost less are returned.
        count: The most paths to return.

    Raises:
        MemoryError: If the labels would take more than 400 MB.
    """
    network = network_of(tail, head, source, sink, resources)
    costs = numbers("cost", cost, len(network.tail))
    if (costs == -math.inf).any() or math.isnan(below):
        raise ValueError("cost, below: expected numbers, and no cost of minus infinity")
    if not isinstance(count, Integral) or count < 1:
        raise ValueError(f"count: expected a positive whole number, found {count!r}")
    found = Labelling(network).best_paths(Question(cost=costs, threshold=below), count)
    if found.bound == -math.inf < below:
        raise MemoryError("shortest_paths: there are too many partial paths to keep")
    return [
        ShortestPath(total, (source, *network.head[arcs[:-1]].tolist(), sink), tuple(arcs))
        for total, arcs in zip(found.costs, found.arcs, strict=True)
    ]


def network_of(
    tail: ArrayLike,
    head: ArrayLike,
    source: int,
    sink: int,
    resources: Sequence[Resource],
    at_least: int = 0,
) -> Network:
    """Check a graph. A last vertex is added, which is the sink of a round trip."""
    tails, heads = _vertices("tail", tail), _vertices("head", head)
    if len(tails) != len(heads):
        raise ValueError(f"head: expected {len(tails)} entries like tail, found {len(heads)}")
    ends = _vertices("source and sink", [source, sink])
    if isinstance(resources, Resource):
        raise ValueError("resources: expected a list of Resource, found one by itself")
    for position, resource in enumerate(resources):
        if not isinstance(resource, Resource):
            raise ValueError(f"resources[{position}]: expected a Resource, found {resource!r:.60}")
    sizes = [np.size(limit) for each in resources for limit in (each.lower, each.upper)]
    count = max([1 + int(np.concatenate([tails, heads, ends]).max()), at_least, *sizes])
    if count > 2 * len(tails) + _MOST_UNUSED:
        raise ValueError(f"vertex {count - 1} is too high: number the vertices 0, 1, 2 and so on")
    parts = [
        _resource(f"resources[{position}]", resource, tails, count)
        for position, resource in enumerate(resources or [Resource(0.0)])
    ]
    use, lower, upper = (np.column_stack(part) for part in zip(*parts, strict=True))
    return Network(
        tail=tails,
        head=np.where(heads == sink, count, heads) if source == sink else heads,
        source=int(source),
        sink=count if source == sink else int(sink),
        item=np.arange(count + 1),
        use=use,
        lower=np.vstack([lower, lower[sink]]),
        upper=np.vstack([upper, upper[sink]]),
    )


def numbers(name: str, given: ArrayLike, count: int) -> Floats:
    try:
        values = np.array(given, dtype=np.float64)
    except (TypeError, ValueError):
        raise ValueError(f"{name}: expected numbers, found {given!r:.60}") from None
    if values.shape not in ((), (count,)):
        raise ValueError(f"{name}: expected {count} entries, found the shape {values.shape}")
    if np.isnan(values).any():
        raise ValueError(f"{name}: expected numbers, found NaN or None")
    return values if values.ndim else np.full(count, values)


def _vertices(name: str, given: ArrayLike) -> Ints:
    values = np.asarray(given)
    if values.ndim != 1 or (len(values) and (values.dtype.kind not in "iu" or values.min() < 0)):
        raise ValueError(f"{name}: expected vertices as whole numbers from 0, found {given!r:.60}")
    return values.astype(np.int64)


def _resource(name: str, resource: Resource, tails: Ints, count: int) -> tuple[Floats, ...]:
    """No path can use more than the most that leaves each vertex, which makes all limits finite."""
    use = numbers(f"{name}.use", resource.use, len(tails))
    lower = numbers(f"{name}.lower", resource.lower, count)
    upper = numbers(f"{name}.upper", resource.upper, count)
    if not (np.isfinite(use).all() and (use >= 0).all()):
        raise ValueError(f"{name}.use: must be finite and not negative")
    if not (np.isfinite(lower).all() and (upper > -math.inf).all()):
        raise ValueError(f"{name}: lower must be finite, and upper more than minus infinity")
    most = np.zeros(count)
    np.maximum.at(most, tails, use)
    upper = np.minimum(upper, lower.max() + most.sum())
    is_whole = not any((values % 1).any() for values in (use, lower, upper))
    # Amounts only rise, so those on the way to a limit lie between it and the least lower one.
    return use, lower, upper if is_whole else upper + _SLACK * np.maximum(abs(upper), -lower.min())
