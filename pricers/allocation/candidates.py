"""What the search branches on. Doubt is how far a share in the recent ascent is from 0 and 1."""

import math

from pricers.allocation.data import CLOSED, UNDECIDED, State, View
from pricers.jit import subroutine
from pricers.search.pseudo_costs import product_score


@subroutine
def best_block(state: State, view: View) -> int:
    """Return the undecided block whose use is in doubt, and whose branchings have paid most."""
    chosen, most = -1, -1.0
    for block in range(len(state.status)):
        share = view.blocks[block].share / view.scalars[0].share_total
        if state.status[block] == UNDECIDED:
            score = math.sqrt(max(1e-9, min(share, 1 - share))) * product_score(
                view.pseudo_costs, block
            )
            if chosen < 0 or score > most:
                chosen, most = block, score
    return chosen


@subroutine
def best_option(state: State, view: View) -> int:
    """Return the favourite option of the item whose branching should raise the bound most.

    That is a profitable item in doubt, with few choices, in blocks where most else is in doubt too:
    there, one decision settles many. Without the last two, trees are half as large again.
    """
    scalars = view.scalars[0]
    for position in range(scalars.free_items):
        item = view.items[view.free[position]]
        item.choices, item.profit, item.share = 0, 0.0, -math.inf
    for block in range(len(state.status)):
        entry = view.blocks[block]
        options = view.live[entry.first : entry.end if state.status[block] != CLOSED else 0]
        doubt, count = 0.1, 0
        for live in options:
            if state.alive[live.option]:
                doubt += min(live.share, scalars.share_total - live.share) / scalars.share_total
                count += 1
        importance = (doubt / max(1, count)) ** 2
        for live in options:
            if state.alive[live.option]:
                item, share = view.items[live.item], live.share / scalars.share_total
                item.choices += 1
                profit = max(0.0, state.multipliers[live.item] - live.cost)
                item.profit += importance * share * profit
                if share > item.share:
                    item.share, item.favourite = share, live.option
    chosen, most = -1, -1.0
    for position in range(scalars.free_items):
        item = view.items[view.free[position]]
        if item.choices > 1:
            score = (item.profit + 1e-300) * (1.001 - item.share) / item.choices
            if chosen < 0 or score > most:
                chosen, most = item.favourite, score
    return chosen
