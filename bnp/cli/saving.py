"""`--output`: a file keeps the best plan for its instance, within a run and from run to run.

A table says neither whose plan it is nor what that costs. So a receipt for each file that was
written is kept in the user's cache folder. Without one, only a JSON result can be judged.
"""

import hashlib
import json
import math
import os
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from bnp.base import tolerances
from bnp.base.errors import InputError, InvalidSolution
from bnp.data.problem import Problem
from bnp.data.result import Result, is_table, read_solution
from bnp.data.writing import write_atomically
from bnp.inputs import note


class _Plan(NamedTuple):
    """What a file held for this instance before the run."""

    objective: float | None
    """None for a table that has no receipt, and so may hold any plan."""
    is_optimal: bool = False


class Outputs:
    def __init__(self, problem: Problem, paths: list[str]) -> None:
        self._problem = problem
        self._earlier = {path: self._plan_in(path) for path in paths}

    def save_so_far(self, result: Result) -> None:
        for path in self._earlier:
            is_pipe = Path(path).exists() and not Path(path).is_file()  # it gets only the last
            if not is_pipe and not self._outranks(self._earlier[path], result):
                with suppress(InputError):  # if the trouble lasts, the final write reports it
                    self._write(path, result)

    def save(self, path: str, result: Result) -> None:
        if not (plan := self._earlier[path]) or not self._outranks(plan, result):
            self._write(path, result)
        elif plan.objective is None:
            note(f"{path} is left as it was, since this run found no solution")
        else:
            kind = "an optimal plan" if plan.is_optimal else "a better plan"
            note(f"{path} is left as it was: it holds {kind}, with objective {plan.objective:.15g}")

    def _outranks(self, plan: _Plan | None, result: Result) -> bool:
        if plan is None or result.reason == "proved":
            return False
        if result.objective is None or plan.objective is None:
            return result.objective is None
        if plan.objective == result.objective:
            return plan.is_optimal
        return (plan.objective > result.objective) == self._problem.maximize

    def _write(self, path: str, result: Result) -> None:
        result.write(path, self._problem)
        self._earlier[path] = None
        if Path(path).is_file():
            with suppress(OSError, RuntimeError, InputError):  # there may be no home to write to
                receipt = {
                    "content": _digest(Path(path).read_bytes()),
                    "instance": self._instance,
                    "objective": result.objective,
                    "is_optimal": result.status == "optimal",
                }
                _receipt_of(path).parent.mkdir(parents=True, exist_ok=True)
                write_atomically(_receipt_of(path), json.dumps(receipt))

    def _plan_in(self, path: str) -> _Plan | None:
        if not Path(path).is_file() or not Path(path).stat().st_size:
            return None
        with suppress(OSError, RuntimeError, ValueError, LookupError, TypeError):
            receipt = json.loads(_receipt_of(path).read_bytes())
            if receipt["content"] == _digest(Path(path).read_bytes()):
                if receipt["instance"] != self._instance or receipt["objective"] is None:
                    return None
                return _Plan(float(receipt["objective"]), bool(receipt["is_optimal"]))
        return _Plan(None) if is_table(path) else self._checked_plan(path)

    def _checked_plan(self, path: str) -> _Plan | None:
        """A solution that passes the checker at its stated objective is one of this instance."""
        with suppress(InputError, InvalidSolution):
            solution, claimed = read_solution(path, self._problem)
            objective = self._problem.evaluate(solution)
            if claimed is None or math.isclose(claimed, objective, rel_tol=tolerances.SUMMATION):
                return _Plan(objective)
        return None

    @cached_property
    def _instance(self) -> str:
        return _digest(json.dumps(self._problem.to_dict()).encode())


def _receipt_of(path: str) -> Path:
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return cache / "bnp" / "outputs" / _digest(os.fsencode(Path(path).resolve()))


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
