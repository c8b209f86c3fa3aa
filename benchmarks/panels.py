"""The fixed panels. Each public instance has a generated one of the same kind and size."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

from problems import assignment, bin_packing, level_packing, location, open_end_packing, routing


@dataclass(frozen=True)
class Case:
    family: type
    file: str
    generate: Callable
    options: dict = field(default_factory=dict)

    def load(self, folder):
        """Return a name and an instance: the public one if the folder has it."""
        if folder is not None and (folder / self.file).is_file():
            numbers = [str(value) for value in self.options.values() if type(value) is int]
            name = " ".join(["/".join(self.file.split("/")[-2:]), *numbers])
            return name, self.family.read(folder / self.file, **self.options)
        return f"like {self.file.split('/')[-1]}", self.generate()


class Generated:
    """A case that has no public instance."""

    def __init__(self, function, *sizes, **options):
        self.generate = partial(function, *sizes, **options)
        arguments = [*map(str, sizes), *(f"{key}={value}" for key, value in options.items())]
        name = function.__name__.strip("_")
        if name == "generate":
            name = function.__module__.split(".")[1]
        self.name = f"{name}({', '.join(arguments)})"

    def load(self, folder):
        return self.name, self.generate()


@dataclass(frozen=True)
class Solomon:
    """The first customers of one of Solomon's instances, as is usual."""

    name: str
    customers: int

    def load(self, folder):
        seed, is_wide = int(self.name[-2:]), self.name[-3] == "2"
        sizes = {"capacity": 300, "window": 160} if is_wide else {"window": 30 * (1 + seed % 4)}
        stand_in = partial(routing.generate, self.customers, seed=seed, **sizes)
        case = Case(routing.Routing, f"routing/solomon-100/{self.name}.txt", stand_in)
        (name, whole), kept = case.load(folder), slice(self.customers + 1)
        by_stop = ("demand", "ready", "due", "service", "points")
        cut = {field: getattr(whole, field)[kept] for field in by_stop}
        return f"{name} {self.customers}", replace(
            whole, distance=whole.distance[kept, kept], **cut
        )


def _gap(name):
    stand_in = partial(assignment.generate, int(name[1:3]), int(name[3:]), kind=name[0].upper())
    return Case(assignment.Assignment, f"gap/{name}", stand_in)


def _facility(layout, number, customers):
    stand_in = partial(location.generate, customers, 8, seed=number)
    return Case(
        location.Location, f"facility-location/{layout}/p{number}", stand_in, {"format": layout}
    )


def _split(file, customers):
    def stand_in():
        plan = location.generate(customers, customers // 15, seed=len(file))
        sizes = plan.cost, plan.demand, plan.capacity
        return location.Location(*sizes, fixed_cost=plan.fixed_cost, split=True)

    options = {"format": "orlib" if file.startswith("cap") else "holmberg", "split": True}
    return Case(location.Location, f"facility-location/{file}", stand_in, options)


def _median(number, **options):
    size = 50 if number <= 10 else 100
    stand_in = partial(
        location.generate_p_median, size, options.get("medians", size // 10), seed=number
    )
    return Case(
        location.PMedian, "p-median/pmedcap1.txt", stand_in, {"instance": number, **options}
    )


def _rectangles(module, family, kind):
    stand_in = partial(module.generate, 100, kind=kind)
    return Case(family, f"rectangles/Class_{kind:02}.2bp", stand_in, {"instance": 41})


def _bins(file, stand_in, **options):
    return Case(bin_packing.BinPacking, f"bin-packing/{file}", stand_in, options)


_GAP_MEDIUM = (
    "c05100 c10100 c20100 c10200 c20200 c10400 c40400 d05100 d10100 "
    "e05100 e10100 e20100 e05200 e20200 e10400 e20400"
)

# Three of every four instances of Solomon's, by number.
SOLOMON = (
    "C101 C102 C104 C105 C106 C108 C109 C201 C203 C204 C205 C207 C208 R101 R103 R104 R105 R107 "
    "R108 R109 R111 R112 R201 R203 R204 R205 R207 R208 R209 R211 RC101 RC102 RC104 RC105 RC106 "
    "RC108 RC201 RC202 RC204 RC205 RC206 RC208"
)

# The samples are spread over each set by number, not chosen by result.
PANELS = {
    "assignment": [_gap(name) for name in _GAP_MEDIUM.split()],
    "location": [
        *(
            _facility("holmberg", number, size)
            for number, size in [(10, 50), (30, 150), (50, 100), (70, 200)]
        ),
        *(
            _facility("diaz", number, size)
            for number, size in [(10, 30), (25, 40), (40, 60), (52, 90)]
        ),
        *(_median(number) for number in (3, 8, 13, 18)),
        _median(5, medians=12, capacity=50),
        _median(10, medians=16, capacity=38),
        _median(15, medians=25, capacity=48),
        _median(20, medians=40, capacity=30),
    ],
    "packing": [
        *(_rectangles(level_packing, level_packing.LevelPacking, kind) for kind in (1, 4, 7, 10)),
        *(
            _rectangles(open_end_packing, open_end_packing.OpenEndPacking, kind)
            for kind in (2, 5, 8)
        ),
        _bins("binpack1.txt", partial(bin_packing.generate, 120, capacity=150), instance=1),
        _bins("binpack6.txt", partial(bin_packing.generate_triplets, 40), instance=1),
        _bins("Schwerin_1/Schwerin1_BPP1.txt", partial(bin_packing.generate, 100)),
    ],
    "split": [
        *(_split(file, 50) for file in ("cap41.txt", "cap61.txt")),
        *(_split(f"holmberg/p{number}", size) for number, size in [(30, 150), (58, 200)]),
        *(_split(f"yang/p{number}", size) for number, size in [(1, 200), (6, 200), (11, 300)]),
    ],
    "split-large": [_split(f"avella-boccia/i300_{number}", 300) for number in (1, 6, 11)],
    "routing": [
        *(Solomon(name, 25) for name in SOLOMON.split()[2::7]),
        *(Solomon(name, 50) for name in SOLOMON.split()[5::7]),
    ],
}

# Searches that take one thread from five seconds to a minute.
LONG_SEARCHES = [
    _gap("e60900"),
    *(Generated(assignment.generate, 10, 100, kind="D", seed=seed) for seed in (1, 2, 4, 6)),
    Generated(assignment.generate, 40, 120, kind="E", seed=2),
    Generated(location.generate_p_median, 150, 15, seed=1),
    *(Generated(location.generate_p_median, 200, 20, seed=seed) for seed in (1, 2)),
]

# One generator a family, from a size, for growth up to ten times the usual.
GROWING = {
    "assignment": lambda size: assignment.generate(10, size),
    "location": lambda size: location.generate_p_median(size, 10),
    "packing": lambda size: bin_packing.generate(size),
}
