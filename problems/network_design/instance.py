"""The network design problem and its checker."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from bnp import CompactModel, InvalidSolution, Method, Problem, Solution
from bnp.inputs import array, check_size, indices, solution_field, whole
from pricers.jit import Floats, Ints
from problems._shared.graphs import FLOW_TOLERANCE, amounts, node_pairs
from problems.network_design.compact import build
from problems.network_design.formats import read_canad
from problems.network_design.tables import LAYOUT

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, kw_only=True, eq=False)
class NetworkDesign(Problem):
    """Open directed arcs and route every commodity over them, at the least total cost.

    `arcs` and `commodities` hold pairs (from, to) of nodes. A commodity may split over several
    paths. `unit_cost` is [arc], or [arc][commodity] where commodities differ. A solution is
    `{"open": [arc, ...], "flow": [arc][commodity]}`.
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
    tables: ClassVar = LAYOUT

    def __post_init__(self) -> None:
        check_size("nodes", nodes := whole("nodes", self.nodes))
        arcs = node_pairs("arcs", self.arcs, nodes)
        commodities = node_pairs("commodities", self.commodities, nodes)
        cost_shape = [len(arcs), len(commodities)][: 1 + _has_rows(self.unit_cost)]
        self._set(
            nodes=nodes,
            arcs=arcs,
            unit_cost=array("unit_cost", self.unit_cost, cost_shape, least=0),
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
            raise InvalidSolution(f"{self._arc(closed[0])} carries flow but is not open")
        for arc in np.flatnonzero(load > self.capacity * (1 + FLOW_TOLERANCE))[:1]:
            raise InvalidSolution(
                f"{self._arc(arc)} carries {load[arc]:.10g}, "
                f"over its capacity of {self.capacity[arc]:.10g}"
            )
        self._check_balance(flow)
        return math.fsum([*self.fixed_cost[opened], *(self._unit_costs * flow).sum(axis=1)])

    def methods(self) -> Mapping[str, Method]:
        from problems.network_design.solver import by_benders, by_compact_model, by_either

        return {"auto": by_either, "benders": by_benders, "compact": by_compact_model}

    def compact_model(self) -> CompactModel:
        return build(self)[0]

    def describe(self) -> str:
        sizes = f"{self.nodes} nodes, {len(self.arcs)} arcs, {len(self.demand)} commodities"
        return f"{self.name}: {sizes}"

    def headline(self, solution: Solution) -> str:
        opened = f"{len(solution['open'])} of {len(self.arcs)} arcs open"
        return f"{opened}, cost {self.evaluate(solution):.10g}"

    def report(self, solution: Solution) -> str:
        lines = []
        for arc in solution["open"]:
            load = self.measure_of("demand", float(f"{sum(solution['flow'][arc]):.10g}"))
            if self.capacity[arc] < math.inf:
                load += f" of {self.measure_of('demand', self.capacity[arc])}"
            ends = " -> ".join(self.label("node", node) for node in self.arcs[arc])
            lines.append(f"{ends} carries {load}")
        return "\n".join(lines) or "no arc is open"

    def tabulate(self, solution: Solution) -> Iterator[dict[str, Any]]:
        for arc in solution["open"]:  # first the arc itself, so that costs add up to the objective
            tail, head = (self.label("node", node) for node in self.arcs[arc])
            row = {"from": tail, "to": head, "commodity": None, "flow": None}
            yield row | {"cost": self.fixed_cost[arc]}
            for commodity in np.flatnonzero(flows := solution["flow"][arc]):
                name, flow = self.label("commodity", commodity), flows[commodity]
                cost = flow * self._unit_costs[arc, commodity]
                yield row | {"commodity": name, "flow": flow, "cost": cost}

    def draw(self, solution: Solution, ax: "Axes") -> float:
        from problems.network_design.plot import draw

        return draw(self, solution, ax)

    @classmethod
    def generator(cls) -> Callable[..., Problem]:
        from problems.network_design.generator import generate

        return generate

    def name_counts(self) -> Mapping[str, int]:
        return {"node": self.nodes, "commodity": len(self.demand)}

    @property
    def _unit_costs(self) -> Floats:
        """As [arc, commodity]."""
        costs = self.unit_cost if self.unit_cost.ndim == 2 else self.unit_cost[:, None]
        return np.broadcast_to(costs, (len(self.arcs), len(self.demand)))

    def _arc(self, arc: Any) -> str:
        ends = " -> ".join(self.label("node", node) for node in self.arcs[arc])
        return f"arc {ends if 'node' in self.names else arc}"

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
                f"commodity {self.label('commodity', commodity)} is out of balance at "
                f"node {self.label('node', nodes[node])}, by {surplus[node, commodity]:.10g}"
            )


def _has_rows(table: Any) -> bool:
    if isinstance(table, list | tuple):
        return bool(table) and isinstance(table[0], list | tuple | np.ndarray)
    return np.ndim(table) > 1
