"""The bins of a `LeaderLP`: which of them a node allows, and which to add.

A bin's column holds the row of its leader's group, then the leader, then the followers.
"""

from typing import NamedTuple

import numpy as np

from pricers.jit import Flags, Floats, Ints, lean_kernel, subroutine
from pricers.leaders.bounds import Table, table_bounds, table_sets
from pricers.leaders.counts import FREE
from pricers.leaders.dual_simplex import Basis, Matrix
from pricers.leaders.true_fit import Stack, choose_exactly

IMPROVING = 1e-6
_BEYOND_REACH = 2.0  # a bin's upper limit: no solution meets it, so it never has a dual
_TRIES = 5  # leaders whose biased bins fail to improve, before the bias is given up


class Items(NamedTuple):
    """An instance in leader order, with costs of at most 1."""

    weight: Ints
    room: Ints
    """What a leader leaves for its followers."""
    cost: Floats
    """Of the bin that the item leads."""
    group_row: Ints
    shift: int
    """The table drops so many bits of weights and rooms. More bins then fit, so bounds hold."""


class Pricer(NamedTuple):
    table: Table
    owner: Ints
    """See `Limits.owner`."""
    forbidden: Flags
    """[item][leader]"""
    room: Ints
    """Of each leader, after the followers that it owns, and shifted; -1 if it cannot lead."""
    true_room: Ints
    """The same before the shift."""
    own_price: Floats
    """The cost of each leader, less its dual and those of the followers that it owns."""
    price: Floats
    """The same for its best bin, or a lower bound on that."""
    followers: Floats
    """What its free followers earn, or an upper bound on that."""
    taken: Flags
    chosen: Flags
    """[1][item]"""
    leader: Ints
    """[1]"""
    stack: Stack


class Pool(NamedTuple):
    """The LP's columns from `start` on hold bins."""

    start: int
    last_used: Ints
    noise: Floats


@lean_kernel
def restrict(items: Items, pricer: Pricer, matrix: Matrix, start: int) -> bool:
    """Apply `owner` and `forbidden`. Return whether each leader has room for what it owns."""
    owner, owned = pricer.owner, pricer.followers
    for item in range(len(owner)):
        pricer.room[item], owned[item] = items.room[item] if owner[item] in (FREE, item) else -1, 0
        if 0 <= owner[item] < item:
            pricer.room[owner[item]] -= items.weight[item]
            owned[owner[item]] += 1
            if pricer.room[owner[item]] < 0:
                return False
    for leader in range(len(owner)):
        pricer.true_room[leader] = pricer.room[leader]
        pricer.room[leader] >>= items.shift
    for column in range(start, len(matrix.cost)):
        leader = matrix.rows[column, 1]
        is_allowed, missing = matrix.size[column] > 0 and pricer.room[leader] >= 0, owned[leader]
        for entry in range(2, matrix.size[column] if is_allowed else 0):
            item = matrix.rows[column, entry]
            missing -= owner[item] == leader
            is_allowed &= owner[item] < 0 or owner[item] == leader
            is_allowed &= not pricer.forbidden[item, leader]
        matrix.upper[column] = _BEYOND_REACH if is_allowed and not missing else 0.0
    return True


@lean_kernel
def price(items: Items, pricer: Pricer, duals: Floats, has_forbidden: bool) -> None:
    """Set each leader's `price`. It is exact where a bin could improve the LP."""
    for item, owner in enumerate(pricer.owner):
        pricer.taken[item], pricer.own_price[item] = False, items.cost[item] - duals[item]
        if 0 <= owner < item:
            pricer.own_price[owner] -= duals[item]
    table = _fill_table(items, pricer, duals, 0.0)
    for leader in range(len(pricer.price)):
        pricer.price[leader] = pricer.own_price[leader] - pricer.followers[leader]
        is_attractive = pricer.price[leader] < duals[items.group_row[leader]]
        if (has_forbidden or items.shift > 0) and is_attractive and pricer.room[leader] >= 0:
            _choose(items, pricer, table, leader)
            pricer.price[leader] = pricer.own_price[leader] - pricer.followers[leader]


