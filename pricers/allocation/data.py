"""The arrays of the allocation kernels."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pricers.allocation.pseudo_costs import new_rises
from pricers.choice.space import ChoiceSpace, Records, choice_space, records
from pricers.jit import Flags, Floats, Ints

CLOSED, UNDECIDED, OPEN = -1, 0, 1
SUM_ERROR = 1e-14  # of the size of a bound's terms: more than rounding can add to it


class Model(NamedTuple):
    """Options are listed by block, and within a block by item."""

    options: Records
    """block, item, level, weight, cost."""
    blocks: Records
    """capacity, fixed (cost), anchor (an option that an open block must take, or -1)."""
    members: Flags
    """[count, block]. Count 0 is over all blocks."""
    limits: Ints
    """[count]: the least and the most open blocks."""
    items: int
    single: bool
    """Whether an item has at most one option in a block."""


class State(NamedTuple):
    """A node of the search."""

    alive: Flags
    status: NDArray[np.int8]
    multipliers: Floats
    """For the items, then for the counts."""


class View(NamedTuple):
    """What is left to decide at a node, and the relaxation's last answer."""

    items: Records
    blocks: Records
    live: Records
    """The options of unassigned items, by block."""
    rows: Records
    """For each multiplier, the state of the ascent."""
    free: Ints
    """The rows whose multipliers matter."""
    picks: Ints
    """Positions in `live` that the knapsacks took, by block."""
    order: Ints
    """The undecided blocks."""
    best: Ints
    """The best solution met: each item's option, then 1 for each open block."""
    rises: Records
    """The pseudo-costs of the blocks."""
    now: Records
    """One record of scalars."""


def new_view(model: Model) -> View:
    blocks, rows = len(model.blocks), model.items + len(model.limits)
    view = View(
        items=records(
            model.items, "option choices lightest rival", "certain possible profit share"
        ),
        blocks=records(
            blocks, "room first end first_pick end_pick used", "base gain value flip share"
        ),
        live=records(len(model.options), "option item weight", "cost share regret loss_out"),
        rows=records(rows, floats="slope direction best"),
        free=np.zeros(rows, dtype=np.int64),
        picks=np.zeros(len(model.options), dtype=np.int64),
        order=np.zeros(blocks, dtype=np.int64),
        best=np.zeros(model.items + blocks, dtype=np.int64),
        rises=new_rises(blocks),
        now=records(
            1,
            "free free_items undecided opened need covers found",
            "cutoff step margin pace weight budget",
        ),
    )
    view.now["cutoff"] = np.inf
    return view


def new_state(model: Model) -> State:
    """Return a node in which nothing is decided."""
    return State(
        alive=np.ones(len(model.options), dtype=bool),
        status=np.full(len(model.blocks), UNDECIDED, dtype=np.int8),
        multipliers=np.zeros(model.items + len(model.limits)),
    )


def new_space(model: Model) -> ChoiceSpace:
    widest = np.bincount(model.options["block"], minlength=1).max()
    return choice_space(max(int(widest), len(model.blocks)))


def restrict(model: Model, alive: Flags) -> Model:
    """Return the model without its dead options. Blocks with a dead anchor must be closed."""
    blocks = model.blocks.copy()
    if (anchored := blocks["anchor"] >= 0).any():
        anchors = blocks["anchor"][anchored]
        blocks["anchor"][anchored] = np.where(alive[anchors], np.cumsum(alive)[anchors] - 1, -1)
    return model._replace(options=model.options[alive], blocks=blocks)
