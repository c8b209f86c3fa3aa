"""The arrays that the multiple-choice knapsack kernels work in. They allocate nothing."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pricers.jit import Flags, Floats, Ints
from pricers.vectors import LANES

Records = NDArray[Any]


def records(shape: int | tuple[int, ...], ints: str = "", floats: str = "") -> Records:
    """Return zeroed records with the named fields."""
    return np.zeros(shape, dtype=_record_type(ints, floats))


@cache
def _record_type(ints: str, floats: str) -> np.dtype:
    fields = [(name, "i8") for name in ints.split()] + [(name, "f8") for name in floats.split()]
    return np.dtype(fields, align=True)


class ChoiceSpace(NamedTuple):
    """The caller lists options by group in the first three arrays, and reads the next three."""

    group: Ints
    profit: Floats
    weight: Ints
    taken: Flags
    loss_in: Floats
    """For each option, at least how much profit is lost by insisting on it."""
    loss_out: Floats
    """The same for taking nothing from its group."""
    core: Records
    """The options still in doubt, relative to the lightest such option of their group."""
    stages: Records
    """The groups of the core, for the lists of states."""
    table: Floats
    states: Records
    trail: Records
    work: Floats
    """One number: nominal nanoseconds spent."""


def choice_space(options: int, cells: int = 2**21, states: int = 2**14) -> ChoiceSpace:
    """Return room for some options. Tables with more cells give way to lists of states."""
    size = options + LANES
    return ChoiceSpace(
        group=np.zeros(size, dtype=np.int64),
        profit=np.zeros(size),
        weight=np.zeros(size, dtype=np.int64),
        taken=np.zeros(size, dtype=bool),
        loss_in=np.zeros(size),
        loss_out=np.zeros(size),
        core=records(
            size, "option replaces group weight first end best step chosen", "profit change"
        ),
        stages=records(size, "first end pick", "loss"),
        table=np.empty(cells),
        states=records((3, states), "weight link", "profit"),
        trail=records(8 * states, "parent stage pick"),
        work=np.zeros(1),
    )
