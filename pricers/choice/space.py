"""The arrays that the multiple-choice knapsack kernels work in. They allocate nothing."""

from typing import NamedTuple

import numpy as np

from pricers.jit import Flags, Floats, Ints
from pricers.records import FLOAT, INT, Records, record_type
from pricers.vectors import LANES

_CORE_OPTION = record_type(
    option=INT,  # its position among the caller's options
    replaces=INT,  # the option of its group that it is measured against, or itself
    group=INT,
    weight=INT,
    first=INT,  # its group's range in the core
    end=INT,
    best=INT,  # the most profitable option in that range
    step=INT,  # how far it moves along a row of the table
    chosen=INT,
    profit=FLOAT,
    change=FLOAT,  # what its step adds to a cell
)
_STAGE = record_type(
    first=INT,  # the group's range in the core
    end=INT,
    pick=INT,  # its option in the linear relaxation
    loss=FLOAT,  # the least that another choice loses against that
)
_STATE = record_type(
    weight=INT,
    link=INT,  # its last change in the trail
    profit=FLOAT,
)
_CHANGE = record_type(
    parent=INT,  # the change before it
    stage=INT,
    pick=INT,
)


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
        core=np.zeros(size, _CORE_OPTION),
        stages=np.zeros(size, _STAGE),
        table=np.empty(cells),
        states=np.zeros((3, states), _STATE),
        trail=np.zeros(8 * states, _CHANGE),
        work=np.zeros(1),
    )
