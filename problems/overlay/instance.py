"""The overlay problem, its checker, and how nodes join and leave."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from itertools import compress
from numbers import Real
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from bnp import CompactModel, InputError, InvalidSolution, Method, Problem, Solution, solve_compact
from bnp.inputs import array, number
from pricers.jit import Floats, Ints
from problems._shared.graphs import FLOW_TOLERANCE, amounts, node_pairs
from problems.overlay.compact import build
from problems.overlay.tables import LAYOUT

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False)
class Overlay(Problem):
    """Give each link a rate, to maximise the sum of rate × the uptimes of its two nodes.

    The rates at a node add up to at most its bandwidth. A rate is 0, or lies between `min_rate`
    and `max_rate`, each one number or one a link. A solution is `{"rate": [...]}`, and may also
    hold a `price` for each node. `start_price` and `start_rate` only say where a solve begins.
    """

    bandwidth: Floats
    uptime: Floats
    links: Ints
    _: KW_ONLY
    min_rate: Any = 0.0
    max_rate: Any = None
    start_price: Floats | None = None
    start_rate: Floats | None = None

    name: ClassVar = "overlay"
    tables: ClassVar = LAYOUT
    maximize = True

    def __post_init__(self) -> None:
        bandwidth = array("bandwidth", self.bandwidth, (None,), least=0)
        uptime = array("uptime", self.uptime, bandwidth.shape, least=0)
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
        return math.fsum((self._worth() * rate).tolist())

    def methods(self) -> Mapping[str, Method]:
        from problems.overlay.solver import by_prices, by_prices_then_model

        return {"auto": by_prices_then_model, "lagrangean": by_prices, "compact": solve_compact}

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
    ) -> Self:
        """Return the network with one more node, the last, and a link to each neighbour."""
        new, uptime = len(self.bandwidth), number("uptime", uptime, least=0)
        known = array("neighbours", neighbours, (None,), least=0, whole=True).astype(np.int64)
        for node in known[known >= new][:1]:
            raise InputError(f"neighbours: unknown node {node}; there are {new}")
        least, most = _rate_limits(min_rate, max_rate, len(known))
        names = {}
        if self.names or name is not None:
            names["node"] = [*(self.label("node", node) for node in range(new)), name or str(new)]
        price, rate = self.start_price, self.start_rate
        if price is not None:  # the price at which its best link just breaks even
            price = np.append(price, (uptime * self.uptime[known] - price[known]).max(initial=0))
        return replace(
            self,
            bandwidth=np.append(self.bandwidth, number("bandwidth", bandwidth, least=0)),
            uptime=np.append(self.uptime, uptime),
            links=np.vstack([self.links, np.column_stack([known, np.full_like(known, new)])]),
            min_rate=np.append(self.min_rate, least),
            max_rate=np.append(self.max_rate, most),
            start_price=price,
            start_rate=None if rate is None else np.append(rate, np.zeros(len(known))),
        ).with_names(**names)

    def _ends(self, link: Any) -> str:
        return " - ".join(self.label("node", node) for node in self.links[link])

    def _worth(self) -> Floats:
        return np.asarray(self.uptime[self.links].prod(axis=1))

    def _top_rate(self) -> Floats:
        """Return the highest rate that each link can have in any solution."""
        top = np.minimum(self.max_rate, self.bandwidth[self.links].min(axis=1))
        return np.where(top >= self.min_rate, top, 0.0)

    def _load(self, rate: Floats) -> Floats:
        load = np.bincount(self.links.ravel(), np.repeat(rate, 2), len(self.bandwidth))
        return load.astype(np.float64)


def _rate_limits(least: Any, most: Any, links: int) -> tuple[Floats, Floats]:
    def each(limit: Any) -> Any:
        return [limit] * links if limit is None or isinstance(limit, Real) else limit

    least = array("min_rate", each(least), (links,), least=0)
    most = array("max_rate", each(most), (links,), least=0, missing=True)
    for link in np.flatnonzero(least > most)[:1]:
        raise InputError(f"min_rate[{link}]: {least[link]:g} is above max_rate, {most[link]:g}")
    return least, most