@lean_kernel
def find_bins(items: Items, pricer: Pricer, duals: Floats, bias: float, leaders: Ints) -> int:
    """After `price`, find improving bins that share no item. Return how many.

    Such bins move the LP several times further than the best bins of as many leaders do, which
    all want the same items. The `bias` rewards weight times cost, since the bins of a good
    solution are full, and it steadies the choice as smoothed duals would. `leaders` becomes the
    leader of each item in these bins, and -1 for the others.
    """
    found, tries, table = 0, 0, pricer.table
    for item in range(len(leaders)):
        pricer.taken[item], leaders[item] = False, -1
    while tries < _TRIES or not bias:
        if not tries:
            table = _fill_table(items, pricer, duals, bias)
        leader = _best_leader(items, pricer, duals, bias)
        if leader < 0:
            break
        _choose(items, pricer, table, leader)
        pricer.followers[leader], tries = -np.inf, tries + 1
        reduced = items.cost[leader] - duals[items.group_row[leader]]
        for item in range(leader, len(leaders)):
            reduced -= duals[item] * pricer.chosen[0, item]
        if reduced < -IMPROVING:
            found, tries = found + 1, 0
            for item in range(leader, len(leaders)):
                if pricer.chosen[0, item]:
                    pricer.taken[item], leaders[item] = True, leader
    return found


@lean_kernel
def store(items: Items, matrix: Matrix, basis: Basis, pool: Pool, leaders: Ints, now: int) -> None:
    """Put the bins of `leaders` in place of those that have been out of the basis for longest."""
    for column in basis.columns:
        pool.last_used[column] = now + 1
    for leader in range(len(leaders)):
        if leaders[leader] != leader:
            continue
        column, oldest = -1, now + 1
        for other in range(pool.start, len(matrix.cost)):
            if pool.last_used[other] < oldest:
                column, oldest = other, pool.last_used[other]
        matrix.rows[column, 0], size = items.group_row[leader], 1
        for item in range(leader, len(leaders)):
            if leaders[item] == leader:
                matrix.rows[column, size] = item
                size += 1
        matrix.size[column], matrix.upper[column] = size, _BEYOND_REACH
        matrix.cost[column], pool.last_used[column] = items.cost[leader] - pool.noise[column], now


@lean_kernel
def find_shares(matrix: Matrix, basis: Basis, shares: Floats) -> None:
    """Add to `shares[item][leader]` how much of the item the LP puts in bins of the leader."""
    for position, column in enumerate(basis.columns):
        for entry in range(1, matrix.size[column]):
            shares[matrix.rows[column, entry], matrix.rows[column, 1]] += basis.values[position]


@subroutine
def _fill_table(items: Items, pricer: Pricer, duals: Floats, bias: float) -> Table:
    """Bound each leader's followers, among the items that are neither owned nor taken."""
    useful, profit, weight, best, takes = pricer.table
    count, widest = 0, -1
    for item in range(len(useful)):
        if pricer.taken[item]:
            continue
        size = items.weight[item] >> items.shift
        worth = duals[item] + bias * size * items.cost[item]
        if pricer.owner[item] < 0 and worth > 0 and size <= widest:
            useful[count], profit[count], weight[count] = item, worth, size
            count += 1
        widest = max(widest, pricer.room[item])
    for left in range(best.shape[1]):
        best[0, left] = 0.0
    table = Table(useful[:count], profit, weight, best, takes)
    table_bounds(table, pricer.room, pricer.followers)
    return table


@subroutine
def _best_leader(items: Items, pricer: Pricer, duals: Floats, bias: float) -> int:
    best, least = -1, np.inf if bias else -IMPROVING
    for leader, room in enumerate(pricer.room):
        earned = duals[items.group_row[leader]]
        if room >= 0 and not pricer.taken[leader] and pricer.price[leader] < earned - IMPROVING:
            earned += pricer.followers[leader] - bias * room * items.cost[leader]
            if pricer.own_price[leader] - earned < least:
                best, least = leader, pricer.own_price[leader] - earned
    return best


@subroutine
def _choose(items: Items, pricer: Pricer, table: Table, leader: int) -> None:
    """Mark the best bin of a leader in `chosen`, and make its `followers` exact.

    If the search at true weights takes too long, the bin is the best at rounded ones.
    """
    for item, owner in enumerate(pricer.owner):
        pricer.chosen[0, item] = owner == leader or item == leader
    pricer.leader[0], earned = leader, pricer.followers[leader:]
    if items.shift:
        room, chosen = pricer.true_room[leader], pricer.chosen[0]
        earned[0] = choose_exactly(
            table, items.weight, items.shift, leader, room, pricer.forbidden, pricer.stack, chosen
        )
        if earned[0] >= 0:
            return
    # A leader's own table goes into the last two rows of values, which no search reads.
    table = Table(table.items, table.profit, table.weight, table.best[-2:], table.takes)
    table_sets(table, pricer.leader, pricer.room, pricer.forbidden, 1, 0, pricer.chosen, earned)
