"""Branch-and-price for any problem whose columns are paths with resources in graphs of your own."""

from problems.paths.decisions import ArcSum, AvoidArcs, Path
from problems.paths.decomposition import decompose
from problems.paths.graph import Graph
from problems.paths.rules import arc_flows, on_arcs

__all__ = ["ArcSum", "AvoidArcs", "Graph", "Path", "arc_flows", "decompose", "on_arcs"]
