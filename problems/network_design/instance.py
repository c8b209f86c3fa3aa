"""The network design problem and its checker."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from bnp import CompactModel, InvalidSolution, Method, Problem, Solution
from bnp.inputs import array, indices, solution_field, whole
from pricers.jit import Floats, Ints
from problems.graphs import FLOW_TOLERANCE, amounts, node_pairs
from problems.network_design.compact import build
from problems.network_design.formats import read_canad


@dataclass(frozen=True, eq=False)
class NetworkDesign(Problem):
    """Open directed arcs and route every commodity over them, at the least total cost.

    `arcs` and `commodities` hold pairs (from, to) of nodes. A commodity may split over several
    paths. A solution is `{"open": [arc, ...], "flow": [arc][commodity]}`.
    """

    nodes: int
    arcs: Ints
    unit_cost: Floats
    capacity: Floats
    fixed_cost: Floats
    commodities: Ints
    demand: Floats

    name: ClassVar = "network-design"
    formats: ClassVar = {"canad": read_canad}

    def __post_init__(self) -> None:
        nodes = whole("nodes", self.nodes)
        arcs = node_pairs("arcs", self.arcs, nodes)
        commodities = node_pairs("commodities", self.commodities, nodes)
        self._set(
            nodes=nodes,
            arcs=arcs,
            unit_cost=array("unit_cost", self.unit_cost, (len(arcs),), least=0),
            capacity=array("capacity", self.capacity, (len(arcs),), least=0, missing=True),
            fixed_cost=array("fixed_cost", self.fixed_cost, (len(arcs),)),
            commodities=commodities,
            demand=array("demand", self.demand, (len(commodities),), least=0),
        )

    def evaluate(self, solution: Solution) -> float:
        opened = indices("open", solution_field(solution, "open"), len(self.arcs))
        if len(set(opened.tolist())) < len(opened):
            raise InvalidSolution("open: an arc is listed twice")
        flow = amounts(solution, "flow", (len(self.arcs), len(self.demand)))
        load = flow.sum(axis=1)
        if len(closed := np.setdiff1d(np.flatnonzero(load), opened)):
            raise InvalidSolution(f"arc {closed[0]} carries flow but is not open")
        for arc in np.flatnonzero(load > self.capacity * (1 + FLOW_TOLERANCE))[:1]:
            raise InvalidSolution(
                f"arc {arc} carries {load[arc]:.10g}, "
                f"over its capacity of {self.capacity[arc]:.10g}"
            )
        self._check_balance(flow)
        return math.fsum([*self.fixed_cost[opened], *(self.unit_cost * load)])

    def methods(self) -> Mapping[str, Method]:
        from problems.network_design.solver import by_benders, by_compact_model

        return {"auto": by_compact_model, "benders": by_benders, "compact": by_compact_model}

    def compact_model(self) -> CompactModel:
        return build(self)[0]

    def describe(self) -> str:
        sizes = f"{self.nodes} nodes, {len(self.arcs)} arcs, {len(self.demand)} commodities"
        return f"{self.name}: {sizes}"

    def report(self, solution: Solution) -> str:
        lines = [
            f"arc {arc}: {self.arcs[arc, 0]} -> {self.arcs[arc, 1]} carries "
            f"{sum(solution['flow'][arc]):.10g} of {self.capacity[arc]:.10g}"
            for arc in solution["open"]
        ]
        return "\n".join(lines) or "no arc is open"

    def _check_balance(self, flow: Floats) -> None:
        nodes, ends = np.unique(np.vstack([self.arcs, self.commodities]), return_inverse=True)
        ends = ends.reshape(-1, 2)
        # Sending each demand back from its destination makes a circulation of a correct flow.
        carried = np.vstack([flow, -np.diag(self.demand)])
        surplus = np.zeros((len(nodes), len(self.demand)))
        np.add.at(surplus, ends[:, 1], carried)
        np.subtract.at(surplus, ends[:, 0], carried)
        for node, commodity in np.argwhere(abs(surplus) > FLOW_TOLERANCE * self.demand)[:1]:
            raise InvalidSolution(
                f"commodity {commodity} is out of balance at node {nodes[node]}, "
                f"by {surplus[node, commodity]:.10g}"
            )
