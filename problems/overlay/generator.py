"""Random peer-to-peer networks."""

import numpy as np

from bnp.inputs import whole
from problems.overlay.instance import Overlay

# A few well-connected peers among many slow ones.
_BANDWIDTHS, _SHARES = (64, 256, 1024, 4096), (0.25, 0.4, 0.25, 0.1)


def generate(nodes: int, *, contacts: int = 10, seed: int = 0) -> Overlay:
    """Return a network in which each node draws some contacts, and is linked to them."""
    nodes, contacts = whole("nodes", nodes, least=2), whole("contacts", contacts)
    rng = np.random.default_rng(whole("seed", seed))
    callers = np.repeat(np.arange(nodes), contacts)
    called = (callers + rng.integers(1, nodes, size=len(callers))) % nodes
    links = np.unique(np.sort(np.column_stack([callers, called])), axis=0)
    return Overlay(
        bandwidth=np.round(
            rng.choice(_BANDWIDTHS, nodes, p=_SHARES) * rng.uniform(0.7, 1.3, nodes)
        ),
        uptime=rng.integers(5, 101, size=nodes) / 100,
        links=links,
        min_rate=rng.integers(8, 25, size=len(links)),
        max_rate=rng.integers(64, 513, size=len(links)),
    )
