"""Random networks that can carry their demand."""

import numpy as np

from bnp import InputError
from bnp.inputs import whole
from problems.network_design.instance import NetworkDesign


def generate(nodes: int, arcs: int, commodities: int, *, seed: int = 0) -> NetworkDesign:
    """Return a network whose first arcs form a ring that could carry all the demand."""
    nodes, commodities = whole("nodes", nodes, least=2), whole("commodities", commodities)
    if (arcs := whole("arcs", arcs, least=nodes)) > nodes * (nodes - 1):
        raise InputError(f"arcs: {nodes} nodes have room for {nodes * (nodes - 1)}")
    rng = np.random.default_rng(whole("seed", seed))
    # Arc number k leaves node k % nodes, and skips k // nodes nodes of the ring.
    chords = nodes + rng.choice(nodes * (nodes - 2), arcs - nodes, replace=False)
    skipped, tail = np.divmod(np.concatenate([np.arange(nodes), chords]), nodes)
    origin = rng.integers(nodes, size=commodities)
    destination = (origin + rng.integers(1, nodes, size=commodities)) % nodes
    demand = rng.integers(5, 26, size=commodities).astype(float)
    capacity = np.ceil(rng.uniform(0.15, 0.5, size=arcs) * demand.sum())
    capacity[:nodes] = demand.sum()
    unit_cost = rng.integers(5, 21, size=arcs).astype(float)
    return NetworkDesign(
        nodes=nodes,
        arcs=np.column_stack([tail, (tail + skipped + 1) % nodes]),
        unit_cost=unit_cost,
        capacity=capacity,
        fixed_cost=np.round(unit_cost * rng.uniform(10, 30, size=arcs)),
        commodities=np.column_stack([origin, destination]),
        demand=demand,
    )
