"""The file in which a solve keeps its solution, its bound and its searches.

Each search's state stays true once it was true: its nodes cover every solution that beats the
incumbent of that moment. So states of different ages can be written with the latest incumbent.
"""

import hashlib
import json
import time
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from bnp.base.errors import InputError, InvalidSolution
from bnp.data.problem import Problem
from bnp.data.run import Run
from bnp.data.writing import write_atomically
from bnp.inputs.files import FilePath
from bnp.inputs.notes import note
from bnp.search.encoding import NotData, decode, encode
from bnp.search.identity import Identity

VERSION = 1
_FORMAT = "bnp checkpoint"
_SHORTEST, _LONGEST = 1.0, 12.0  # seconds between writes; a state may be as old again
_AGE_SHARE = 0.05  # of the run so far: between those limits, the most that a kill may lose
_COST_SHARE = 0.03  # of the time, for writing
_MALFORMED = (ValueError, TypeError, LookupError, AttributeError, RecursionError, zlib.error)


class Checkpoint:
    """States are stored on the method's thread, and written on the caller's."""

    def __init__(self, path: FilePath, problem: Problem) -> None:
        """Read the file if there is one. Raise InputError if it cannot be used."""
        self.interval = _SHORTEST
        self._path, self._problem, self._identity = Path(path), problem, Identity(problem)
        self._began = self._written = time.monotonic()
        self._states: dict[str, Any] = {}
        """By search, as they stand in the file."""
        self._fresh: dict[str, Any] = {}
        self._run: dict[str, Any] = {}
        self._noted: set[str] = set()
        if self._path.exists():
            self._read()
        else:
            self._write(Run(problem))  # fail before the solve, not after it

    def resume(self, run: Run) -> None:
        """Give a run the saved solution and bound."""
        if saved := self._run:
            # With the same seed, heuristics would repeat what they tried in the last run.
            run.rng = np.random.default_rng([int(run.rng.integers(2**62)), self._earlier_runs])
            run.exact = saved["exact"]
            if saved["solution"] is not None:
                run.offer(saved["solution"])
            run.prove(saved["lower"])
            run.message = saved["message"] if run.lower == run.upper else ""

    @property
    def _earlier_runs(self) -> int:
        return int(self._run.get("runs", 0))

    def describe(self) -> str:
        """Return a line for the log, or "" if there is nothing to go on from."""
        return f"Going on from {self._path}" if self._run else ""

    def load(self, key: str) -> Any:
        try:
            return decode(self._states[key]) if key in self._states else None
        except _MALFORMED as error:
            self._note(f"the search starts again from its root, since {error}")
            return None

    def store(self, key: str, state: Any) -> None:
        self._fresh[key] = state

    def save(self, run: Run, is_last: bool = False) -> None:
        """Write the file, if that is due. A failure must not end the solve."""
        if (began := time.monotonic()) < self._written + self.interval and not is_last:
            return
        try:
            self._write(run)
        except InputError as error:
            self._note(str(error).removeprefix(f"{self._path}: "))
        self._written = time.monotonic()
        wanted = max(_AGE_SHARE * (began - self._began), (self._written - began) / _COST_SHARE)
        self.interval = min(max(_SHORTEST, wanted), _LONGEST)

    def _write(self, run: Run) -> None:
        for key in list(self._fresh):
            try:
                self._states[key] = encode(self._fresh.pop(key))
            except NotData as error:
                self._note(f"the open nodes are not kept, since {error}")
        with run._lock:  # after the states, so that it has the solutions that closed their nodes
            facts = {name: getattr(run, name) for name in ("solution", "lower", "exact", "message")}
            states = dict(self._states) if run.lower < run.upper else {}
        try:
            encoded = encode(facts | {"runs": self._earlier_runs + 1})
        except NotData as error:
            raise InputError(f"{self._path}: the solution cannot be kept, since {error}") from None
        content = {"instance": self._identity.digests, "changed": self._identity.changed()}
        content |= {"run": encoded, "searches": states}
        text = json.dumps(content, separators=(",", ":"))
        head = {"format": _FORMAT, "version": VERSION, "problem": _name(self._problem)}
        head["sha256"] = hashlib.sha256(text.encode()).hexdigest()
        write_atomically(self._path, f"{json.dumps(head)}\n{text}\n")

    def _read(self) -> None:
        head, text = self._head_and_content()
        if head.get("problem") != _name(self._problem):
            raise self._refusal(f"belongs to another problem, {head.get('problem')!r:.40}")
        try:
            if hashlib.sha256(text).hexdigest() != head["sha256"]:
                raise ValueError("its content does not match its checksum")
            content = json.loads(text)
            self._states = dict(content["searches"])
            difference = self._identity.difference(content["instance"], content["changed"])
            if not difference:
                self._run = decode(content["run"])
                float(self._run["lower"]), self._run["exact"], self._run["message"]
                if (solution := self._run["solution"]) is not None:
                    self._problem.evaluate(solution)
        except InvalidSolution as error:
            raise self._refusal(f"belongs to another instance: in its solution, {error}") from None
        except NotData as error:
            raise self._refusal(f"cannot be read here: {error}") from None
        except _MALFORMED as error:
            raise self._refusal(f"is damaged: {error}") from None
        if difference:
            raise self._refusal(f"belongs to another instance, which differs in {difference!r}")

    def _head_and_content(self) -> tuple[dict[str, Any], bytes]:
        if not self._path.is_file():
            raise InputError(f"checkpoint: {self._path} is not a file")
        try:
            first, _, rest = self._path.read_bytes().partition(b"\n")
        except OSError as error:
            raise InputError(f"checkpoint: cannot read {self._path}: {error.strerror}") from None
        try:
            head = json.loads(first)
            is_ours = head["format"] == _FORMAT and type(head["version"]) is int
        except _MALFORMED:
            is_ours = False
        if not is_ours:
            raise self._refusal("is damaged, or is no checkpoint" if first else "is empty")
        if head["version"] > VERSION:
            raise self._refusal(f"has version {head['version']}, which needs a newer bnp")
        return head, rest.strip()

    def _refusal(self, why: str) -> InputError:
        return InputError(f"checkpoint: {self._path} {why}. To start afresh, name another file")

    def _note(self, message: str) -> None:
        if (kind := message.partition(", since")[0]) not in self._noted:
            self._noted.add(kind)
            note(f"checkpoint {self._path}: {message}")


def _name(problem: Problem) -> str:
    return getattr(problem, "name", type(problem).__name__)
