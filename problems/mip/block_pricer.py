"""A user's function that prices one block of a model."""

from collections.abc import Callable, Iterable
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from pyscipopt import Variable

from bnp import InputError
from bnp.scip.linear import LinearModel
from pricers.jit import Ints
from problems.mip.arrays import entries, spans
from problems.mip.stated import MASTER


@dataclass(frozen=True, eq=False)
class BlockPricer:
    """Minimises a linear cost over one block of a `MIP`.

    The block's rows are those of the model that hold only its variables.
    """

    variables: Iterable[Any]
    """The block's variables, or their names. A matrix of them is read row by row."""
    function: Callable[..., float]
    """`function(data, cost, lower, upper, point)` fills `point` with the block's cheapest solution
    within the bounds, and returns its cost, or `math.inf` if there is none. The arrays are float64,
    in the order of `variables`, and `point` starts as zeros. It is plain Python or `numba.njit`."""
    data: Any = None
    _: KW_ONLY
    losses: Callable[..., object] | None = None
    """`losses(data, cost, lower, upper, point, down, up)` saves calls of `function`. Given a
    cheapest `point`, it sets `down[j]` to at most the extra cost of any solution whose variable j
    is below `point[j]`, and `up[j]` likewise. Both start as zeros."""
    unstated_rules: bool = False
    """Whether `function` also enforces rules that the model does not state."""
    check: bool = False
    """The checking mode: compare each answer with SCIP's on the block's rows."""

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise InputError(f"function: expected a function, found {self.function!r:.60}")
        if self.losses is not None and not callable(self.losses):
            raise InputError(f"losses: expected a function, found {self.losses!r:.60}")
        object.__setattr__(self, "variables", tuple(_names(self.variables)))
        if not self.variables:
            raise InputError("variables: a block needs at least one")


def _names(given: Any) -> Iterable[str]:
    if isinstance(given, str | Variable) or not isinstance(given, Iterable):
        raise InputError(f"variables: expected a list of variables, found {given!r:.60}")
    if isinstance(given, set | frozenset):
        raise InputError("variables: a set has no order, which the function needs; give a list")
    if isinstance(given, dict):
        given = given.values()
    for each in given.flat if isinstance(given, np.ndarray) else given:
        if isinstance(each, str | Variable):
            yield getattr(each, "name", each)
        elif isinstance(each, list | tuple | np.ndarray):
            yield from _names(each)
        else:
            raise InputError(f"variables: expected a variable or its name, found {each!r:.60}")


def checked_pricers(model: LinearModel, given: Any) -> tuple[BlockPricer, ...]:
    if not isinstance(given, Iterable):
        raise InputError(f"pricers: expected a list of BlockPricer, found {given!r:.60}")
    owner: dict[str, int] = {}
    for number, pricer in enumerate(pricers := tuple(given)):
        if not isinstance(pricer, BlockPricer):
            raise InputError(f"pricers[{number}]: expected a BlockPricer, found {pricer!r:.60}")
        for name in pricer.variables:
            if name not in model.positions:
                raise InputError(f"pricers[{number}]: the model has no variable {name!r:.80}")
            if name in owner:
                place = (
                    "listed twice" if owner[name] == number else f"in pricers[{owner[name]}] too"
                )
                raise InputError(f"pricers[{number}]: the variable {name!r} is {place}")
            owner[name] = number
    return pricers


def positions(model: LinearModel, pricer: BlockPricer) -> Ints:
    return np.array([model.positions[name] for name in pricer.variables], dtype=np.int64)


def priced_blocks(
    model: LinearModel, pricers: tuple[BlockPricer, ...], stated: Ints | None
) -> Ints:
    """Return the block of each constraint. Stated blocks of other variables follow the pricers'.

    If some constraints of a pricer's block are stated, its others are linking rows.
    """
    owner = np.full(len(model.cost), MASTER)
    for number, pricer in enumerate(pricers):
        owner[positions(model, pricer)] = number
    row, column, _ = entries(model.matrix)
    first, last = spans(row, owner[column], len(model.least))
    block = np.where(first == last, first, MASTER).astype(np.int64)
    if stated is None:
        return block
    for k in np.flatnonzero((stated != MASTER) & (first < last)):
        raise InputError(
            f"decomposition: the constraint {model.constraints[k]!r} is in a block, but it links "
            f"the variables of pricers[{int(last[k])}] to others"
        )
    block[(stated == MASTER) & np.isin(block, block[stated != MASTER])] = MASTER
    return np.where((block == MASTER) & (stated != MASTER), len(pricers) + stated, block)
