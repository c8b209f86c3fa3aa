"""What the rules share: measures of where an LP solution is fractional."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from bnp import Decision, Relaxation

Children = list[list[Decision]]
_Rule = TypeVar("_Rule", bound=Callable[[Relaxation], Children])

# Below SCIP's integrality tolerance of 1e-6, so that an LP it finds fractional can be split.
FRACTIONAL = 5e-7


def assigning(rule: _Rule) -> _Rule:
    """Mark a rule that needs every row to be an item, and a pricer that honours `Forbid`."""
    vars(rule)["assigns_items"] = True
    return rule


def distance_to_whole(values: NDArray[np.float64]) -> NDArray[np.float64]:
    return abs(values - values.round())


def spreads(relaxation: Relaxation) -> NDArray[np.float64]:
    """Return how evenly each item is spread over several blocks: 0 if it lies in only one."""
    shares = relaxation.shares
    is_spread = (shares > FRACTIONAL).sum(axis=0) > 1
    return np.where(is_spread, (shares * (1 - shares)).sum(axis=0).clip(min=FRACTIONAL), 0.0)


def shared_items(relaxation: Relaxation) -> list[int]:
    """Return the items that are spread over several blocks, the most evenly spread first."""
    spread = spreads(relaxation)
    return list(np.argsort(-spread, kind="stable")[: np.count_nonzero(spread)].tolist())


def halve_blocks(
    relaxation: Relaxation, item: int, blocks: list[int]
) -> tuple[list[int], list[int]]:
    """Split blocks in two, with even shares of the item and even numbers. The larger is first."""
    share = relaxation.shares[:, item]
    halves: tuple[list[int], list[int]] = ([], [])
    totals = [0.0, 0.0]
    for block in sorted(blocks, key=lambda block: -share[block]):
        if share[block] > FRACTIONAL:
            side = int(totals[1] < totals[0])
        else:
            side = int(len(halves[1]) < len(halves[0]))
        halves[side].append(block)
        totals[side] += share[block]
    return halves if totals[0] >= totals[1] else (halves[1], halves[0])


def allowed_blocks(relaxation: Relaxation, item: int) -> list[int]:
    node = relaxation.node
    return np.flatnonzero(~node.forbidden[:, item] & ~node.closed).tolist()


def pair_sums(has: NDArray[np.bool_], values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Add up the values of the columns that have both of two features, given [column, feature].

    Columns are short, so listing their pairs beats a matrix product, which would also use threads.
    """
    owner, feature = has.nonzero()
    count, lengths = has.shape[1], has.sum(axis=1)
    partners = lengths[owner]
    entry = np.repeat(np.arange(len(owner)), partners)
    offset = (np.cumsum(lengths) - lengths)[owner] - (np.cumsum(partners) - partners)
    pair = feature[entry] * count + feature[np.arange(len(entry)) + offset[entry]]
    sums = np.bincount(pair, values[owner[entry]], count * count)
    return sums.astype(np.float64).reshape(count, count)
