"""The instance and its named constructors."""

import copy
import math
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

import bnp
from bnp import inputs
from problems._shared.costs import Costs, as_costs
from problems._shared.measures import measured
from problems.location import answers, costs, formats, plans
from problems.location.regions import Region, checked_regions, checked_sites
from problems.location.tables import FACILITY

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

SHARED_OPTIONS = (
    inputs.Option("capacity", float, "the capacity of every site", like="demand"),
    inputs.Option("cost_factor", float, "multiplies a table's distances or costs", for_tables=True),
    inputs.Option("per_unit", bool, "multiplies them by the demand too", for_tables=True),
    inputs.Option("existing", str, "the sites that are open already, as A,B", for_tables=True),
    inputs.Option("split", bool, "several sites may share a customer's demand"),
    inputs.Option(
        "max_distance", float, "the farthest that a customer may be from its site", like="distance"
    ),
    inputs.Option("minimax", bool, "minimise the greatest distance, and not the cost"),
)
_DISTANCE_NOISE = 1e-9  # relative: a distance from coordinates may miss its exact value by this


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Location(bnp.Problem):
    """Open some sites, and serve each customer from one of them, at the least total cost.

    A solution has `open`, the open sites, and `assignment`, the site of each customer. With
    `split` it has `shares` in place of that: a list of [site, customer, fraction of its demand].
    Demands, capacities and distances may be texts with units, such as "2.5 t".

    Args:
        cost: Of serving a customer's whole demand, as [site][customer]. None forbids a pair.
            It may be `Distances`, or a scipy sparse matrix, whose absent pairs are forbidden.
        demand: For each customer. It may be left out if there are no capacities.
        capacity: For each site, or one number for all. None means no limit.
        fixed_cost: Of opening each site, or one number for all.
        min_open: The least number of open sites.
        max_open: The greatest number.
        concentrator: Whether an open site must serve the customer of its own number.
        regions: Further limits on the open sites, as `Region`s or dictionaries.
        site_points, customer_points: Pairs of x and y. They serve only to draw a map.
        geographic: Whether those are latitude and longitude instead.
        existing: The sites that are open already. They count towards the limits, and pay their
            fixed cost.
        split: Whether several sites may share a customer's demand, each at its share of the cost.
        max_distance: The farthest that a customer may be from a site that serves it.
        minimax: Whether the objective is the greatest such distance, and not the cost.
        distance: For those two, as [site][customer]. By default it is `cost`.
    """

    name: ClassVar[str] = "facility-location"
    formats: ClassVar[Mapping[str, Any]] = formats.FACILITY_LAYOUTS
    options: ClassVar[tuple[inputs.Option, ...]] = (
        *SHARED_OPTIONS,
        inputs.Option("fixed_cost", float, "the cost of opening any site"),
        inputs.Option("min_open", int, "the fewest sites to open"),
        inputs.Option("max_open", int, "the most sites to open"),
    )
    tables: ClassVar = FACILITY

    cost: Floats | Costs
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
    existing: tuple[int, ...]
    split: bool
    max_distance: float | None
    minimax: bool
    distance: Floats | Costs | None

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
        existing: Sequence[int] = (),
        split: bool = False,
        max_distance: float | str | None = None,
        minimax: bool = False,
        distance: Any = None,
    ) -> None:
        cost = costs.checked("cost", cost, [None, None])
        sites, customers = cost.shape
        demand, capacity = measured(self, "demand", {"demand": demand, "capacity": capacity})
        distances = {"distance": distance, "max_distance": max_distance}
        distance, max_distance = measured(self, "distance", distances)
        capacity = inputs.array("capacity", _each(capacity, sites), [sites], least=0, missing=True)
        if demand is None and np.isfinite(capacity).any():
            raise bnp.InputError("demand: is needed when sites have a capacity")
        if inputs.flag("concentrator", concentrator) and sites > customers:
            raise bnp.InputError(
                f"concentrator: each site needs a customer of its own number, but there are "
                f"{sites} sites and {customers} customers"
            )
        demand = np.ones(customers) if demand is None else demand
        if max_distance is not None:
            max_distance = inputs.number("max_distance", max_distance, least=0)
        if distance is not None:
            distance = costs.checked("distance", distance, cost.shape, least=0)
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
            existing=checked_sites("existing", existing, sites),
            split=inputs.flag("split", split),
            max_distance=max_distance,
            minimax=inputs.flag("minimax", minimax),
            distance=distance,
        )
        self._whole_sizes()

    @staticmethod
    def p_median(
        cost: Any,
        demand: ArrayLike | None = None,
        capacity: Any = None,
        *,
        medians: int,
        **more: Any,
    ) -> "Location":
        """Open at most `medians` sites, which cost nothing to open. `more` are further fields."""
        from problems.location.p_median import PMedian

        return PMedian(cost, demand, capacity, max_open=inputs.whole("medians", medians), **more)

    @staticmethod
    def facility_location(
        cost: Any,
        demand: ArrayLike | None = None,
        capacity: Any = None,
        *,
        fixed_cost: ArrayLike,
        **more: Any,
    ) -> "Location":
        """Open any number of sites, each at a cost. `more` are further fields."""
        return Location(cost, demand, capacity, fixed_cost=fixed_cost, **more)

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
        if self.minimax:
            return as_costs(self._distance)._step()
        return 0.0 if self.split else as_costs(self.cost)._step(self.fixed_cost)

    def evaluate(self, solution: bnp.Solution) -> float:
        plan = plans.read(self, solution)
        plans.check(self, plan)
        return plans.farthest(self, plan) if self.minimax else plans.cost(self, plan)

    def methods(self) -> Mapping[str, bnp.Method]:
        from problems.location.solver import methods_for

        return methods_for(self)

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
        facts += [f"{len(self.existing)} open already"] * bool(self.existing)
        facts += ["split demand"] * self.split
        if self.max_distance is not None:
            facts += [f"within {answers.distance(self, self.max_distance)}"]
        facts += ["least greatest distance"] * self.minimax
        return f"{self.name}: " + ", ".join(facts)

    def headline(self, solution: bnp.Solution) -> str:
        return answers.headline(self, plans.read(self, solution))

    def report(self, solution: bnp.Solution) -> str:
        return answers.report(self, plans.read(self, solution))

    def tabulate(self, solution: bnp.Solution) -> Iterator[dict[str, Any]]:
        return answers.rows(self, plans.read(self, solution))

    def worksheets(self, solution: bnp.Solution) -> Mapping[str, Iterable[dict[str, Any]]]:
        plan = plans.read(self, solution)
        return {"Plan": answers.rows(self, plan), "Sites": answers.site_rows(self, plan)}

    def draw(self, solution: bnp.Solution, ax: "Axes") -> float:
        from problems.location.plot import draw

        return draw(self, plans.read(self, solution), ax)

    @classmethod
    def generator(cls) -> Callable[..., bnp.Problem]:
        from problems.location.generator import generate

        return generate

    def name_counts(self) -> Mapping[str, int]:
        return dict(zip(("site", "customer"), self.cost.shape, strict=True))

    def with_units(self, /, **units: str) -> Self:
        measured = super().with_units(**units)
        named = {measured.unit_of("cost"), measured.unit_of("distance")} - {""}
        if self.distance is None and len(named) > 1:
            both = " and ".join(sorted(named))
            raise bnp.InputError(f"units: the costs are the distances, so they cannot be in {both}")
        return measured

    def to_dict(self) -> dict[str, Any]:
        unused = [key for key in ("existing", "split", "minimax") if not getattr(self, key)]
        written = copy.copy(self)
        for key in ("cost", "distance"):
            if isinstance(each := getattr(self, key), Costs):
                written._set(**{key: each._document()})
        fields = bnp.Problem.to_dict(written)
        return {key: value for key, value in fields.items() if key not in unused}

    def __repr__(self) -> str:
        return f"<{self.describe()}>"

    @property
    def _distance(self) -> Floats | Costs:
        return self.cost if self.distance is None else self.distance

    @cached_property
    def _allowed(self) -> Costs:
        """`cost`, but infinite where a site is too far from a customer."""
        if self.max_distance is None and not self.minimax:
            return as_costs(self.cost)
        limit = sys.float_info.max
        if self.max_distance is not None:
            limit = self.max_distance * (1 + _DISTANCE_NOISE)
        return costs.within(self.cost, self._distance, limit)

    @cached_property
    def _allowed_cost(self) -> Floats:
        """The same as a matrix, for what needs every pair."""
        return costs.matrix(self._allowed)

    def _within(self, radius: float) -> "Location":
        """Return the instance with the cost as its objective, and no pair beyond a radius."""
        cost = np.where(np.asarray(self._distance) <= radius, self._allowed_cost, math.inf)
        within = copy.copy(self)
        within._set(cost=cost, minimax=False, max_distance=None)
        within._set(_allowed=as_costs(cost), _allowed_cost=cost)
        return within

    def _counts(self) -> dict[str, bnp.Count]:
        """Return the limits on open sites by name, that on all sites first."""
        everywhere = Region(range(len(self.cost)), min=self.min_open, max=self.max_open)
        named = {"all": everywhere} | {f"region {i}": r for i, r in enumerate(self.regions)}
        if count := len(self.existing):
            named["the existing sites"] = Region(self.existing, min=count, max=count)
        return {
            name: bnp.Count(tuple(sorted(region.sites)), lower=region.min, upper=region.max or 0)
            for name, region in named.items()
        }

    def _whole_sizes(self) -> tuple[Ints, Ints]:
        """Return demands and capacities as whole numbers. Without capacities, demand is moot."""
        sizes = self.demand if np.isfinite(self.capacity).any() else np.zeros(len(self.demand))
        if self.split:  # any part of a capacity is of use, so the unit must divide those too
            sizes = np.append(sizes, self.capacity[self.capacity < sizes.sum()])
        distinct, which = np.unique(self.capacity, return_inverse=True)
        whole, capacity = inputs.scale_exactly("demand", sizes, distinct)
        return whole[: len(self.demand)], capacity[which]


def _points(name: str, points: ArrayLike | None, count: int) -> Floats | None:
    return None if points is None else inputs.array(name, points, [count, 2])


def _each(value: Any, count: int) -> Any:
    return [value] * count if value is None or np.isscalar(value) else value
