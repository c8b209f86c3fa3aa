"""The arrays of the kernels for split demand."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pricers.jit import Flags, Floats, Ints
from pricers.records import FLOAT, INT, Records, record_type
from pricers.search.subgradient import MULTIPLIER

Status = NDArray[np.int8]
"""For each site CLOSED, UNDECIDED or OPEN."""

WORD = 8  # flags in a 64-bit word
_LEAST_SIZE = 0.1  # of the mean demand, so that a customer with none still has its multiplier move

SITE = record_type(
    capacity=INT,  # at most the total demand
    fixed=FLOAT,  # the cost of opening it
)
_SITE_STATE = record_type(
    value=FLOAT,  # what opening the site adds to the bound
    price=FLOAT,  # of a unit of its capacity, in its knapsack
    picks=INT,  # how many customers the knapsack took
    last_share=FLOAT,  # of the last of them; the others are whole
    used=INT,  # whether the relaxation opens it
    flip=FLOAT,  # at least how much the opposite choice adds to the bound
    usage=FLOAT,  # the mean of `used` over the recent steps of the ascent
)
_NODE_STATE = record_type(
    undecided=INT,  # how many sites are
    opened=INT,  # how many sites are open
    need=INT,  # the demand that those cannot hold
    must_cover=INT,  # whether the undecided sites differ in capacity, and some are needed
    cutoff=FLOAT,  # the most that a solution worth finding costs
    target_gain=FLOAT,  # what a subgradient step aims to add to the bound
)


class Network(NamedTuple):
    """An instance. Demands and capacities are whole numbers in one unit."""

    cost: Floats
    """[site, customer]: of serving the whole demand. Infinite where forbidden."""
    demand: Floats
    total_demand: int
    blocks: Records
    """A SITE for each site."""
    members: Flags
    """[count, site]. Count 0 is over all sites."""
    limits: Ints
    """[count]: the least and the most open sites."""


class Relaxed(NamedTuple):
    """The relaxation's last answer, and the room that it works in.

    `blocks`, `order` and `scalars` are what `allocation.opening.choose_blocks` works on.
    """

    blocks: Records
    order: Ints
    """The undecided sites."""
    scalars: Records
    picks: NDArray[np.int32]
    """[site]: the customers that its knapsack took."""
    pays: Flags
    """For one knapsack, which customers are candidates."""
    words: NDArray[np.uint64]
    """The same bytes, to pass over WORD customers at a time."""
    ratio: Floats
    """For the candidates of one knapsack, the profit of a unit of demand."""
    rows: Records
    """For the customers and then the counts, the state of the ascent."""
    all_rows: Ints
    reach: Floats
    """For each row, how far its multiplier moves in a step, relative to the others."""


def new_relaxed(network: Network) -> Relaxed:
    sites, customers = network.cost.shape
    rows = customers + len(network.limits)
    # A large customer's multiplier is large too. Without this, trees are up to twice the size.
    mean = network.total_demand / max(customers, 1)
    size = np.maximum(network.demand / mean, _LEAST_SIZE) if mean else np.ones(customers)
    pays = np.zeros(WORD * (customers // WORD + 1), dtype=bool)
    return Relaxed(
        blocks=np.zeros(sites, _SITE_STATE),
        order=np.zeros(sites, np.int64),
        scalars=np.zeros(1, _NODE_STATE),
        picks=np.zeros((sites, customers + 1), np.int32),
        pays=pays,
        words=pays.view(np.uint64),
        ratio=np.zeros(customers),
        rows=np.zeros(rows, MULTIPLIER),
        all_rows=np.arange(rows),
        reach=np.append(np.sqrt(size), np.ones(len(network.limits))),
    )
