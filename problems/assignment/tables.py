"""Assignment as tables: a row for each task, agent and level, or a matrix for each field."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bnp.inputs import Matrix, Table, TableLayout, check_size
from problems._shared.matrices import read_matrix
from problems._shared.register import Register, refuse_repeats


def _parse(tables: Sequence[Table], options: Mapping[str, Any]) -> dict[str, Any]:
    agents, tasks, levels = Register("agent"), Register("task"), Register("level")
    has_rows = any("task" in table and "agent" in table for table in tables)
    matrices = [] if has_rows else Matrix.find(tables, ("task", "agent"), ["capacity"])
    lists = [table for table in tables if all(table is not each.table for each in matrices)]
    choices = None if matrices else next((table for table in lists if "task" in table), lists[0])
    for table in lists:
        if table is not choices and "capacity" in table and "task" not in table:
            names = table.names("agent") or table.texts("agent")
            agents.enrol(table, names)
            agents.note_column(table, "capacity", names, least=0)
    if choices is None:
        fields = _from_matrices(matrices, agents, tasks)
    else:
        fields = _from_rows(choices, agents, tasks, levels)
    if agents.has("capacity"):
        fields["capacity"] = agents.values("capacity", math.inf)
    named = {"agent": agents.names, "task": tasks.names, "level": levels.names or None}
    return fields | {"names": named}


def _from_matrices(matrices: list[Matrix], agents: Register, tasks: Register) -> dict[str, Any]:
    """Read a matrix of costs or profits and one of weights, which their titles tell apart."""
    entries = {}
    for matrix in matrices:
        field = matrix.field_among(("cost", "profit", "weight"))
        if field is None or field in entries:
            raise matrix.table.error(
                None,
                "expected one matrix of costs or profits and one of weights; say which this is "
                "by the name of its file or sheet, a title above it, or its corner cell",
            )
        margins = {tasks: {}, agents: {"capacity": 0}}
        least = 0 if field == "weight" else -math.inf
        entries[field] = read_matrix(matrix, field, margins, least=least)
        agents.is_listed = tasks.is_listed = True
    objective, table = "cost" if "cost" in entries else "profit", matrices[-1].table
    if entries.keys() != {objective, "weight"}:
        raise table.error(None, "expected one matrix of costs or profits, and one of weights")
    what, shape = f"{table.title}: the costs of all agents and tasks", (len(tasks), len(agents))
    cost, weight = (entries[field].spread(what, shape).T for field in (objective, "weight"))
    for agent, task in np.argwhere(np.isinf(cost) != np.isinf(weight))[:1].tolist():
        pair = f"{tasks.names[task]!r} and {agents.names[agent]!r}"
        raise table.error(None, f"expected both a {objective} and a weight for {pair}, or neither")
    return {"cost": cost, "weight": weight, "maximize": objective == "profit"}


def _from_rows(
    choices: Table, agents: Register, tasks: Register, levels: Register
) -> dict[str, Any]:
    keys = [agents.numbers(choices, "agent"), tasks.numbers(choices, "task")]
    shape = [len(agents), len(tasks)]
    if "level" in choices:
        keys.append(levels.numbers(choices, "level"))
        shape.append(len(levels))
    refuse_repeats(choices, "task, agent and level" if len(levels) else "task and agent", *keys)
    check_size(f"{choices.title}: the costs of all agents and tasks", math.prod(shape))
    maximize = "profit" in choices and "cost" not in choices
    cost, weight = np.full(shape, math.inf), np.full(shape, math.inf)
    cost[*keys], weight[*keys] = _entries(choices, "profit" if maximize else "cost")
    agents.note_column(choices, "capacity", choices.texts("agent"), least=0)
    return {"cost": cost, "weight": weight, "maximize": maximize}


def _entries(table: Table, objective: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the costs and weights. A row with neither is forbidden, like one that is absent."""
    for field in (objective, "weight"):
        if field not in table:
            table.numbers(field)  # reports the missing column
    cost = table.numbers(objective, blank=math.inf)
    weight = table.numbers("weight", least=0, blank=math.inf)
    for row in np.flatnonzero(np.isinf(cost) != np.isinf(weight))[:1].tolist():
        raise table.error(row, f"expected both a {objective} and a weight, or neither")
    return cost, weight


LAYOUT = TableLayout(
    texts={
        "task": ("job", "order", "item"),
        "agent": ("machine", "worker", "person", "employee", "resource"),
        "level": ("mode", "speed"),
    },
    numbers={
        "cost": ("price",),
        "profit": ("value", "benefit"),
        "weight": ("hours", "time", "duration", "load", "size"),
        "capacity": ("available", "hours available", "available hours", "limit"),
    },
    parse=_parse,
    same_unit=[("weight", "capacity")],
    has_matrices=True,
)
