"""Branching that is complete for any blocks, merged ones included."""

import math
from collections import deque
from collections.abc import Iterator
from functools import partial

import numpy as np

from bnp import Candidates, Decision, Relaxation
from branching.fractions import FRACTIONAL, Children, distance_to_whole
from pricers.jit import Flags, Floats
from problems.mip.arrays import entries
from problems.mip.blocks import Block
from problems.mip.decisions import Bound, Partition, Path, Region, Split, Total, points_of
from problems.mip.master import Master

_PER_BLOCK = 4  # candidates for strong branching
_CLOSE = 0.3  # of the best score


class Rules:
    def __init__(self, master: Master) -> None:
        self._master, self._blocks = master, master.structure.blocks
        self._priority = [_priority(block) for block in self._blocks]

    def on_variables(self, relaxation: Relaxation) -> Children:
        """Round a variable, or its sum over merged blocks. Pricing keeps its form."""
        candidates = sorted(self._candidates(relaxation), reverse=True)
        # A far lower score means a variable that matters less, whatever a trial would say.
        kept = [each[1:] for each in candidates if each[0] >= _CLOSE * candidates[0][0]]
        return Candidates(self._rounded(*each) for each in kept)

    def _rounded(self, block: tuple[int, ...], variable: int, value: float) -> Children:
        below = math.floor(value)
        is_single = block[0] < len(self._blocks) and len(self._blocks[block[0]].copies) == 1
        limit = partial(Bound, block[0], variable) if is_single else partial(Total, block, variable)
        sides: list[list[Decision]] = [[limit(lower=below + 1)], [limit(upper=below)]]
        for number, copy, start in self._master.copies_of(block[0]):
            sides[0].append(Bound(number, copy, start + below + 1))
            sides[1].append(Bound(number, copy, upper=start + below))
        return sides if value - below >= 0.5 else sides[::-1]

    def on_regions(self, relaxation: Relaxation) -> Children:
        """Round the number of copies whose solution lies in some box (Vanderbeck, 2011)."""
        for number, block in enumerate(self._blocks):
            # Whole values that are a blend of columns meet the block's rows, but not other rules.
            if len(block.copies) == 1 and not block.has_unstated_rules:
                continue
            inside, points = points_of(relaxation.columns, [number])
            if not len(inside):
                continue
            whole, kind = np.unique(points * block.linear.integer, axis=0, return_inverse=True)
            uses = np.bincount(kind.ravel(), relaxation.values[inside]).astype(float)
            if found := _fractional_region(whole, uses, Partition(relaxation.node, number)):
                path, below = found[0], math.floor(found[1])
                return [
                    [Region(number, path, lower=below + 1)],
                    [Region(number, path, upper=below)],
                ]
        return []

    def _candidates(
        self, relaxation: Relaxation
    ) -> Iterator[tuple[float, tuple[int, ...], int, float]]:
        """Yield a score, blocks, a variable of theirs and its fractional value."""
        for number, priority in enumerate(self._priority):
            inside, points = points_of(relaxation.columns, [number])
            if len(inside):
                values = relaxation.values[inside] @ points
                distance = distance_to_whole(values)
                score = priority * distance * (distance > FRACTIONAL)
                for best in np.argsort(-score, kind="stable")[:_PER_BLOCK].tolist():
                    if score[best] > 0:
                        yield score[best], (number,), best, values[best]
        master = self._master
        moves = master.moves(relaxation)
        distance = distance_to_whole(moves) * master.structure.model.integer
        if distance.max(initial=0.0) > FRACTIONAL:
            best = int(distance.argmax())
            yield math.inf, master.blocks_of(best), 0, moves[best]
        elif disputed := self._disputed(relaxation, moves):
            yield math.inf, master.blocks_of(disputed[0]), 0, disputed[1]

    def _disputed(self, relaxation: Relaxation, moves: Floats) -> tuple[int, float] | None:
        """Return a whole linking variable whose copies mix values around it, and a split.

        One child loses the columns above its value, and the other loses that value.
        """
        origin, spread = self._master.structure.origin, np.zeros(len(moves))
        values = self._master.start + moves.round()
        for number, block in enumerate(self._blocks):
            source = origin[block.copies[0]]
            if (is_copy := (source != block.copies[0]) & block.linear.integer).any():
                inside, points = points_of(relaxation.columns, [number])
                excess = points.reshape(-1, len(source)) - values[source]
                above, below = (relaxation.values[inside] @ (s * excess).clip(0) for s in (1, -1))
                spread[source[is_copy]] += np.minimum(above, below)[is_copy]
        if spread.max(initial=0.0) <= FRACTIONAL:
            return None
        return (best := int(spread.argmax())), round(moves[best]) + 0.25


def _priority(block: Block) -> Floats:
    """Favour a variable that stands against many others in a row, as one that opens a site does."""
    linear = block.linear
    row, column, value = entries(linear.matrix)
    side = 2 * row + (value > 0)
    counts = np.bincount(side, minlength=2 * len(linear.least))
    opposed = np.bincount(column, (counts[side] == 1) * counts[side ^ 1], len(linear.cost))
    # The dual of a sum could send pricing off along an unbounded variable.
    may_branch = np.isfinite(linear.upper - linear.lower) | (len(block.copies) == 1)
    return np.asarray((1.0 + opposed) * (linear.integer & may_branch))


def _fractional_region(
    points: Floats, uses: Floats, partition: Partition
) -> tuple[Path, float] | None:
    """Return a shallowest region with a fractional use, keeping to the splits already made.

    The points differ, so splitting ends at a single one of fractional use, if not before.
    """
    is_fractional = distance_to_whole(uses) > FRACTIONAL
    waiting: deque[tuple[Path, Flags]] = deque([((), np.ones(len(uses), dtype=bool))])
    while waiting:
        path, inside = waiting.popleft()
        if (open_ := inside & is_fractional).sum() < 2:
            continue
        split = partition.splits.get(path) or _best_split(points[open_], uses[open_] % 1)
        for is_above in (True, False):
            side = inside & ((points[:, split[0]] > split[1]) == is_above)
            if distance_to_whole(total := uses[side].sum()) > FRACTIONAL:
                return (*path, (split, is_above)), float(total)
            waiting.append(((*path, (split, is_above)), side))
    return None


def _best_split(points: Floats, fractions: Floats) -> Split:
    """Return the split whose sides are most fractional, or else one with a light upper side."""
    order = np.argsort(points, axis=0, kind="stable")
    ranked = np.take_along_axis(points, order, axis=0)
    above = fractions.sum() - fractions[order].cumsum(axis=0)[:-1]
    score = distance_to_whole(above).round(6) + FRACTIONAL / (1 + above)
    score[ranked[:-1] == ranked[1:]] = -1.0
    rank, variable = np.unravel_index(score.argmax(), score.shape)
    return int(variable), float(ranked[rank, variable])
