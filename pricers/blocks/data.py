"""The arrays of the block search."""

from typing import NamedTuple

import numpy as np

from pricers.jit import Floats, Ints
from pricers.records import FLOAT, INT, Records, record_type
from pricers.search.pseudo_costs import new_pseudo_costs
from pricers.search.scalars import SEARCH_SCALARS
from pricers.search.subgradient import MULTIPLIER

_POOL_ENTRIES = 2**22  # of all columns together, at 16 bytes each
_FEWEST_COLUMNS, _MOST_COLUMNS = 8, 96  # of a block; more save few calls, and take longer to scan

ENTRY = record_type(
    index=INT,  # a variable or a row
    value=FLOAT,
)
VARIABLE = record_type(
    block=INT,
    integer=INT,
    first=INT,  # its range in `Model.by_variable`, where linking rows come first
    linking_end=INT,
    end=INT,
    may_fall=INT,  # whether a solution of its block stays one when it is lowered
    may_rise=INT,
    is_switch=INT,  # whether it opens the way for many others, and so is branched on first
    cost=FLOAT,
    weight=FLOAT,  # in its block's longest row
)
ROW = record_type(
    first=INT,  # its range in `Model.by_row`
    end=INT,
    is_set=INT,  # whether it counts binary variables
    least=FLOAT,
    most=FLOAT,
    short_cost=FLOAT,  # of each unit below `least`: infinite, unless a slack variable pays for it
    over_cost=FLOAT,
    tolerance=FLOAT,
)
ORACLE = record_type(
    entry=INT,  # its function's `Pointer`; 0 for a lone variable, which has no rows
    closure=INT,
    losses_entry=INT,  # that of a function for all forcing losses at once, or 0
    losses_closure=INT,
    is_checked=INT,  # whether its answers are
    work=FLOAT,  # nominal nanoseconds of a call,
    work_per_variable=FLOAT,  # and for each variable that is not fixed
)
_VARIABLE_VIEW = record_type(
    mark=INT,  # the last column in which it was met
    lower=FLOAT,  # its bounds when its rows were last propagated
    upper=FLOAT,
    share=FLOAT,  # its weighted sum over the ascent's steps
    value=FLOAT,  # in its block's best solution
    down_loss=FLOAT,  # at least what its block loses if it is below that value
    up_loss=FLOAT,
    down_seen=FLOAT,  # at most that: the loss of a column in the pool
    up_seen=FLOAT,
    others_loss=FLOAT,  # at least what other blocks lose if it is 1
)
_ROW_VIEW = record_type(
    is_stale=INT,  # whether it must be propagated
    choices=INT,  # its variables that are not fixed
    least=FLOAT,  # limits that every solution within the cutoff meets
    most=FLOAT,
    fixed=FLOAT,  # the activity of its fixed variables
    activity=FLOAT,  # of all variables, in the relaxation's last answer
    center=FLOAT,  # its multiplier at the best bound that was confirmed
    profit=FLOAT,  # what its variables earn their blocks, as branching weighs it
    lightest=FLOAT,  # the least weight of a variable that is not fixed
)
_BLOCK_VIEW = record_type(
    first=INT,  # its range in `View.live`
    end=INT,
    first_column=INT,  # its range in `Space.columns`
    end_column=INT,
    end_allowed=INT,  # `Space.allowed` lists its allowed columns, from `first_column` up to here
    best=INT,  # the cheapest of these
    is_priced=INT,  # whether `value` is confirmed at the current costs
    value=FLOAT,  # the least cost of its variables that are not fixed
    row_loss=FLOAT,  # what it loses by giving up the row at hand
)
_COLUMN = record_type(
    first=INT,  # its nonzeros in `Space.entries`, where variables that are not fixed come first
    live_end=INT,
    end=INT,
    used=INT,  # when it last was of use; 0 for an empty place
    is_allowed=INT,  # whether it lies within the node's bounds
)
_SCALARS = record_type(
    free=INT,  # the entries of `View.free` that are in use
    free_integers=INT,  # integer variables that are not fixed
    found=INT,  # whether Python must look: at a new solution in `View.best`, or at a fault
    has_solution=INT,  # whether there is such a solution
    faulty=INT,  # the block whose call failed or gave a wrong answer, or -1
    is_diving=INT,  # whether the cutoff is so loose that forcing losses are not worth a call
    calls=INT,  # of the blocks' functions
    poll_entry=INT,  # of a `Pointer` that returns the calls until the next poll, or NaN to stop
    clock=INT,  # counts the uses of columns
    next_poll=FLOAT,  # in calls
    constant=FLOAT,  # the cost of the fixed variables and of the rows that they settle
    **SEARCH_SCALARS,
)


class Model(NamedTuple):
    """Variables are listed by block. The linking rows come before those of the blocks."""

    variables: Records
    rows: Records
    by_variable: Records
    by_row: Records
    starts: Ints
    """Each block's first variable, and then their number."""
    links: int
    offset: float


class State(NamedTuple):
    """A node of the search. Only the bounds of integer variables ever move."""

    lower: Floats
    upper: Floats
    multipliers: Floats


class View(NamedTuple):
    """What is left to decide at a node, and the relaxation's last answer."""

    variables: Records
    reduced: Floats
    """Each variable's cost, less the multipliers of its rows."""
    live: Ints
    """The variables that are not fixed, by block."""
    blocks: Records
    limits: Records
    """For each row."""
    rows: Records
    """For each multiplier, the state of the ascent."""
    free: Ints
    """The linking rows whose multipliers matter."""
    best: Floats
    """The best solution met."""
    pseudo_costs: Records
    scalars: Records
    """One record."""


class Space(NamedTuple):
    """The blocks' functions, and the pool of their answers."""

    oracles: Records
    frame: Floats
    """The arrays of a call: cost, lower, upper, point, and two of forcing losses."""
    columns: Records
    allowed: Ints
    entries: Records
    work: Floats
    """One number: nominal nanoseconds spent."""


def new_workspace(model: Model, oracles: Records) -> tuple[View, Space]:
    """Return what one thread needs to search a model."""
    count, sizes = len(model.variables), np.diff(model.starts)
    room = np.clip(_POOL_ENTRIES // max(1, count), _FEWEST_COLUMNS, _MOST_COLUMNS)
    places = np.where(oracles["entry"], room, 2)
    blocks = np.zeros(len(sizes), _BLOCK_VIEW)
    blocks["end_column"] = places.cumsum()
    blocks["first_column"] = blocks["end_column"] - places
    columns, widths = np.zeros(places.sum(), _COLUMN), np.repeat(sizes, places)
    columns["first"] = widths.cumsum() - widths
    view = View(
        variables=np.zeros(count, _VARIABLE_VIEW),
        reduced=np.zeros(count),
        live=np.zeros(count, dtype=np.int64),
        blocks=blocks,
        limits=np.zeros(len(model.rows), _ROW_VIEW),
        rows=np.zeros(model.links, MULTIPLIER),
        free=np.zeros(model.links, dtype=np.int64),
        best=np.zeros(count),
        pseudo_costs=new_pseudo_costs(count),
        scalars=np.zeros(1, _SCALARS),
    )
    view.limits["is_stale"], view.scalars["faulty"], view.scalars["cutoff"] = True, -1, np.inf
    space = Space(
        oracles=oracles,
        frame=np.zeros(6 * sizes.max(initial=0)),
        columns=columns,
        allowed=np.zeros(len(columns), dtype=np.int64),
        entries=np.empty(widths.sum(), ENTRY),
        work=np.zeros(1),
    )
    return view, space
