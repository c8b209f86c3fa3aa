"""The bin packing and cutting stock problem."""

import copy
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from fractions import Fraction
from functools import cached_property, partial
from itertools import repeat
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from bnp import CompactModel, InputError, Method, Problem, Solution
from bnp.inputs import Option, array, exact_sum, in_one_unit, number, scale_exactly, whole
from problems._shared.measures import measured
from problems.bin_packing import answer, checker
from problems.bin_packing.formats import read_bpplib, read_orlib
from problems.bin_packing.stock import Stock, checked_material, checked_stock, stock_entries
from problems.bin_packing.tables import LAYOUT

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

_MOST_LISTED = 50_000_000  # pieces; beyond this, `bins` would take gigabytes as JSON
_LARGEST_CAPACITY = 2**61  # `scale_exactly` lowers any other to this


@dataclass(frozen=True, eq=False)
class BinPacking(Problem):
    """Pack `demand[i]` pieces of each item i, or one of each, into the fewest or cheapest bins.

    Pieces fit in a bar if their sum, with a kerf between neighbours and a trim at each end, is
    within its length. Lengths may be texts with units, such as "8 ft".

    A solution has `bins`, which are lists of items. With demands it also has `patterns`, which say
    the same in short: `{"items": [0, 2], "copies": [1, 3], "bins": 500}`. Either form will do as
    a start. With `stock`, the solution's `stock` gives the entry of each bin, and so does that of
    each pattern.
    """

    weight: Floats
    capacity: float | None = None
    demand: Ints | None = None
    _: KW_ONLY
    kerf: float | None = None
    """What the saw takes between two pieces."""
    trim: float | None = None
    """What is lost at each end of a bar, with its cut."""
    max_pieces: int | None = None
    """In one bar."""
    material: Sequence[str | None] | None = None
    """Of each item. Different materials never share a bar."""
    stock: Sequence[Stock] | None = None
    """In place of `capacity`. With no costs, a bar costs 1 if all are equally long, or else its
    length."""

    name: ClassVar = "bin-packing"
    formats: ClassVar = {"bpplib": read_bpplib, "orlib": read_orlib}
    options: ClassVar = (
        Option("capacity", float, "the size of a bin, or the length of the stock", like="weight"),
        Option("kerf", float, "what the saw takes between two pieces", like="weight"),
        Option("trim", float, "what is lost at each end of a bar", like="weight"),
        Option("max_pieces", int, "the most pieces in one bar"),
    )
    tables: ClassVar = LAYOUT

    def __post_init__(self) -> None:
        self._check_lengths()
        if self.demand is not None:
            demand = array("demand", self.demand, self.weight.shape, least=0, whole=True)
            if demand.sum() > (limit := checker.MOST_PIECES):
                raise InputError(f"demand: adds up to more than the limit of {limit:.0e}")
            self._set(demand=demand.astype(np.int64))
            self._pieces.flags.writeable = False
        if self.max_pieces is not None:
            self._set(max_pieces=whole("max_pieces", self.max_pieces, least=1))
        self._check_materials()
        sizes, rooms = self._whole_sizes
        if (
            _LARGEST_CAPACITY in rooms
            and sizes @ self._pieces.astype(float) > _LARGEST_CAPACITY / 2
        ):
            raise InputError("capacity: exceeds the limit of 2^61 units of weight; round weights")

    @property
    def cost_step(self) -> float:
        return checker.cost_step(self._costs)

    def evaluate(self, solution: Solution) -> float:
        return checker.cost_of(self, solution)

    def present(self, solution: Solution) -> Solution:
        if "bins" in solution or (self.demand is not None and self.demand.sum() > _MOST_LISTED):
            return solution
        bins: list[list[int]] = []
        stock: list[int] = []
        for pattern in solution["patterns"]:
            # Equal bins share one list, so that each takes only a pointer.
            content = np.repeat(pattern["items"], pattern["copies"]).tolist()
            bins.extend(repeat(content, pattern["bins"]))
            if self.stock is not None:
                stock.extend(repeat(pattern.get("stock", 0), pattern["bins"]))
        return {"bins": bins, **({} if self.stock is None else {"stock": stock}), **solution}

    def methods(self) -> Mapping[str, Method]:
        from problems.bin_packing.solver import solve, solve_by_mip

        return {
            "auto": solve,
            "branch-and-price": partial(solve, closers=False),
            "compact": solve_by_mip,
        }

    def compact_model(self) -> CompactModel:
        from problems.bin_packing.compact import assignment_model

        return assignment_model(self)

    def describe(self) -> str:
        return answer.describe(self)

    def headline(self, solution: Solution) -> str:
        return answer.headline(self, solution)

    def report(self, solution: Solution) -> str:
        return answer.report(self, solution)

    def tabulate(self, solution: Solution) -> Iterable[dict[str, Any]]:
        return answer.rows(self, solution)

    def worksheets(self, solution: Solution) -> Mapping[str, Iterable[dict[str, Any]]]:
        return answer.worksheets(self, solution)

    def draw(self, solution: Solution, ax: "Axes") -> float:
        from problems.bin_packing.plot import draw

        return draw(self, solution, ax)

    @classmethod
    def generator(cls) -> Callable[..., Problem]:
        from problems.bin_packing.generator import generate

        return generate

    def name_counts(self) -> Mapping[str, int]:
        return {"item": len(self.weight)} | ({"stock": len(self.stock)} if self.stock else {})

    def heading_of(self, field: str, *, like: str | None = None) -> str:
        heading = super().heading_of(field, like=like)
        is_sawn = field == "weight" and field not in self._headings and (self.kerf or self.trim)
        return heading.replace("weight", "length") if is_sawn else heading

    def to_dict(self) -> dict[str, Any]:
        document = super().to_dict()
        if self.unit_of("weight") and document.keys() & {"kerf", "trim", "material", "stock"}:
            document["units"] = {"weight": self.unit_of("weight")}  # perhaps from a heading
        for entry in document.get("stock", ()):
            for key in [key for key, value in entry.items() if value is None]:
                del entry[key]
        return document

    @classmethod
    def _in_units(cls, fields: dict[str, Any], units: Mapping[str, str]) -> dict[str, Any]:
        if not units.get("weight") or fields.get("stock") is None:
            return fields
        entries = stock_entries(fields["stock"])
        lengths, _ = in_one_unit({"stock": [x["length"] for x in entries]}, units["weight"])
        pairs = zip(entries, lengths["stock"], strict=True)
        return fields | {"stock": [entry | {"length": length} for entry, length in pairs]}

    def _check_lengths(self) -> None:
        if self.capacity is None and self.stock is None:
            raise InputError(
                "the field 'capacity' is missing; give it with --capacity, or list stock"
            )
        if self.capacity is not None and self.stock is not None:
            raise InputError("capacity: the stock is listed already; add this length to the list")
        entries = [] if self.stock is None else stock_entries(self.stock)
        given = {name: getattr(self, name) for name in ("weight", "capacity", "kerf", "trim")}
        given["stock"] = [entry["length"] for entry in entries]
        lengths = dict(zip(given, measured(self, "weight", given), strict=True))
        self._set(weight=array("weight", lengths["weight"], (None,), least=0))
        for name in ("capacity", "kerf", "trim"):
            if lengths[name] is not None:
                self._set(**{name: number(name, lengths[name], least=0)})
        if self.stock is not None:
            converted = zip(entries, lengths["stock"], strict=True)
            self._set(stock=checked_stock([entry | {"length": x} for entry, x in converted]))

    def _check_materials(self) -> None:
        if self.material is None:
            if len(named := {entry.material for entry in self._stock} - {None}) > 1:
                listed = " or ".join(sorted(map(str, named)))
                raise InputError(f"material: is missing, so an item could be of {listed}")
            return
        is_list = isinstance(self.material, Iterable) and not isinstance(self.material, str)
        if len(given := list(self.material) if is_list else []) != len(self.weight) or not is_list:
            raise InputError(f"material: expected a list of {len(self.weight)} texts")
        checked = (checked_material(f"material[{item}]", each) for item, each in enumerate(given))
        self._set(material=tuple(checked))

    def _only(self, material: str | None) -> Self:
        """Return the same instance, with no demand for the items of other materials."""
        part = copy.copy(self)
        demand = self._pieces * [name == material for name in self.material or ()]
        part._set(demand=demand, _pieces=demand)
        return part

    @property
    def _is_cut(self) -> bool:
        """Whether it has a field that only cutting lists have."""
        return bool(self.kerf or self.trim or self.stock or self.material)

    def _material_of(self, item: int) -> str | None:
        return None if self.material is None else self.material[item]

    def _serves(self, entry: int, material: str | None) -> bool:
        return self.material is None or self._stock[entry].material in (None, material)

    @property
    def _wanted_materials(self) -> list[str | None]:
        if self.material is None:
            return [None]
        pairs = zip(self.material, self._pieces.tolist(), strict=True)
        return list(dict.fromkeys(name for name, pieces in pairs if pieces))

    @cached_property
    def _stock(self) -> Sequence[Stock]:
        return self.stock or () if self.capacity is None else (Stock(self.capacity),)

    @cached_property
    def _costs(self) -> list[Fraction]:
        """The cost of a bar of each entry of the stock."""
        is_uniform = len({entry.length for entry in self._stock}) == 1
        unstated = (1 if is_uniform else entry.length for entry in self._stock)
        pairs = zip(self._stock, unstated, strict=True)
        return [exact_sum(usual if entry.cost is None else entry.cost) for entry, usual in pairs]

    @cached_property
    def _pieces(self) -> Ints:
        return np.ones(len(self.weight), np.int64) if self.demand is None else self.demand

    @cached_property
    def _whole_sizes(self) -> tuple[Ints, list[int]]:
        """Whole weights, and the room in each entry of the stock, which is negative if none.

        Each piece carries one kerf. The last needs none, so the room has one too.
        """
        ends = 2 * exact_sum(self.trim or 0)
        usable = [exact_sum(entry.length) - ends for entry in self._stock]
        given = np.append(self.weight, self.kerf or 0)
        sizes, rooms = scale_exactly("weight", given, [max(float(length), 0) for length in usable])
        kerf, sizes = int(sizes[-1]), sizes[:-1] + sizes[-1]
        divisor = int(np.gcd.reduce(sizes)) or 1
        return sizes // divisor, [
            min((room + kerf) // divisor, _LARGEST_CAPACITY) if length >= 0 else -1
            for room, length in zip(rooms.tolist(), usable, strict=True)
        ]
