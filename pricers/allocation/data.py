"""The arrays of the allocation kernels."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pricers.choice.space import ChoiceSpace, choice_space
from pricers.jit import Flags, Floats, Ints
from pricers.records import FLOAT, INT, Records, record_type
from pricers.search.pseudo_costs import new_pseudo_costs
from pricers.search.scalars import SEARCH_SCALARS
from pricers.search.subgradient import MULTIPLIER

CLOSED, UNDECIDED, OPEN = -1, 0, 1
SUM_ERROR = 1e-14  # of the size of a bound's terms: more than rounding can add to it

OPTION = record_type(
    block=INT,
    item=INT,
    level=INT,  # tells apart an item's options in one block
    weight=INT,
    cost=FLOAT,
)
BLOCK = record_type(
    capacity=INT,
    anchor=INT,  # an option that the block must take if it is open, or -1
    fixed=FLOAT,  # the cost of opening it
)
_ITEM = record_type(
    option=INT,  # the one that it is assigned to, or -1
    choices=INT,  # how many of its options are alive
    lightest=INT,  # their least weight
    favourite=INT,  # one of them: for branching, that with the largest share
    loser=INT,  # the block of `undecided_loss`, or -1
    open_loss=FLOAT,  # what the open blocks together lose by giving up the item
    undecided_loss=FLOAT,  # the most that one undecided block in use loses by that
    profit=FLOAT,  # the mean profit of its options, weighted for branching
    share=FLOAT,  # the share of the favourite
    cap=FLOAT,  # the most that an ascent may make its multiplier
)
_BLOCK_VIEW = record_type(
    room=INT,  # its capacity, less its assigned items and its anchor
    first=INT,  # its range in `View.live`
    end=INT,
    first_pick=INT,  # its range in `View.picks`
    end_pick=INT,
    used=INT,  # whether the relaxation opens it
    base=FLOAT,  # its fixed cost, plus that of its assigned items
    gain=FLOAT,  # the profit of its best knapsack, or a bound on it
    value=FLOAT,  # what it adds to the bound if it is open
    flip=FLOAT,  # at least what the opposite of `used` adds to the bound
    share=FLOAT,  # the weight of the ascent's steps that used it
)
_LIVE_OPTION = record_type(
    option=INT,  # its position in `Model.options`
    item=INT,
    weight=INT,
    cost=FLOAT,
    share=FLOAT,  # the weight of the ascent's steps that took it
    regret=FLOAT,  # at least what taking it adds to the bound
    loss_out=FLOAT,  # at least what its block loses by giving up the item
)
_SCALARS = record_type(
    free=INT,  # the entries of `View.free` that are in use
    free_items=INT,  # how many of them are items; these come first
    undecided=INT,  # blocks
    opened=INT,  # blocks
    need=INT,  # the weight that the open blocks have no room for
    must_cover=INT,  # whether blocks are chosen by their capacities, and not just counted
    found=INT,  # whether `View.best` holds a new solution
    **SEARCH_SCALARS,
)


class Model(NamedTuple):
    """Options are listed by block, and within a block by item."""

    options: Records
    blocks: Records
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
    pseudo_costs: Records
    """Of the blocks."""
    scalars: Records
    """One record."""


def new_view(model: Model) -> View:
    blocks, rows = len(model.blocks), model.items + len(model.limits)
    view = View(
        items=np.zeros(model.items, _ITEM),
        blocks=np.zeros(blocks, _BLOCK_VIEW),
        live=np.zeros(len(model.options), _LIVE_OPTION),
        rows=np.zeros(rows, MULTIPLIER),
        free=np.zeros(rows, dtype=np.int64),
        picks=np.zeros(len(model.options), dtype=np.int64),
        order=np.zeros(blocks, dtype=np.int64),
        best=np.zeros(model.items + blocks, dtype=np.int64),
        pseudo_costs=new_pseudo_costs(blocks),
        scalars=np.zeros(1, _SCALARS),
    )
    view.scalars["cutoff"] = view.items["cap"] = np.inf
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
