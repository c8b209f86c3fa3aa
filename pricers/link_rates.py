"""Sharing the bandwidth of nodes among their links."""

from typing import NamedTuple

from pricers.jit import Floats, Ints, lean_kernel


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
