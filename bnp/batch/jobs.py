"""The instances of a batch, and their files in the folder of results."""

import hashlib
import json
import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bnp.base.errors import InputError
from bnp.data.problem import Problem
from bnp.data.result import Result, as_json, result_document, result_of
from bnp.data.writing import write_atomically
from bnp.inputs.files import FilePath
from bnp.inputs.reader import Reader

SUFFIX = ".result.json"


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """What became of one instance of a batch: a result or an error."""

    name: str
    result: Result | None = None
    error: str | None = None
    skipped: bool = False
    """Whether the result is that of an earlier batch."""


class Job:
    """One instance, and the file for its result."""

    def __init__(
        self, name: str, problem: Problem, folder: Path, settings: Mapping[str, Any]
    ) -> None:
        self.name, self.problem = name, problem
        self._path, self._settings = folder / (name + SUFFIX), dict(settings)
        self._digest = hashlib.sha256(json.dumps(problem.to_dict()).encode()).hexdigest()

    def earlier_outcome(self) -> Outcome | None:
        """Return the saved result, if it is of this instance and a new solve would add nothing."""
        if (earlier := self._earlier()) is None:
            return None
        result, settings = earlier
        ran_alike = settings == self._settings and result.reason != "interrupted"
        if result.reason == "proved" or ran_alike:
            return Outcome(name=self.name, result=result, skipped=True)
        return None

    def save(self, result: Result) -> Outcome:
        """Save a result, unless the file holds a better solution of this instance."""
        if (earlier := self._earlier()) and _is_better(earlier[0], result, self.problem.maximize):
            return Outcome(name=self.name, result=earlier[0])
        text = as_json(self.problem, result, digest=self._digest, settings=self._settings)
        write_atomically(self._path, text)
        return Outcome(name=self.name, result=result)

    def _earlier(self) -> tuple[Result, Any] | None:
        """Return the saved result and its settings, if it is of this instance."""
        try:
            document = result_document(self._path)
            result = result_of(self._path, document)
        except InputError:
            return None
        is_mine = document.get("digest") == self._digest
        return (result, document.get("settings")) if is_mine else None


def _is_better(one: Result, other: Result, maximize: bool) -> bool:
    if one.objective is None or other.reason == "proved" or one.objective == other.objective:
        return False
    return other.objective is None or (one.objective > other.objective) == maximize


def named_sources(
    instances: Sequence[FilePath | Problem], folder: Path
) -> dict[str, Path | Problem]:
    """Open up folders, and name each file by as little of its path as tells it from the others."""
    sources: list[Path | Problem] = []
    for each in instances:
        if isinstance(each, Problem):
            sources.append(each)
        elif Path(each).is_dir():
            inside = sorted(path for path in Path(each).iterdir() if path.is_file())
            own = folder / "summary.csv"
            sources += [path for path in inside if _is_instance(path) and not _same(path, own)]
        else:
            sources.append(Path(each))
    files = {os.path.abspath(path): path for path in sources if isinstance(path, Path)}
    stems = Counter(path.stem.casefold() for path in files.values())
    common = os.path.commonpath([os.path.dirname(path) for path in files] or ["."])
    named: dict[str, Path | Problem] = {}
    for number, source in enumerate(sources, start=1):
        if isinstance(source, Problem):
            name = f"instance-{number}"
        elif files.pop(os.path.abspath(source), None) is None:
            continue  # the file was given twice
        elif stems[source.stem.casefold()] == 1:
            name = source.stem
        else:
            name = "-".join(Path(os.path.relpath(source, common)).parts)
        named[f"{name}-{number}" if name in named else name] = source
    return named


def problems_in(
    name: str, path: Path, reader: Reader
) -> Iterator[tuple[str, Problem | InputError]]:
    """Yield each instance of a file by name, or what is wrong with it."""
    try:
        instances = reader.fields_in([path])
    except InputError as error:
        yield name, error
        return
    for number, fields in enumerate(instances, start=1):
        own_name = f"{name}#{number}" if len(instances) > 1 else name
        try:
            yield own_name, reader.build(str(path), fields)
        except InputError as error:
            yield own_name, error


def _is_instance(path: Path) -> bool:
    return not path.name.startswith((".", "~$")) and not path.name.endswith(SUFFIX)


def _same(one: Path, other: Path) -> bool:
    return one.resolve() == other.resolve()
