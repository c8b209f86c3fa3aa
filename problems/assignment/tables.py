"""Assignment as tables: a row for each task, agent and level, and the agents' capacities."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bnp.inputs import Table, TableLayout, check_size
from problems._shared.register import Register, refuse_repeats


def _parse(tables: Sequence[Table], options: Mapping[str, Any]) -> dict[str, Any]:
    choices = next((table for table in tables if "task" in table), tables[0])
    agents, tasks, levels = Register("agent"), Register("task"), Register("level")
    for table in tables:
        if table is not choices and "capacity" in table and "task" not in table:
            names = table.names("agent") or table.texts("agent")
            agents.enrol(table, names)
            agents.note_column(table, "capacity", names, least=0)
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
    fields = {"cost": cost, "weight": weight, "maximize": maximize}
    if agents.has("capacity"):
        fields["capacity"] = agents.values("capacity", math.inf)
    named = {"agent": agents.names, "task": tasks.names, "level": levels.names or None}
    return fields | {"names": named}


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
)
