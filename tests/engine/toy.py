"""A master over an explicit list of columns, small enough for brute force."""

import itertools
import math
from dataclasses import dataclass, field

import numpy as np

import bnp
import branching


@dataclass(frozen=True)
class Uses(bnp.Row):
    """How often one column is used. Branching on this is complete for any master."""

    column: bnp.Column

    def coefficients(self, columns):
        return np.array([float(column == self.column) for column in columns])


def column_rule(relaxation):
    for column, value in zip(relaxation.columns, relaxation.values, strict=True):
        if abs(value - round(value)) > 5e-7:
            return [[Uses(column, lower=math.ceil(value))], [Uses(column, upper=math.floor(value))]]
    return []


@dataclass(frozen=True, eq=False)
class Toy(bnp.Problem):
    name = "toy"

    rows: list
    blocks: list
    columns: list
    rules: tuple = (branching.block_usage, column_rule)
    parts: dict = field(default_factory=dict)
    switches: dict = field(default_factory=dict)

    @property
    def cost_step(self):
        return bnp.inputs.common_step([column.cost for column in self.columns])

    def evaluate(self, solution):
        used = [self.columns[index] for index in solution["columns"]]
        activity = bnp.Columns(len(self.rows), used).activity(np.ones(len(used)))
        uses = [sum(c.block == block for c in used) for block in range(len(self.blocks))]
        limits = zip([*activity, *uses], [*self.rows, *self.blocks], strict=True)
        if not all(lower <= value <= upper for value, (lower, upper) in limits):
            raise bnp.InvalidSolution("a limit is broken")
        return sum(column.cost for column in used)

    def price(self, duals, node):
        columns = bnp.Columns(len(self.rows), self.columns)
        reduced = np.where(node.allows(columns), duals.reduced_costs(columns), math.inf)
        best = {}
        for index in np.argsort(reduced):
            if reduced[index] < 0:
                best.setdefault(columns[index].block, columns[index])
        return bnp.Priced(list(best.values()))

    def build(self, relaxation):
        if (relaxation.values % 1).any():
            return None
        used = zip(relaxation.columns, relaxation.values, strict=True)
        return {"columns": [self.columns.index(c) for c, times in used for _ in range(int(times))]}

    def methods(self):
        parts = {"pricer": self.price, "branching": self.rules, "solution": self.build}
        decomposition = bnp.Decomposition(rows=self.rows, blocks=self.blocks, **parts | self.parts)
        return {"auto": lambda run: bnp.branch_and_price(run, decomposition, **self.switches)}

    def optimum(self):
        choices = []
        for block, (least, most) in enumerate(self.blocks):
            own = [index for index, column in enumerate(self.columns) if column.block == block]
            sizes = range(least, int(min(most, len(self.rows))) + 1)
            choices.append(
                [c for n in sizes for c in itertools.combinations_with_replacement(own, n)]
            )
        costs = []
        for choice in itertools.product(*choices):
            try:
                costs.append(self.evaluate({"columns": [i for part in choice for i in part]}))
            except bnp.InvalidSolution:
                continue
        return min(costs, default=None)


def odd_cycle(size=5, **options):
    """Cover a cycle by its edges or single vertices, at 1 each. The LP gives size / 2."""
    edges = [bnp.Column(cost=1, rows=sorted([i, (i + 1) % size])) for i in range(size)]
    singles = [bnp.Column(cost=1, rows=[i]) for i in range(size)]
    return Toy([(1, 1)] * size, [(0, math.inf)], edges + singles, **options)


def scored(columns, duals, node):
    """Return the columns that the node allows, each with its reduced cost."""
    every = bnp.Columns(node.row_count, columns)
    found = zip(columns, duals.reduced_costs(every), node.allows(every), strict=True)
    return [(column, reduced) for column, reduced, is_allowed in found if is_allowed]


def listed(toy, **changes):
    """Return a toy as a decomposition to solve, whose pricer returns the two best columns."""
    sign = -1 if changes.get("maximize") else 1

    def price(duals, node):
        found = sorted(scored(toy.columns, duals, node), key=lambda pair: sign * pair[1])
        return bnp.Priced([column for column, reduced in found[:2] if sign * reduced < 0])

    parts = {"pricer": price, "branching": toy.rules, "cost_step": toy.cost_step} | changes
    return bnp.Decomposition(rows=toy.rows, blocks=toy.blocks, **parts)
