"""Sharing the bandwidth of nodes among their links."""

from typing import NamedTuple

import numpy as np

from pricers.jit import Floats, Ints, kernel, lean_kernel


class Links(NamedTuple):
    ends: Ints
    least: Floats
    """A link's rate is zero or at least this."""


@lean_kernel
def raise_rates(links: Links, order: Ints, wanted: Floats, rate: Floats, spare: Floats) -> None:
    """Take links in order, and raise each rate towards `wanted` as far as both ends allow.

    A link depends only on the earlier links at its own two nodes, so the nodes would reach the
    same rates by negotiating with their neighbours.
    """
    for link in order:
        one, other = links.ends[link, 0], links.ends[link, 1]
        raised = min(wanted[link], rate[link] + min(spare[one], spare[other]))
        if raised > rate[link] and raised >= links.least[link]:
            spare[one] -= raised - rate[link]
            spare[other] -= raised - rate[link]
            rate[link] = raised


@kernel
def span(links: Links, order: Ints, rate: Floats, spare: Floats) -> bool:
    """Give a link its least rate if it fits and joins two parts. Return whether one part is left.

    This is Kruskal's algorithm on the links in order, from rates of zero.
    """
    parent, parts = np.arange(len(spare)), len(spare)
    for link in order:
        one, other, least = links.ends[link, 0], links.ends[link, 1], links.least[link]
        if min(spare[one], spare[other]) >= least and _root(parent, one) != _root(parent, other):
            parent[_root(parent, one)] = _root(parent, other)
            spare[one] -= least
            spare[other] -= least
            rate[link] = least
            parts -= 1
    return parts <= 1


@lean_kernel
def _root(parent: Ints, node: int) -> int:
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node
