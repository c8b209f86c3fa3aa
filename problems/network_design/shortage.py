"""Why the demand cannot be routed, in the user's words."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from problems.network_design.instance import NetworkDesign

_GENERAL = "the demand cannot be routed, even with every arc open"


def shortage(problem: NetworkDesign) -> str:
    """Name a commodity without a path, or a node whose arcs are too small, if there is one."""
    moves = (problem.demand > 0) & (problem.commodities[:, 0] != problem.commodities[:, 1])
    usable = (problem.capacity > 0) & (problem.arcs[:, 0] != problem.arcs[:, 1])
    ends, arcs, nodes = problem.commodities[moves], problem.arcs[usable], problem.nodes
    graph = csr_array((np.ones(len(arcs)), tuple(arcs.T.astype(np.int32))), shape=(nodes, nodes))
    for origin in np.unique(ends[:, 0]).tolist():
        reached = breadth_first_order(graph, origin, return_predecessors=False)
        for lost in np.setdiff1d(ends[ends[:, 0] == origin, 1], reached)[:1].tolist():
            path = f"from {_node(problem, origin)} to {_node(problem, lost)}"
            return f"{_GENERAL}: no path leads {path}"
    for end, verb in enumerate(("leave", "reach")):
        need = np.bincount(ends[:, end], problem.demand[moves], nodes)
        room = np.bincount(arcs[:, end], problem.capacity[usable], nodes)
        for node in np.flatnonzero(need > room)[:1].tolist():
            wanted, carried = (problem.measure_of("demand", each[node]) for each in (need, room))
            name = _node(problem, node)
            return f"{_GENERAL}: {wanted} must {verb} {name}, whose arcs carry {carried}"
    return _GENERAL


def _node(problem: NetworkDesign, node: int) -> str:
    return problem.label("node", node) if "node" in problem.names else f"node {node}"
