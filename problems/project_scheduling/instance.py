"""The project scheduling problem and its checker."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from bnp import CompactModel, InputError, InvalidSolution, Method, Problem, Solution, solve_compact
from bnp.inputs import array, flag, indices, solution_field
from pricers.jit import Ints
from problems.project_scheduling.compact import build
from problems.project_scheduling.formats import read_psplib
from problems.project_scheduling.tables import LAYOUT

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LARGEST = 10**9  # for a whole project's time or use of a resource; sums then stay exact


@dataclass(frozen=True, kw_only=True, eq=False)
class ProjectScheduling(Problem):
    """Give each job a mode and a start, so that the last job ends as early as it can.

    `duration` is [job][mode] and `demand` is [job][mode][resource], in whole numbers. Jobs may
    have different numbers of modes. A renewable resource has its `capacity` at every moment, any
    other for the whole project. A solution is `{"mode": [...], "start": [...]}`.
    """

    duration: Sequence[Ints]
    demand: Sequence[Ints]
    successors: Sequence[Ints]
    capacity: Ints
    renewable: Sequence[bool]

    name: ClassVar = "project-scheduling"
    formats: ClassVar = {"psplib": read_psplib}
    tables: ClassVar = LAYOUT

    def __post_init__(self) -> None:
        capacity = _wholes("capacity", self.capacity, (None,))
        renewable = tuple(flag(*each) for each in _each("renewable", self.renewable, len(capacity)))
        duration = tuple(_wholes(*each, (None,)) for each in _each("duration", self.duration))
        jobs = len(duration)
        for job in [job for job in range(jobs) if not len(duration[job])][:1]:
            raise InputError(f"duration[{job}]: a job needs at least one mode")
        demand = tuple(
            _wholes(*each, (len(modes), len(capacity)))
            for each, modes in zip(_each("demand", self.demand, jobs), duration, strict=True)
        )
        for name, field in (("duration", duration), ("demand", demand)):
            if sum(int(modes.max(initial=0)) for modes in field) > _LARGEST:
                raise InputError(f"{name}: the jobs' largest values add up to over {_LARGEST:.0e}")
        after = tuple(
            _wholes(*each, (None,)) for each in _each("successors", self.successors, jobs)
        )
        for job, later in enumerate(after):
            for unknown in later[later >= jobs][:1]:
                raise InputError(f"successors[{job}]: unknown job {unknown}; there are {jobs}")
        self._set(capacity=capacity, renewable=renewable, duration=duration, demand=demand)
        self._set(successors=after)
        try:
            self._order()
        except CycleError as error:
            cycle = " -> ".join(map(str, reversed(error.args[1])))
            raise InputError(
                f"successors: the jobs {cycle}, counted from 0, form a cycle"
            ) from None

    @property
    def cost_step(self) -> float:
        return 1.0

    def evaluate(self, solution: Solution) -> float:
        jobs = len(self.duration)
        mode = indices("mode", solution_field(solution, "mode"), 10**15, length=jobs)
        start = indices("start", solution_field(solution, "start"), 10**15, length=jobs)
        end, demand = start.copy(), np.zeros((jobs, len(self.capacity)), dtype=np.int64)
        for job in range(jobs):
            if mode[job] >= len(self.duration[job]):
                raise InvalidSolution(f"{self._job(job)} has no mode {mode[job]}")
            end[job] += self.duration[job][mode[job]]
            demand[job] = self.demand[job][mode[job]]
            for later in self.successors[job][start[self.successors[job]] < end[job]][:1]:
                raise InvalidSolution(f"{self._job(later)} starts before {self._job(job)} ends")
        renewable = np.array(self.renewable, dtype=bool)
        for resource in np.flatnonzero(~renewable & (demand.sum(axis=0) > self.capacity))[:1]:
            name = self.label("resource", resource)
            raise InvalidSolution(f"the modes use more of resource {name} than there is")
        for moment in np.unique(start):  # use rises only when a job starts
            use = demand[(start <= moment) & (moment < end)].sum(axis=0)
            for resource in np.flatnonzero(renewable & (use > self.capacity))[:1]:
                name = self.label("resource", resource)
                raise InvalidSolution(f"resource {name} is overloaded at time {moment}")
        return float(end.max(initial=0))

    def methods(self) -> Mapping[str, Method]:
        from problems.project_scheduling.solver import by_benders, by_benders_then_search

        return {"auto": by_benders_then_search, "benders": by_benders, "compact": solve_compact}

    def compact_model(self) -> CompactModel:
        return build(self)

    def describe(self) -> str:
        modes, renewable = sum(map(len, self.duration)), sum(self.renewable)
        return (
            f"{self.name}: {len(self.duration)} jobs, {modes} modes, {renewable} renewable "
            f"and {len(self.renewable) - renewable} other resources"
        )

    def headline(self, solution: Solution) -> str:
        end = max((row["end"] for row in self.tabulate(solution)), default=0)
        return f"all jobs end by {self.measure_of('duration', end)}"

    def report(self, solution: Solution) -> str:
        has_modes, lines = any(len(modes) > 1 for modes in self.duration), []
        for row in self.tabulate(solution):
            job = row["job"] if "job" in self.names else f"job {row['job']}"
            end = self.measure_of("duration", row["end"])
            mode = f", in mode {row['mode']}" * has_modes
            lines.append(f"{job}: from {row['start']} to {end}{mode}")
        return "\n".join(lines) or "no jobs"

    def tabulate(self, solution: Solution) -> Iterator[dict[str, Any]]:
        jobs = range(len(self.duration))
        for start, job, mode in sorted(zip(solution["start"], jobs, solution["mode"], strict=True)):
            end = start + self.duration[job][mode]
            yield {"job": self.label("job", job), "mode": mode, "start": start, "end": end}

    def draw(self, solution: Solution, ax: "Axes") -> float:
        from problems.project_scheduling.plot import draw

        return draw(self, solution, ax)

    @classmethod
    def generator(cls) -> Callable[..., Problem]:
        from problems.project_scheduling.generator import generate

        return generate

    def name_counts(self) -> Mapping[str, int]:
        return {"job": len(self.duration), "resource": len(self.capacity)}

    def _job(self, job: Any) -> str:
        return f"job {self.label('job', job)}"

    def _order(self) -> list[int]:
        """Return the jobs so that each comes before its successors."""
        graph = {job: later.tolist() for job, later in enumerate(self.successors)}
        return list(TopologicalSorter(graph).static_order())[::-1]


def _each(name: str, values: Any, length: int | None = None) -> list[tuple[str, Any]]:
    """Return the entries of a list whose entries may differ in length, each with its name."""
    if not isinstance(values, list | tuple) and np.ndim(values) == 0:
        raise InputError(f"{name}: expected a list, found {values!r:.40}")
    if length not in (None, len(values)):
        raise InputError(f"{name}: expected {length} entries, found {len(values)}")
    return [(f"{name}[{position}]", value) for position, value in enumerate(values)]


def _wholes(name: str, values: Any, shape: Sequence[int | None]) -> Ints:
    result = array(name, values, shape, least=0, whole=True).astype(np.int64)
    result.flags.writeable = False
    return result
