"""The arrays of the labelling kernels.

A backward pass is a forward one on the reversed graph, with every window negated. So a forward and
a backward label fit together if their resources and those of the arc between add up to at most 0.

One set of bits holds both the ng-memory (Baldacci, Mingozzi and Roberti, 2011) and the states of
the limited-memory subset-row cuts (Pecin et al., 2017). On entering a vertex, a label forgets the
bits that the vertex does not keep, pays the penalty of each bit that it shares with the vertex,
and flips the vertex's bits. An item's penalty is infinite, and a cut's is minus its dual.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pricers.jit import Flags, Floats, Ints
from pricers.records import FLOAT, INT, Records, record_type

Indices = NDArray[np.int32]
NONE = -1

# What a pass does with an extension beyond its `free_until`.
DROP, JOIN, FILTER = range(3)
# How it stands.
RUNNING, FINISHED, FULL, CYCLING = range(4)

PASS = record_type(
    start=FLOAT,  # the main resource at the bottom of the first bucket
    width=FLOAT,  # of a bucket
    free_until=FLOAT,  # the main resource up to which every extension is made
    beyond=INT,  # DROP it, JOIN it to the best opposite label, or FILTER it: make it if one fits
    threshold=FLOAT,  # only paths that cost less matter
    origin=INT,  # the vertex at which the pass begins
    target=INT,  # the one at which it ends
    item_words=INT,  # the first words of the bits, which hold items
    compared_words=INT,  # those that dominance looks at: with too few, the pass is a heuristic
    chunk_size=INT,  # the most labels in a chunk: with a limit, it is a heuristic too
    lists=INT,  # whether it lists all elementary paths. The last resource then ranks their costs
    status=INT,
    bucket=INT,  # the one under way
    labels=INT,
    chunks=INT,
    candidates=INT,  # slots ever used
    free=INT,  # the first of the slots that are free again
    found=INT,  # paths
    work=INT,  # about a nanosecond each
)

CHUNK = record_type(
    start=np.int32,  # its first label
    end=np.int32,
    older=np.int32,  # the vertex's chunk before it, or NONE
    least=FLOAT,  # the least cost in it and in all older ones
)

CANDIDATE = record_type(
    cost=FLOAT,
    parent=np.int32,  # the label that it extends
    arc=np.int32,
    next=np.int32,  # in its list
)

FOUND = record_type(
    cost=FLOAT,
    label=INT,
    arc=INT,
    partner=INT,  # the opposite label
)


class Direction(NamedTuple):
    first: Ints
    """Where each vertex's outgoing arcs begin in `arcs`, and where the last one's end."""
    arcs: Ints
    head: Ints
    use: Floats
    """As [arc, resource]. The first is the main resource, whose use is never negative."""
    lower: Floats
    upper: Floats
    """As [vertex, resource]. A label waits for the one, and must not pass the other."""


class Prices(NamedTuple):
    cost: Floats
    """Of each arc."""
    keeps: Ints
    flips: Ints
    """As [vertex, word]."""
    penalty: Floats
    """Of each bit, and never negative."""


class Labels(NamedTuple):
    """Those of one vertex and bucket are settled together, as a chunk in order of cost."""

    cost: Floats
    used: Floats
    """As [label, resource]."""
    bits: Ints
    """As [label, word]."""
    parent: Indices
    arc: Indices
    """The one by which it came."""
    depth: Indices
    chunks: Records
    newest: Indices
    """The last chunk of each vertex up to each bucket, as [bucket, vertex]."""
    state: Records
    """One `PASS`."""


class Queue(NamedTuple):
    """The extensions that wait to be settled."""

    first: Indices
    """Of each list, as [bucket, vertex]."""
    candidates: Records
    ceilings: Floats
    """The cheapest candidate of the earlier buckets that remembers nothing but its own vertex.

    As [vertex, bucket, resource], with its cost and all its penalties in the main resource's place.
    """


class Harvest(NamedTuple):
    """What a pass finds, beside its labels."""

    paths: Records
    is_useful: Flags
    """For each arc, whether FILTER has seen it on a path below the threshold."""
    table: Indices
    """While listing: the last label with each hash of its vertex and items, plus one."""
    same_hash: Indices
    """For each label, the one before it with its hash, plus one."""
