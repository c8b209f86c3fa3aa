"""The Dantzig-Wolfe master of a structure: its columns, and the way back to the variables.

Each block of the structure is one of the engine's, used once for each copy. A master-only
variable starts from its value nearest to 0, and has a block of one column for each way in which
it can move. A last block holds the constant.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from bnp import Column, Columns, Relaxation, Run, Solution
from branching.fractions import distance_to_whole
from pricers.jit import Floats
from problems._shared.sub_mip import TOLERANCE
from problems.mip.arrays import checked, cleaned
from problems.mip.blocks import Block, Structure
from problems.mip.decisions import points_of


class Master:
    def __init__(self, structure: Structure, run: Run) -> None:
        self._run = run
        self.structure, model, alone = structure, structure.model, structure.master_only
        self.start = np.zeros(len(model.cost))
        self.start[alone] = np.clip(0.0, model.lower[alone], model.upper[alone])
        rows, supplied = structure.linking_rows, self.start @ structure.linking
        sides = (structure.linking_scale * side[rows] for side in (model.least, model.most))
        self.rows = list(zip(*(side - supplied for side in sides), strict=True))
        room = np.append((model.upper - self.start)[alone], (self.start - model.lower)[alone])
        self._mover = np.tile(alone, 2)[room > 0]
        self._direction = np.repeat([1.0, -1.0], len(alone))[room > 0]
        self._first_move = len(structure.blocks)
        self.blocks = [(float(len(block.copies)),) * 2 for block in structure.blocks]
        self.blocks += [(0.0, most) for most in room[room > 0].tolist()]
        self.first_constant = len(self.blocks)
        columns = [self._move(number) for number in range(len(self._mover))]
        if (constant := model.offset + float(model.cost @ self.start)) or not self.blocks:
            columns.append(Column(cost=constant, rows=(), block=len(self.blocks)))
            self.blocks.append((1.0, 1.0))
        self.lone_columns = Columns(len(rows), columns)
        """The one column of each block after those of the structure."""

    def column(self, number: int, point: Floats) -> Column:
        block = self.structure.blocks[number]
        supply = block.supply(point)
        rows = supply.nonzero()[0]
        return Column(
            cost=float(block.linear.cost @ point),
            rows=tuple(rows.tolist()),
            coefficients=tuple(supply[rows].tolist()),
            block=number,
            payload=point.tobytes(),
        )

    def columns_of(self, solution: Solution) -> list[Column]:
        values = self.structure.model.values(solution) + 0.0
        blocks = enumerate(self.structure.blocks)
        return [self.column(k, point) for k, block in blocks for point in values[block.copies]]

    def moves(self, relaxation: Relaxation) -> Floats:
        """Return how far each variable of the model has moved, if it is master-only."""
        usage = relaxation.usage[self._first_move : self._first_move + len(self._mover)]
        return np.bincount(self._mover, self._direction * usage, len(self.start)).astype(float)

    def blocks_of(self, variable: int) -> tuple[int, ...]:
        return tuple((self._first_move + np.flatnonzero(self._mover == variable)).tolist())

    def copies_of(self, move: int) -> Iterator[tuple[int, int, float]]:
        """If a block moves a linking variable, yield each copy's block and place, and its start."""
        if move >= self._first_move:
            variable, origin = self._mover[move - self._first_move], self.structure.origin
            for number, block in enumerate(self.structure.blocks):
                for copy in np.flatnonzero(origin[block.copies[0]] == variable).tolist():
                    yield number, copy, float(self.start[variable])

    def solution(self, relaxation: Relaxation) -> Solution | None:
        """Return the solution that an LP's columns add up to, if they do."""
        model = self.structure.model
        values = self.start + self.moves(relaxation)
        for number, block in enumerate(self.structure.blocks):
            inside, points = points_of(relaxation.columns, [number])
            if (dealt := _deal(block, points, relaxation.values[inside])) is None:
                return None
            values[block.copies] = dealt
        values = values[self.structure.origin]
        if (distance_to_whole(values[model.integer]) > TOLERANCE).any():
            return None
        values = cleaned(values.clip(model.lower, model.upper), model.integer)
        is_allowed = self.structure.rejected_variable(values) is None
        return checked(self._run, model, values) if is_allowed else None

    def solutions(self, relaxation: Relaxation) -> Iterable[Solution]:
        """The variables may be whole although the columns' values are not."""
        return [] if (solution := self.solution(relaxation)) is None else [solution]

    def _move(self, number: int) -> Column:
        variable, direction = self._mover[number], self._direction[number]
        linking = self.structure.linking
        span = slice(*linking.indptr[variable : variable + 2])
        return Column(
            cost=float(direction * self.structure.model.cost[variable]),
            rows=linking.indices[span],
            coefficients=direction * linking.data[span],
            block=self._first_move + number,
            payload=direction.tobytes(),
        )


def _deal(block: Block, points: Floats, uses: Floats) -> Floats | None:
    """Return a point for each copy. Columns that agree in their integer variables are blended."""
    if not len(uses):
        return None
    if len(block.copies) == 1:
        return np.asarray(uses @ points)[None]
    kind = np.unique(points * block.linear.integer, axis=0, return_inverse=True)[1].ravel()
    totals = np.bincount(kind, uses).astype(float)
    if (distance_to_whole(totals) > TOLERANCE).any() or totals.round().sum() != len(block.copies):
        return None
    blends = np.zeros((len(totals), points.shape[1]))
    np.add.at(blends, kind, points * (uses / totals[kind])[:, None])
    return np.repeat(blends, totals.round().astype(np.int64), axis=0)
