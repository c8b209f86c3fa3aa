"""The fields that each search has in its record of scalars, where its driver sets them."""

from pricers.records import FLOAT

SEARCH_SCALARS = {
    "cutoff": FLOAT,  # the most that a solution worth finding costs
    "cost_step": FLOAT,  # a solution lowers the cutoff to this much below its cost,
    "margin": FLOAT,  # or by this fraction of its cost, if that is more
    "target_gain": FLOAT,  # what a subgradient step aims to add to the bound
    "share_total": FLOAT,  # the weight of all the ascent's steps: shares are out of this
    "budget": FLOAT,  # nominal nanoseconds after which the search returns
}
