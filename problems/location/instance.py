"""The instance, its named constructors, and its checker."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

import bnp
from bnp import inputs
from problems.location import formats
from problems.location.regions import Region, checked_regions
from problems.location.tables import FACILITY, P_MEDIAN

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

_OPTIONS = (
    inputs.Option("capacity", float, "the capacity of every site"),
    inputs.Option("cost_factor", float, "multiplies a table's distances or costs", for_tables=True),
    inputs.Option("per_unit", bool, "multiplies them by the demand too", for_tables=True),
)


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Location(bnp.Problem):
    """Open some sites, and serve each customer from one of them, at the least total cost.

    A solution has `open`, the open sites, and `assignment`, the site of each customer.

    Args:
        cost: Of serving a customer's whole demand, as [site][customer]. None forbids a pair.
        demand: For each customer. It may be left out if there are no capacities.
        capacity: For each site, or one number for all. None means no limit.
        fixed_cost: Of opening each site, or one number for all.
        min_open: The least number of open sites.
        max_open: The greatest number.
        concentrator: Whether an open site must serve the customer of its own number.
        regions: Further limits on the open sites, as `Region`s or dictionaries.
        site_points, customer_points: Pairs of x and y. They serve only to draw a map.
        geographic: Whether those are latitude and longitude instead.
    """

    name: ClassVar[str] = "facility-location"
    formats: ClassVar[Mapping[str, Any]] = formats.FACILITY_LAYOUTS
    options: ClassVar[tuple[inputs.Option, ...]] = (
        *_OPTIONS,
        inputs.Option("fixed_cost", float, "the cost of opening any site"),
        inputs.Option("min_open", int, "the fewest sites to open"),
        inputs.Option("max_open", int, "the most sites to open"),
    )
    tables: ClassVar = FACILITY

    cost: Floats
    demand: Floats
    capacity: Floats
    fixed_cost: Floats
    min_open: int
    max_open: int
    concentrator: bool
    regions: tuple[Region, ...]
    site_points: Floats | None
    customer_points: Floats | None
    geographic: bool

    def __init__(
        self,
        cost: Any,
        demand: ArrayLike | None = None,
        capacity: Any = None,
        *,
        fixed_cost: ArrayLike = 0,
        min_open: int = 0,
        max_open: int | None = None,
        concentrator: bool = False,
        regions: Sequence[Region | Mapping[str, Any]] = (),
        site_points: ArrayLike | None = None,
        customer_points: ArrayLike | None = None,
        geographic: bool = False,
    ) -> None:
        cost = inputs.array("cost", cost, [None, None], missing=True)
        sites, customers = cost.shape
        capacity = inputs.array("capacity", _each(capacity, sites), [sites], least=0, missing=True)
        if demand is None and np.isfinite(capacity).any():
            raise bnp.InputError("demand: is needed when sites have a capacity")
        if inputs.flag("concentrator", concentrator) and sites > customers:
            raise bnp.InputError(
                f"concentrator: each site needs a customer of its own number, but there are "
                f"{sites} sites and {customers} customers"
            )
        demand = np.ones(customers) if demand is None else demand
        self._set(
            cost=cost,
            demand=inputs.array("demand", demand, [customers], least=0),
            capacity=capacity,
            fixed_cost=inputs.array("fixed_cost", _each(fixed_cost, sites), [sites]),
            min_open=inputs.whole("min_open", min_open),
            max_open=sites if max_open is None else inputs.whole("max_open", max_open),
            concentrator=bool(concentrator),
            regions=checked_regions(regions, sites),
            site_points=_points("site_points", site_points, sites),
            customer_points=_points("customer_points", customer_points, customers),
            geographic=inputs.flag("geographic", geographic),
        )
        self._whole_sizes()

    @staticmethod
    def p_median(
        cost: Any, demand: ArrayLike | None = None, capacity: Any = None, *, medians: int
    ) -> "Location":
        """Open at most `medians` sites, which cost nothing to open."""
        return PMedian(cost, demand, capacity, max_open=inputs.whole("medians", medians))

    @staticmethod
    def facility_location(
        cost: Any, demand: ArrayLike | None = None, capacity: Any = None, *, fixed_cost: ArrayLike
    ) -> "Location":
        """Open any number of sites, each at a cost."""
        return Location(cost, demand, capacity, fixed_cost=fixed_cost)

    @staticmethod
    def concentrator_location(
        cost: Any, demand: ArrayLike | None = None, capacity: Any = None, *, fixed_cost: ArrayLike
    ) -> "Location":
        """Facility location in which an open site serves the customer of its own number."""
        return Location(cost, demand, capacity, fixed_cost=fixed_cost, concentrator=True)

    @staticmethod
    def p_concentrator(
        cost: Any,
        demand: ArrayLike | None = None,
        capacity: Any = None,
        *,
        medians: int,
        fixed_cost: ArrayLike = 0,
    ) -> "Location":
        """Concentrator location with at most `medians` open sites."""
        most = inputs.whole("medians", medians)
        return Location(
            cost, demand, capacity, fixed_cost=fixed_cost, max_open=most, concentrator=True
        )

    @property
    def cost_step(self) -> float:
        return inputs.common_step(self.cost, self.fixed_cost)

    def evaluate(self, solution: bnp.Solution) -> float:
        opened, site = self._choices(solution)
        service = self.cost[site, np.arange(len(site))]
        if len(set(opened.tolist())) < len(opened):
            raise bnp.InvalidSolution("open: a site is listed twice")
        for customer in np.flatnonzero(~np.isin(site, opened) | (service == math.inf)):
            why = "may not serve it" if site[customer] in opened else "is closed"
            raise bnp.InvalidSolution(
                f"customer {self.label('customer', customer)} is at "
                f"site {self.label('site', site[customer])}, which {why}"
            )
        for owner in opened.tolist():
            if not inputs.fits(load := self.demand[site == owner], self.capacity[owner]):
                raise bnp.InvalidSolution(
                    f"site {self.label('site', owner)} has a load of {load.sum():.15g}, "
                    f"over its capacity {self.capacity[owner]:.15g}"
                )
            if self.concentrator and site[owner] != owner:
                raise bnp.InvalidSolution(
                    f"site {self.label('site', owner)} is open but does not serve "
                    f"customer {self.label('customer', owner)}"
                )
        for name, count in self._counts().items():
            if not count.lower <= (inside := np.isin(opened, count.blocks).sum()) <= count.upper:
                limits = f"{count.lower} to {count.upper}"
                raise bnp.InvalidSolution(f"{inside} sites are open in {name}, not {limits}")
        return math.fsum([*service.tolist(), *self.fixed_cost[opened].tolist()])

    def methods(self) -> Mapping[str, bnp.Method]:
        from problems.location.solver import METHODS

        return METHODS

    def compact_model(self) -> bnp.CompactModel:
        from problems.location.compact import compact_model

        return compact_model(self)

    def describe(self) -> str:
        sites, customers = self.cost.shape
        facts = [f"{sites} sites", f"{customers} customers"]
        facts += [f"at least {self.min_open} open"] * (self.min_open > 0)
        facts += [f"at most {self.max_open} open"] * (self.max_open < sites)
        facts += [f"{len(self.regions)} regions"] * bool(self.regions)
        facts += ["concentrators"] * self.concentrator
        return f"{self.name}: " + ", ".join(facts)

    def report(self, solution: bnp.Solution) -> str:
        opened, site = self._choices(solution)
        lines = []
        for owner in opened:
            customers = np.flatnonzero(site == owner)
            limit = f" of {self.capacity[owner]:.12g}" if self.capacity[owner] < math.inf else ""
            names = ", ".join(self.label("customer", k) for k in customers) or "no customers"
            load = f"{self.demand[customers].sum():.12g}{limit}"
            lines.append(f"Site {self.label('site', owner)}, load {load}: {names}")
        return "\n".join(lines)

    def tabulate(self, solution: bnp.Solution) -> Iterator[dict[str, Any]]:
        opened, site = self._choices(solution)
        for owner in opened:  # a row for the site itself, so that the costs add up to the objective
            row = {"site": self.label("site", owner), "customer": None, "demand": None}
            if self.fixed_cost[owner] or owner not in site:
                yield row | {"cost": self.fixed_cost[owner]}
            for k in np.flatnonzero(site == owner):
                served = {"customer": self.label("customer", k), "demand": self.demand[k]}
                yield row | served | {"cost": self.cost[owner, k]}

    def draw(self, solution: bnp.Solution, ax: "Axes") -> float:
        from problems.location.plot import draw

        return draw(self, solution, ax)

    @classmethod
    def generator(cls) -> Callable[..., bnp.Problem]:
        from problems.location.generator import generate

        return generate

    def name_counts(self) -> Mapping[str, int]:
        return dict(zip(("site", "customer"), self.cost.shape, strict=True))

    def __repr__(self) -> str:
        return f"<{self.describe()}>"

    def _choices(self, solution: bnp.Solution) -> tuple[Ints, Ints]:
        sites, customers = self.cost.shape
        opened, site = (inputs.solution_field(solution, key) for key in ("open", "assignment"))
        return inputs.indices("open", opened, sites), inputs.indices(
            "assignment", site, sites, length=customers
        )

    def _counts(self) -> dict[str, bnp.Count]:
        """Return the limits on open sites by name, that on all sites first."""
        everywhere = Region(range(len(self.cost)), min=self.min_open, max=self.max_open)
        named = {"all": everywhere} | {f"region {i}": r for i, r in enumerate(self.regions)}
        return {
            name: bnp.Count(tuple(sorted(region.sites)), lower=region.min, upper=region.max or 0)
            for name, region in named.items()
        }

    def _whole_sizes(self) -> tuple[Ints, Ints]:
        """Return demands and capacities as whole numbers. Without capacities, demand is moot."""
        demand = self.demand if np.isfinite(self.capacity).any() else np.zeros(len(self.demand))
        return inputs.scale_exactly("demand", demand, self.capacity)


class PMedian(Location):
    """A `Location` that reads and writes the files of the p-median problem."""

    name = "p-median"
    formats: ClassVar = {"pmedcap": formats.parse_pmedcap}
    options = (inputs.Option("medians", int, "the most sites to open", field="max_open"), *_OPTIONS)
    tables: ClassVar = P_MEDIAN

    def __init__(
        self,
        cost: Any,
        demand: ArrayLike | None = None,
        capacity: Any = None,
        *,
        max_open: int,
        site_points: ArrayLike | None = None,
        customer_points: ArrayLike | None = None,
        geographic: bool = False,
    ) -> None:
        super().__init__(
            cost,
            demand,
            capacity,
            max_open=max_open,
            site_points=site_points,
            customer_points=customer_points,
            geographic=geographic,
        )

    @classmethod
    def generator(cls) -> Callable[..., bnp.Problem]:
        from problems.location.generator import generate_p_median

        return generate_p_median

    def to_dict(self) -> dict[str, Any]:
        absent = ("fixed_cost", "min_open", "concentrator", "regions")
        return {key: value for key, value in super().to_dict().items() if key not in absent}


def _points(name: str, points: ArrayLike | None, count: int) -> Floats | None:
    return None if points is None else inputs.array(name, points, [count, 2])


def _each(value: Any, count: int) -> Any:
    return [value] * count if value is None or np.isscalar(value) else value
