"""The overlay problem, its checker, and how nodes join and leave."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from itertools import compress
from numbers import Real
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from bnp import CompactModel, InputError, InvalidSolution, Method, Problem, Solution
from bnp.inputs import Option, array, flag, number
from pricers.jit import Floats, Ints
from problems._shared.graphs import FLOW_TOLERANCE, amounts, node_pairs
from problems.overlay.compact import build
from problems.overlay.tables import LAYOUT

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False)
class Overlay(Problem):
    """Give each link a rate, to maximise the sum of rate × `worth` × its two nodes' uptimes.

    The rates at a node add up to at most its bandwidth. A rate is 0, or lies between `min_rate`
    and `max_rate`. These and `worth` are one number or one a link; without `worth` it is 1. With
    `connected`, the links in use must join all nodes. A solution is `{"rate": [...]}`, and may
    also hold a `price` for each node. `start_price` and `start_rate` only say where a solve begins.
    """

    bandwidth: Floats
    uptime: Floats
    links: Ints
    _: KW_ONLY
    min_rate: Any = 0.0
    max_rate: Any = None
    start_price: Floats | None = None
    start_rate: Floats | None = None
    worth: Any = None
    connected: bool = False

    name: ClassVar = "overlay"
    options: ClassVar = (
        Option("connected", bool, "the links in use must join all nodes"),
        Option("min_rate", float, "the least rate of every link in use", like="bandwidth"),
    )
    tables: ClassVar = LAYOUT
    maximize = True

    def __post_init__(self) -> None:
        bandwidth = array("bandwidth", self.bandwidth, (None,), least=0)
        uptime = array("uptime", _each(self.uptime, len(bandwidth)), bandwidth.shape, least=0)
        for node in np.flatnonzero(uptime > 1)[:1]:
            raise InputError(f"uptime[{node}]: must be at most 1, found {uptime[node]:g}")
        links = node_pairs("links", self.links, len(bandwidth))
        for link in np.flatnonzero(links[:, 0] == links[:, 1])[:1]:
            raise InputError(f"links[{link}]: joins node {links[link, 0]} to itself")
        least, most = _rate_limits(self.min_rate, self.max_rate, len(links))
        self._set(bandwidth=bandwidth, uptime=uptime, links=links, min_rate=least, max_rate=most)
        for name, length in (("start_price", len(bandwidth)), ("start_rate", len(links))):
            if (start := getattr(self, name)) is not None:
                self._set(**{name: array(name, start, (length,), least=0)})
        if self.worth is not None:
            self._set(worth=_worths(self.worth, len(links)))
        self._set(connected=flag("connected", self.connected))
        if self.connected and not least.all():
            raise InputError(
                f"connected: min_rate[{least.argmin()}] is 0, so any trickle would connect; "
                "give each link a min_rate, or all the same with --min-rate"
            )

    def evaluate(self, solution: Solution) -> float:
        rate = amounts(solution, "rate", (len(self.links),))
        too_low = (rate > 0) & (rate < self.min_rate * (1 - FLOW_TOLERANCE))
        for link in np.flatnonzero(too_low | (rate > self.max_rate * (1 + FLOW_TOLERANCE)))[:1]:
            name = self._ends(link) if self.names else link
            raise InvalidSolution(f"link {name} has the rate {rate[link]:.10g}, outside its limits")
        load = self._load(rate)
        for node in np.flatnonzero(load > self.bandwidth * (1 + FLOW_TOLERANCE))[:1]:
            raise InvalidSolution(
                f"node {self.label('node', node)} carries {load[node]:.10g}, "
                f"over its bandwidth of {self.bandwidth[node]:.10g}"
            )
        if self.connected and (parted := self._parted_nodes(rate)):
            raise InvalidSolution(f"no links in use join {parted}")
        return math.fsum((self._worth() * rate).tolist())

    def methods(self) -> Mapping[str, Method]:
        from problems.overlay.solver import methods

        return methods()

    def compact_model(self) -> CompactModel:
        return build(self)

    def describe(self) -> str:
        return f"{self.name}: {len(self.bandwidth)} nodes, {len(self.links)} links"

    def headline(self, solution: Solution) -> str:
        used = f"{np.count_nonzero(solution['rate'])} of {len(self.links)} links used"
        return f"{used}, worth {self.evaluate(solution):.10g}"

    def report(self, solution: Solution) -> str:
        used = [(link, float(f"{rate:.6g}")) for link, rate in enumerate(solution["rate"]) if rate]
        lines = [f"{self._ends(link)}: {self.measure_of('bandwidth', rate)}" for link, rate in used]
        return "\n".join(lines) or "no link is used"

    def tabulate(self, solution: Solution) -> Iterator[dict[str, Any]]:
        for (one, other), rate in zip(self.links, solution["rate"], strict=True):
            yield {"from": self.label("node", one), "to": self.label("node", other), "rate": rate}

    def draw(self, solution: Solution, ax: "Axes") -> float:
        from problems.overlay.plot import draw

        return draw(self, solution, ax)

    @classmethod
    def generator(cls) -> Callable[..., Problem]:
        from problems.overlay.generator import generate

        return generate

    def name_counts(self) -> Mapping[str, int]:
        return {"node": len(self.bandwidth)}

    def to_dict(self) -> dict[str, Any]:
        fields = super().to_dict()
        return {key: fields[key] for key in fields if key != "connected" or self.connected}

    def resume(self, solution: Solution) -> Self:
        """Return the same network, to be solved from a solution's rates and prices."""
        self.evaluate(solution)
        resumed = replace(self, start_rate=solution["rate"], start_price=solution.get("price"))
        return resumed.with_names(**self.names)

    def leave(self, nodes: Sequence[int]) -> Self:
        """Return the network without some nodes. The rest keep their order, and are renumbered."""
        leaving = array("nodes", nodes, (None,), least=0, whole=True).astype(np.int64)
        for node in leaving[leaving >= len(self.bandwidth)][:1]:
            raise InputError(f"nodes: unknown node {node}; there are {len(self.bandwidth)}")
        stays = ~np.isin(np.arange(len(self.bandwidth)), leaving)
        kept = stays[self.links].all(axis=1)
        names = {kind: list(compress(each, stays)) for kind, each in self.names.items()}
        return replace(
            self,
            bandwidth=self.bandwidth[stays],
            uptime=self.uptime[stays],
            links=(np.cumsum(stays) - 1)[self.links[kept]],
            min_rate=self.min_rate[kept],
            max_rate=self.max_rate[kept],
            worth=None if self.worth is None else self.worth[kept],
            start_price=None if self.start_price is None else self.start_price[stays],
            start_rate=None if self.start_rate is None else self.start_rate[kept],
        ).with_names(**names)

    def join(
        self,
        *,
        bandwidth: float,
        uptime: float,
        neighbours: Sequence[int],
        min_rate: ArrayLike = 0.0,
        max_rate: ArrayLike | None = None,
        name: str | None = None,
        worth: ArrayLike = 1.0,
    ) -> Self:
        """Return the network with one more node, the last, and a link to each neighbour."""
        new, uptime = len(self.bandwidth), number("uptime", uptime, least=0)
        known = array("neighbours", neighbours, (None,), least=0, whole=True).astype(np.int64)
        for node in known[known >= new][:1]:
            raise InputError(f"neighbours: unknown node {node}; there are {new}")
        least, most = _rate_limits(min_rate, max_rate, len(known))
        old = np.ones(len(self.links)) if self.worth is None else self.worth
        worths = np.append(old, added := _worths(worth, len(known)))
        names = {}
        if self.names or name is not None:
            names["node"] = [*(self.label("node", node) for node in range(new)), name or str(new)]
        price, rate = self.start_price, self.start_rate
        if price is not None:  # the price at which its best link just breaks even
            margins = added * uptime * self.uptime[known] - price[known]
            price = np.append(price, margins.max(initial=0))
        return replace(
            self,
            bandwidth=np.append(self.bandwidth, number("bandwidth", bandwidth, least=0)),
            uptime=np.append(self.uptime, uptime),
            links=np.vstack([self.links, np.column_stack([known, np.full_like(known, new)])]),
            min_rate=np.append(self.min_rate, least),
            max_rate=np.append(self.max_rate, most),
            worth=None if self.worth is None and (worths == 1).all() else worths,
            start_price=price,
            start_rate=None if rate is None else np.append(rate, np.zeros(len(known))),
        ).with_names(**names)

    def _ends(self, link: Any) -> str:
        return " - ".join(self.label("node", node) for node in self.links[link])

    def _worth(self) -> Floats:
        """Return what a unit of rate earns on each link."""
        worth = 1.0 if self.worth is None else self.worth
        return np.asarray(worth * self.uptime[self.links].prod(axis=1))

    def _parted_nodes(self, rate: Floats) -> str | None:
        """Name two nodes that the links with a rate do not join, if there are such."""
        ends, nodes = self.links[rate > 0].astype(np.int32), len(self.bandwidth)
        graph = csr_array((np.ones(len(ends)), tuple(ends.T)), shape=(nodes, nodes))
        count, part = connected_components(graph, directed=False)
        if count <= 1:
            return None
        by_size = np.argsort(np.bincount(part)[part] * count + part, kind="stable")
        lone, other = (self.label("node", node) for node in by_size[[0, -1]])
        return f"node {lone} to node {other}"

    def _top_rate(self) -> Floats:
        """Return the highest rate that each link can have in any solution."""
        top = np.minimum(self.max_rate, self.bandwidth[self.links].min(axis=1))
        return np.where(top >= self.min_rate, top, 0.0)

    def _load(self, rate: Floats) -> Floats:
        load = np.bincount(self.links.ravel(), np.repeat(rate, 2), len(self.bandwidth))
        return load.astype(np.float64)


def _each(given: Any, count: int) -> Any:
    return [given] * count if given is None or isinstance(given, Real) else given


def _worths(worth: Any, links: int) -> Floats:
    return array("worth", _each(worth, links), (links,), least=0)


def _rate_limits(least: Any, most: Any, links: int) -> tuple[Floats, Floats]:
    least = array("min_rate", _each(least, links), (links,), least=0)
    most = array("max_rate", _each(most, links), (links,), least=0, missing=True)
    for link in np.flatnonzero(least > most)[:1]:
        raise InputError(f"min_rate[{link}]: {least[link]:g} is above max_rate, {most[link]:g}")
    return least, most
