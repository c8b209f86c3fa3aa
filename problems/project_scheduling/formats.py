"""PSPLIB's .mm and .sm files (Kolisch and Sprecher, 1997). Jobs count from 1."""

import re
import tempfile
from pathlib import Path
from typing import Any

import psplib

from bnp.inputs import Source

_Lines = list[tuple[int, list[str]]]
_TITLES = ("PRECEDENCE RELATIONS", "REQUESTS/DURATIONS", "AVAILABILITIES")


def read_psplib(source: Source) -> list[dict[str, Any]]:
    with tempfile.TemporaryDirectory() as folder:  # the package reads only from a path
        (path := Path(folder, "project.mm")).write_text(_checked_text(source), encoding="ascii")
        project = psplib.parse_psplib(path)
    jobs = project.activities
    fields = {
        "duration": [[mode.duration for mode in job.modes] for job in jobs],
        "demand": [[mode.demands for mode in job.modes] for job in jobs],
        "successors": [job.successors for job in jobs],
        "capacity": [resource.capacity for resource in project.resources],
        "renewable": [resource.renewable for resource in project.resources],
    }
    return [fields]


def _checked_text(source: Source) -> str:
    """Return the three tables, once their counts agree. The package would not notice if not."""
    links, modes, supply = (_table(source, title) for title in _TITLES)
    kinds = re.findall("[A-Za-z]+", " ".join(supply[0][1]))
    if not kinds or set(kinds) - {"R", "N"}:
        raise source.error(supply[0][0], "expected the resources, each R or N with its number")
    link_rows, mode_rows, supply_rows = (_rows(source, table) for table in (links, modes, supply))
    if [len(row) for _, row in supply_rows] != [len(kinds)]:
        raise source.error(supply[-1][0], f"expected one line of {len(kinds)} capacities")
    unread = iter(mode_rows)
    for job, (line, row) in enumerate(link_rows, start=1):
        if len(row) < 3 or row[0] != job or len(row) != 3 + row[2]:
            message = f"expected job {job}, its numbers of modes and successors, and the successors"
            raise source.error(line, message)
        for later in [later for later in row[3:] if not 1 <= later <= len(link_rows)][:1]:
            raise source.error(line, f"unknown job {later}; jobs are 1 to {len(link_rows)}")
        for mode in range(1, row[1] + 1):
            line, found = next(unread, (modes[-1][0], []))
            start = found[: -1 - len(kinds)]  # only a later mode may leave out the job's number
            if start != [job, mode] and (start != [mode] or mode == 1):
                message = f"expected mode {mode} of job {job}: a duration and {len(kinds)} demands"
                raise source.error(line, message)
    for line, _ in unread:
        raise source.error(line, "more modes than the jobs have")
    heads = ("jobs", "modes\n-", " ".join(kinds))
    return "".join(
        "\n".join([title, head, *(" ".join(map(str, row)) for _, row in rows), "*\n"])
        for title, head, rows in zip(
            _TITLES, heads, (link_rows, mode_rows, supply_rows), strict=True
        )
    )


def _table(source: Source, title: str) -> _Lines:
    """Return the lines between a title and the next line of stars."""
    lines = source.lines()
    titled = [k for k, (_, words) in enumerate(lines) if title in " ".join(words).upper()]
    if not titled:
        raise source.error(lines[-1][0], f"the file ends without the table {title}")
    if len(titled) > 1:
        raise source.error(lines[titled[1]][0], f"a second table {title}")
    for end in range(titled[0] + 2, len(lines)):
        if lines[end][1][0].startswith("*"):
            return lines[titled[0] + 1 : end]
    raise source.error(
        lines[-1][0], f"the file ends in the table {title}, before its line of stars"
    )


def _rows(source: Source, table: _Lines) -> list[tuple[int, list[int]]]:
    """Return the numbers under a table's heading."""
    rows = []
    for line, words in table[1:]:
        if not words[0].startswith("--"):
            numbers = source.numbers([(line, words)])
            rows.append((line, [numbers.whole("each entry") for _ in words]))
    return rows
