"""What a solve reports, while it runs and when it ends."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal

from bnp.inputs.files import FilePath

if TYPE_CHECKING:
    from bnp.problem import Problem

Solution = dict[str, Any]
Status = Literal["optimal", "feasible", "infeasible", "unknown"]
Reason = Literal[
    "proved",
    "time limit",
    "gap limit",
    "node limit",
    "callback",
    "interrupted",
    "exhausted",
    "running",
]

RESULT_VERSION = 1


@dataclass(frozen=True, kw_only=True)
class Progress:
    """The state of a solve at one moment. Values are in the problem's own sense and units."""

    seconds: float
    objective: float | None
    bound: float | None
    nodes: int
    part: str
    """The part of the solver that made this step, or that is at work."""

    @property
    def gap(self) -> float | None:
        """The distance from objective to bound, as a fraction of the larger in size."""
        return relative_gap(self.objective, self.bound)


@dataclass(kw_only=True)
class Work:
    """What one part of the solver did. Its seconds leave out those of the parts it called."""

    seconds: float = 0.0
    counts: dict[str, int] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Result:
    """The outcome of `solve`. Values are in the problem's own sense and units."""

    status: Status
    objective: float | None
    bound: float | None
    """No solution is better than this. It equals the objective when the status is optimal."""
    solution: Solution | None
    reason: Reason
    """Why the solve stopped. "exhausted" means that the method could prove no more, and
    "running" that the result was taken before the end."""
    message: str
    """Why the instance is infeasible, or why the method could prove no more, where known."""
    seconds: float
    """Wall time, without compiling."""
    nodes: int
    history: tuple[Progress, ...] = field(repr=False)
    """The objective and the bound over time."""
    work: Mapping[str, Work] = field(repr=False)

    @property
    def gap(self) -> float | None:
        """The distance from objective to bound, as a fraction of the larger in size."""
        return relative_gap(self.objective, self.bound)

    def to_dict(self) -> dict[str, Any]:
        """Return the result as it is written in JSON."""
        fields = asdict(replace(self, solution=None))  # a solution may be too large to copy
        return {"version": RESULT_VERSION, **fields, "gap": self.gap, "solution": self.solution}

    def write(self, path: FilePath, problem: "Problem") -> None:
        """Write the result as JSON, or its solution as CSV if the path ends in .csv."""
        from bnp.result_files import write_result

        write_result(path, problem, self)

    @classmethod
    def read(cls, path: FilePath) -> "Result":
        """Read a result that this or an earlier release wrote as JSON."""
        from bnp.result_files import read_document, result_of

        return result_of(path, read_document(path))


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    if objective is None or bound is None:
        return None
    if objective == bound:
        return 0.0
    return abs(objective - bound) / max(abs(objective), abs(bound))
