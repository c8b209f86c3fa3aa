"""What a solve reports, while it runs and when it ends, and the file that keeps it."""

import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, get_args

from bnp.base.errors import InputError
from bnp.data.writing import write_atomically, write_csv, write_xlsx
from bnp.inputs.documents import read_document
from bnp.inputs.files import FilePath
from bnp.inputs.source import Source
from bnp.inputs.values import plain

if TYPE_CHECKING:
    from bnp.data.problem import Problem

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

# The types that each key of a file may have.
_NUMBER, _NONE = (int, float), (type(None),)
_STATE = {
    "objective": _NUMBER + _NONE,
    "bound": _NUMBER + _NONE,
    "seconds": _NUMBER,
    "nodes": (int,),
}
_PROGRESS = _STATE | {"part": (str,)}
_WORK = {"seconds": _NUMBER, "counts": (dict,)}
_RESULT = _STATE | {
    "status": (str,),
    "reason": (str,),
    "message": (str,),
    "solution": (dict, *_NONE),
    "history": (list,),
    "work": (dict,),
}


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
        """Write the result as JSON, or its solution as a table, to a path in .csv or .xlsx."""
        if not is_table(path):
            write_atomically(path, as_json(problem, self))
        elif Path(path).suffix.lower() == ".xlsx":
            sheets = {} if self.solution is None else problem.worksheets(self.solution)
            headed = {title: _headed(problem, rows) for title, rows in sheets.items()}
            write_xlsx(path, headed | {"Result": [self._verdict(problem)]})
        elif self.solution is None:
            write_csv(path, [self._verdict(problem)])
        else:
            write_csv(path, _headed(problem, problem.tabulate(self.solution)))

    def _verdict(self, problem: "Problem") -> dict[str, Any]:
        verdict = {"status": self.status, "reason": self.message or self.reason}
        if self.solution is None:
            return verdict
        answer = {"answer": headline} if (headline := problem.headline(self.solution)) else {}
        return answer | verdict | {"objective": self.objective, "bound": self.bound}

    @classmethod
    def read(cls, path: FilePath) -> "Result":
        """Read a result that this or an earlier release wrote as JSON."""
        return result_of(path, result_document(path))


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    if objective is None or bound is None:
        return None
    if objective == bound:
        return 0.0
    return abs(objective - bound) / max(abs(objective), abs(bound))


def as_json(problem: "Problem", result: Result, **more: Any) -> str:
    named = {"names": plain(problem.names)} if problem.names else {}
    document = {"problem": problem.name, **result.to_dict(), **named, **more}
    return json.dumps(document, allow_nan=False, default=plain) + "\n"


def result_document(path: FilePath) -> dict[str, Any]:
    if is_table(path):
        raise InputError(f"{path}: only a result that was saved as JSON can be read back")
    return read_document(Source(path), RESULT_VERSION)


def result_of(path: FilePath, document: dict[str, Any]) -> Result:
    """Build a result from its JSON. Unknown keys are passed over, since releases may add some."""
    fields = _typed(f"{path}: ", document, _RESULT)
    for key, choices in (("status", get_args(Status)), ("reason", get_args(Reason))):
        if fields[key] not in choices:
            raise InputError(f"{path}: {key}: expected one of {', '.join(choices)}")
    fields["history"] = tuple(
        Progress(**_typed(f"{path}: history[{k}].", step, _PROGRESS))
        for k, step in enumerate(fields["history"])
    )
    fields["work"] = {
        part: Work(**_typed(f"{path}: work.{part}.", work, _WORK))
        for part, work in fields["work"].items()
    }
    return Result(**fields)


def read_solution(path: FilePath, problem: "Problem") -> tuple[Solution, float | None]:
    """Return the solution in a result, or a bare one, and the objective that the file claims."""
    document = result_document(path)
    if (stated := document.get("problem", problem.name)) != problem.name:
        raise InputError(f"{path}: the field 'problem' says {stated!r:.40}, not {problem.name!r}")
    if "solution" not in document:
        return document, None
    if document["solution"] is None:
        raise InputError(f"{path}: the result holds no solution")
    # A solution holds positions, which mean other things once the rows of a table are sorted.
    if problem.names and document.get("names") not in (None, plain(problem.names)):
        raise InputError(f"{path}: its names, or their order, are not those of the instance")
    wanted = {key: _RESULT[key] for key in ("solution", "objective")}
    fields = _typed(f"{path}: ", {"objective": None} | document, wanted)
    return fields["solution"], fields["objective"]


def _typed(prefix: str, found: Any, types: dict[str, Any]) -> dict[str, Any]:
    for key, allowed in types.items():
        if not isinstance(found, dict) or key not in found:
            raise InputError(f"{prefix}{key}: is missing")
        value = found[key]
        if type(value) not in allowed or (type(value) in _NUMBER and not abs(value) < 1e300):
            raise InputError(f"{prefix}{key}: cannot be {value!r:.40}")
    return {key: found[key] for key in types}


def is_table(path: FilePath) -> bool:
    return Path(path).suffix.lower() in (".csv", ".xlsx")


def _headed(problem: "Problem", rows: Iterable[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    """Put the user's headings over the rows, unless two columns would then share one."""
    headings: list[str] = []
    for row in rows:
        if not headings:
            headings = [problem.heading_of(key) for key in row]
            headings = headings if len(set(headings)) == len(row) else list(row)
        yield dict(zip(headings, row.values(), strict=True))
