"""Assignment as tables: a row for each task, agent and level, or a matrix for each field."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from bnp.inputs import Matrix, Table, TableLayout, check_size
from problems._shared.matrices import read_matrix
from problems._shared.register import Register, refuse_repeats
from problems._shared.resource_columns import ResourceColumn, resource_columns
from problems._shared.shortfall import listed

Fields = dict[str, Any]

_MOST = ("max hours", "max load", "max weight", "max tasks", "weight capacity")


class _Roster:
    """Gathers the agents, the tasks, the costs and the weights from tables in any order."""

    def __init__(self, tables: Sequence[Table], options: Mapping[str, Any]) -> None:
        self._tables, self._options = tables, options
        self._agents, self._tasks, self._levels = map(Register, ("agent", "task", "level"))

    def fields(self) -> Fields:
        tables, agents, tasks = self._tables, self._agents, self._tasks
        of_tasks = sorted((t for t in tables if "task" in t), key=lambda t: "agent" not in t)
        choices = next((t for t in of_tasks if "agent" in t or _objective(t) in t), None)
        beside = ("capacity", "penalty", "optional")
        matrices = [] if choices else Matrix.find(tables, ("task", "agent"), beside)
        lists = [table for table in tables if all(table is not each.table for each in matrices)]
        choices = None if matrices else choices or (of_tasks or tables)[0]
        self._list([table for table in lists if table is not choices])
        fields = self._from_rows(choices) if choices else self._from_matrices(matrices)
        for table in lists:
            if "capacity" in table and ("agent" in table or "task" not in table):
                agents.note_column(table, "capacity", _agents_of(table), least=0)
        if agents.has("capacity"):
            fields["capacity"] = agents.values("capacity", math.inf)
        if tasks.has("weight"):
            if "weight" in fields:
                raise tables[0].error(None, "there are weights for the tasks, and for pairs too")
            weight = tasks.values("weight").reshape(-1, *[1] * bool(len(self._levels)))
            fields["weight"] = np.broadcast_to(weight, fields["cost"].shape)
        if "weight" not in fields and any(table.unit("capacity") for table in tables):
            tables[0].note(None, "there are no weights, so a capacity is a number of tasks")
        named = {"agent": agents.names, "task": tasks.names, "level": self._levels.names or None}
        return fields | self._optional_tasks() | {"names": named}

    def _list(self, tables: list[Table]) -> None:
        """Enter the tables with a row for each agent, or for each task."""
        for table in tables:
            if "task" in table and "agent" not in table:
                self._tasks.enrol(table, names := table.texts("task"))
                self._tasks.note_column(table, "weight", names, least=0)
                self._note_optional(table, enumerate(names))
            elif "task" not in table and ("capacity" in table or "agent" in table):
                self._agents.enrol(table, _agents_of(table))

    def _from_matrices(self, matrices: list[Matrix]) -> Fields:
        """Read a matrix of costs or profits and any of weights, which their titles tell apart."""
        agents, tasks, entries = self._agents, self._tasks, {}
        if "resources" in self._options:
            raise matrices[0].table.error(None, "--resources names columns, so it needs rows")
        for matrix in matrices:
            field = matrix.field_among(("cost", "profit", "weight"))
            if field is None and len(matrices) == 1:
                field = "profit" if self._options.get("maximize") else "cost"
                if field == "cost":
                    cure = "call it Cost or Profit, in a title above it or in its file's name"
                    matrix.table.note(None, f"the matrix is read as costs, and minimised; {cure}")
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
            if all(name in tasks for name in matrix.rows):
                self._note_optional(matrix.table, zip(matrix.places, matrix.rows, strict=True))
        table = matrices[-1].table
        if entries.keys() == {"weight"}:  # as when jobs are to take the least time in all
            table.note(None, "the only matrix is read as the costs, and each task counts as one")
            entries = {"cost": entries["weight"]}
        objective = "cost" if "cost" in entries else "profit"
        if entries.keys() - {"weight"} != {objective}:
            raise table.error(None, "expected one matrix of costs or profits, and not both")
        what, shape = f"{table.title}: the costs of all agents and tasks", (len(tasks), len(agents))
        spread = {field: each.spread(what, shape).T for field, each in entries.items()}
        fields = {"cost": (cost := spread[objective]), "maximize": objective == "profit"}
        if "weight" not in spread:
            return fields
        for agent, task in np.argwhere(np.isinf(cost) != np.isinf(spread["weight"]))[:1].tolist():
            pair = f"{tasks.names[task]!r} and {agents.names[agent]!r}"
            message = f"expected both a {objective} and a weight for {pair}, or neither"
            raise table.error(None, message)
        unit = max(matrix.table.unit("weight") for matrix in matrices)
        word = max(matrix.word_for("weight") for matrix in matrices) or "weight"
        headings = {"weight": f"{word} ({unit})" if unit else word}
        return fields | {"weight": spread["weight"], "headings": headings}

    def _from_rows(self, choices: Table) -> Fields:
        """A row with neither a cost nor weights is forbidden, like one that is absent."""
        columns = resource_columns(choices, self._tables, self._options, blank=math.inf)
        objective, spread = _objective(choices), self._spreader(choices)
        cost = choices.numbers(objective, blank=math.inf if objective in choices else None)
        weights = {column.name: column.weight for column in columns}
        if "weight" in choices:
            weights["weight"] = choices.numbers("weight", least=0, blank=math.inf)
        for name, weight in weights.items():
            for row in np.flatnonzero(np.isinf(cost) != np.isinf(weight))[:1].tolist():
                raise choices.error(row, f"expected both a {objective} and a {name}, or neither")
        self._note_optional(choices, enumerate(choices.texts("task")))
        fields: Fields = {"cost": spread(cost), "maximize": objective == "profit"}
        if "weight" in weights:
            fields["weight"] = spread(weights["weight"])
        for column in columns:
            field = self._note_capacities(column)
            if column.name != "weight":
                resource = {"name": column.name, "weight": spread(column.weight)}
                resource["capacity"] = self._agents.values(field, math.inf)
                fields.setdefault("resources", []).append(resource)
        return fields | {"headings": {column.name: column.heading for column in columns}}

    def _spreader(self, choices: Table) -> Callable[[np.ndarray], np.ndarray]:
        """Return what turns a column into [agent][task][level]. Without agents it is for all."""
        is_for_all = "agent" not in choices and self._agents.is_listed
        registers = [self._agents, self._tasks, *[self._levels] * ("level" in choices)]
        keys = [each.numbers(choices, each.kind) for each in registers[is_for_all:]]
        kinds = ["task", *["agent"] * (not is_for_all), *["level"] * ("level" in choices)]
        refuse_repeats(choices, listed(kinds), *keys)
        shape = list(map(len, registers))
        check_size(f"{choices.title}: the costs of all agents and tasks", math.prod(shape))

        def spread(column: np.ndarray) -> np.ndarray:
            values = np.full(shape, math.inf)
            for part in values if is_for_all else [values]:
                part[*keys] = column
            return values

        return spread

    def _note_capacities(self, column: ResourceColumn) -> str:
        """Return the field under which the register of agents now has them."""
        agents, table = self._agents, column.table
        field = "capacity" if column.name == "weight" else f"capacity for {column.name}"
        owners = None if "task" in table and "agent" not in table else _agents_of(table)
        for row, capacity in enumerate(column.capacity.tolist()):
            for name in agents.names if owners is None else [owners[row]]:
                agents.note(field, name, capacity, table, row)
        return field

    def _note_optional(self, table: Table, rows: Iterable[tuple[int, str]]) -> None:
        """Keep what a table says of leaving out tasks, given some rows and their tasks."""
        columns = {"penalty": table.numbers("penalty", blank=math.nan)}
        if "optional" in table:
            is_blank = [not text for text in table.texts("optional", blank=True)]
            columns["optional"] = np.where(is_blank, math.nan, table.answers("optional"))
        for row, name in rows if "penalty" in table or "optional" in table else ():
            for field, column in columns.items():
                self._tasks.note(field, name, column[row], table, row)

    def _optional_tasks(self) -> Fields:
        """A task with a penalty may be left out, unless it is said not to be optional."""
        penalty, stated = (self._tasks.given(field) for field in ("penalty", "optional"))
        optional = np.where(np.isnan(stated), ~np.isnan(penalty), stated == 1)
        table = self._tables[0]
        if self._options.get("optional") and (stated == 0).any():
            raise table.error(None, "--optional is for all tasks, but some are marked as not so")
        for task in np.flatnonzero(~optional & (abs(penalty) > 0))[:1].tolist():
            name = self._tasks.names[task]
            table.note(None, f"the task {name!r} is not optional, so its penalty has no effect")
        if not optional.any():
            return {}
        priced = {"penalty": np.nan_to_num(penalty)} if self._tasks.has("penalty") else {}
        return {"optional": optional.tolist(), **priced}


def _objective(table: Table) -> str:
    return "profit" if "profit" in table and "cost" not in table else "cost"


def _agents_of(table: Table) -> list[str]:
    return table.texts("agent") if "task" in table else table.names("agent") or table.texts("agent")


LAYOUT = TableLayout(
    texts={
        "task": ("job", "order", "item"),
        "agent": ("machine", "worker", "person", "employee", "resource", "knapsack", "truck"),
        "level": ("mode", "speed"),
        "optional": ("may be left out",),
    },
    numbers={
        "cost": ("price",),
        "profit": ("value", "benefit"),
        "weight": ("hours", "time", "duration", "load", "size"),
        "capacity": ("available", "hours available", "available hours", "limit", *_MOST),
        "penalty": (),
    },
    parse=lambda tables, options: _Roster(tables, options).fields(),
    same_unit=[("weight", "capacity")],
    has_matrices=True,
)
