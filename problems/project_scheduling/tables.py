"""A project as two tables: a row for each job and mode, and a row for each resource."""

import re
from collections.abc import Iterator, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from bnp.inputs import Table, TableLayout
from problems._shared.register import Register

_NO_JOB = ("-", "--", "–", "—", "none", "n/a")


def _parse(tables: Sequence[Table], options: Mapping[str, Any]) -> dict[str, Any]:
    modes = next((table for table in tables if "duration" in table), tables[0])
    supply = next((t for t in tables if t is not modes and "capacity" in t), None)
    jobs, resources = Register("job"), Register("resource")
    job = jobs.numbers(modes, _naming_field(modes)).tolist()
    jobs.is_listed = True
    fields: dict[str, Any] = {"capacity": [], "renewable": []}
    if supply is not None:
        resources.enrol(supply, supply.names("resource", "job", "id") or supply.texts("resource"))
        fields["capacity"] = supply.numbers("capacity", least=0, whole=True)
        fields["renewable"] = supply.answers("renewable", blank=True)
        if "renewable" in supply:
            supply.texts("renewable")  # refuses an empty cell
    for heading in modes.other_headings() if supply is None else ():
        if modes.numbers_under(heading, blank=0).any():
            raise modes.error(
                None,
                f"the numbers under {heading!r} would go unused. If it is a resource, add a table "
                f'with the columns resource and capacity; or else drop it with --ignore "{heading}"'
                f', or say what it is with --column "{heading}=FIELD"',
            )
    duration = modes.numbers("duration", least=0, whole=True)
    demand = np.zeros((len(modes), len(resources)))
    for column, name in enumerate(resources.names):
        demand[:, column] = modes.numbers_under(name, least=0, whole=True, blank=0)
    rows: list[list[int]] = [[] for _ in jobs.names]
    for row, owner in enumerate(job):
        rows[owner].append(row)
    _doubt_modes(modes, rows, jobs.names, has_resources=bool(len(resources)))
    by_id = _ids(modes, job)
    successors: list[set[int]] = [set() for _ in rows]
    for row, other in _references(modes, "successors", jobs, by_id):
        successors[job[row]].add(other)
    for row, other in _references(modes, "predecessors", jobs, by_id):
        successors[other].add(job[row])
    try:
        TopologicalSorter(dict(enumerate(successors))).prepare()
    except CycleError as error:
        names, cycle = jobs.names, error.args[1][::-1]
        message = f"the jobs {' -> '.join(names[each] for each in cycle)} wait for each other"
        raise modes.error(rows[cycle[0]][0], message) from None
    return fields | {
        "duration": [duration[own] for own in rows],
        "demand": [demand[own] for own in rows],
        "successors": [sorted(later) for later in successors],
        "names": {"job": jobs.names, "resource": resources.names},
    }


def _naming_field(table: Table) -> str:
    """Return the column that tells the jobs apart. Beside IDs, titles may be repeated."""
    if "job" in table or not ("id" in table or "title" in table):
        return "job"
    titles = table.texts("title", blank=True) if "title" in table else []
    return "title" if "id" not in table or len(set(titles) - {""}) == len(table) else "id"


def _doubt_modes(
    table: Table, rows: list[list[int]], names: list[str], has_resources: bool
) -> None:
    """Tell of a job's rows that may be several jobs, and of modes that are numbered otherwise."""
    if "mode" in table:
        labels = table.texts("mode", blank=True)
        numbered = ((k, row) for own in rows for k, row in enumerate(own, start=1))
        for row in [r for k, r in numbered if labels[r].isdigit() and labels[r] != str(k)][:1]:
            table.note(row, "the numbers of modes have no effect: they count by their order")
        return
    ties = [table.texts(x, blank=True) for x in ("predecessors", "successors", "id") if x in table]
    for name, own in zip(names, rows, strict=True):
        differ = any(len({column[row] for row in own} - {""}) > 1 for column in ties)
        if len(own) > 1 and (differ or not has_resources):
            cure = "if they are several jobs, name them apart; if not, add a column 'mode'"
            table.note(own[1], f"the rows of {name!r} are read as the modes of one job; {cure}")
            return


def _ids(table: Table, job: list[int]) -> dict[str, set[int]]:
    """Return the jobs with each ID, if the references could use them."""
    by_id: dict[str, set[int]] = {}
    if "id" in table and ("predecessors" in table or "successors" in table):
        for text, number in zip(table.texts("id", blank=True), job, strict=True):
            by_id.setdefault(text, set()).add(number)
    return by_id


def _references(
    table: Table, field: str, jobs: Register, by_id: Mapping[str, set[int]]
) -> Iterator[tuple[int, int]]:
    """Yield each row with each job that its cell lists, by name or else by ID."""

    def is_known(name: str) -> bool:
        return name in jobs or (bool(name) and len(by_id.get(name, ())) == 1)

    for row, cell in enumerate(table.texts(field, blank=True) if field in table else ()):
        for part in [cell] if is_known(cell) else map(str.strip, re.split("[,;]", cell)):
            words = [word for word in part.split() if word not in ("and", "&")]
            for name in words if not is_known(part) and all(map(is_known, words)) else [part]:
                if name not in jobs and is_known(name):
                    yield row, min(by_id[name])
                elif name in jobs or name.casefold() not in _NO_JOB:
                    yield row, jobs.number(name, table, row)


LAYOUT = TableLayout(
    texts={
        "job": ("task", "activity", "name"),
        "title": ("task name", "activity name", "job name"),
        "id": ("task id", "activity id", "job id", "no", "nr"),
        "mode": (),
        "predecessors": (
            "predecessor",
            "after",
            "depends on",
            "immediate predecessor",
            "dependencies",
        ),
        "successors": ("successor", "before"),
        "resource": (),
        "renewable": (),
    },
    numbers={"duration": ("days", "hours", "time"), "capacity": ("available", "limit")},
    parse=_parse,
)
