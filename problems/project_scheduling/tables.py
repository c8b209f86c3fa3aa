"""A project as two tables: a row for each job and mode, and a row for each resource."""

import re
from collections.abc import Iterator, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from bnp.inputs import Table, TableLayout
from problems._shared.register import Register


def _parse(tables: Sequence[Table], options: Mapping[str, Any]) -> dict[str, Any]:
    modes = next((table for table in tables if "duration" in table), tables[0])
    supply = next((t for t in tables if t is not modes and "capacity" in t), None)
    jobs, resources = Register("job"), Register("resource")
    job = jobs.numbers(modes, "job").tolist()
    jobs.is_listed = True
    fields: dict[str, Any] = {"capacity": [], "renewable": []}
    if supply is not None:
        resources.enrol(supply, supply.names("resource", "job") or supply.texts("resource"))
        fields["capacity"] = supply.numbers("capacity", least=0, whole=True)
        fields["renewable"] = supply.answers("renewable", blank=True)
        if "renewable" in supply:
            supply.texts("renewable")  # refuses an empty cell
    duration = modes.numbers("duration", least=0, whole=True)
    demand = np.zeros((len(modes), len(resources)))
    for column, name in enumerate(resources.names):
        demand[:, column] = modes.numbers_under(name, least=0, whole=True, blank=0)
    rows: list[list[int]] = [[] for _ in jobs.names]
    for row, owner in enumerate(job):
        rows[owner].append(row)
    labels = modes.texts("mode", blank=True) if "mode" in modes else [""] * len(modes)
    for own in rows:
        for position, row in enumerate(own, start=1):
            if labels[row].isdigit() and labels[row] != str(position):
                modes.note(row, "the numbers of modes have no effect: they count by their order")
                labels = [""] * len(modes)
    successors: list[set[int]] = [set() for _ in rows]
    for row, other in _references(modes, "successors", jobs):
        successors[job[row]].add(other)
    for row, other in _references(modes, "predecessors", jobs):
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


def _references(table: Table, field: str, jobs: Register) -> Iterator[tuple[int, int]]:
    """Yield each row with each job that its cell lists, between commas or semicolons."""
    for row, cell in enumerate(table.texts(field, blank=True) if field in table else ()):
        for name in [cell] if cell in jobs else map(str.strip, re.split("[,;]", cell)):
            if name in jobs or name not in ("", "-"):
                yield row, jobs.number(name, table, row)


LAYOUT = TableLayout(
    texts={
        "job": ("task", "activity", "name", "id"),
        "mode": (),
        "predecessors": ("predecessor", "after", "depends on"),
        "successors": ("successor", "before"),
        "resource": (),
        "renewable": (),
    },
    numbers={"duration": ("days", "hours", "time"), "capacity": ("available", "limit")},
    parse=_parse,
)
