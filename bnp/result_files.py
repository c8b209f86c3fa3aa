"""Results as JSON and CSV files."""

import json
from pathlib import Path
from typing import Any, get_args

from bnp.errors import InputError
from bnp.inputs import documents
from bnp.inputs.files import FilePath
from bnp.inputs.source import Source
from bnp.inputs.values import plain
from bnp.outputs.writing import write_atomically, write_csv
from bnp.problem import Problem
from bnp.result import RESULT_VERSION, Progress, Reason, Result, Solution, Status, Work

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


def as_json(problem: Problem, result: Result, **more: Any) -> str:
    named = {"names": plain(problem.names)} if problem.names else {}
    document = {"problem": problem.name, **result.to_dict(), **named, **more}
    return json.dumps(document, allow_nan=False, default=plain) + "\n"


def write_result(path: FilePath, problem: Problem, result: Result) -> None:
    if not is_csv(path):
        write_atomically(path, as_json(problem, result))
    elif result.solution is None:
        write_csv(path, [{"status": result.status, "reason": result.message or result.reason}])
    else:
        write_csv(path, problem.tabulate(result.solution))


def is_csv(path: FilePath) -> bool:
    return Path(path).suffix.lower() == ".csv"


def read_document(path: FilePath) -> dict[str, Any]:
    if is_csv(path):
        raise InputError(f"{path}: only a result that was saved as JSON can be read back")
    return documents.read_document(Source(path), RESULT_VERSION)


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


def read_solution(path: FilePath, problem: Problem) -> tuple[Solution, float | None]:
    """Return the solution in a result, or a bare one, and the objective that the file claims."""
    document = read_document(path)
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
