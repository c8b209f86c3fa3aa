"""A cutting list: a row for each item, with its size and perhaps a quantity."""

from problems._shared.items import WEIGHT, item_layout

LAYOUT = item_layout(
    lambda table: {"weight": table.numbers("weight", least=0)},
    {"weight": WEIGHT},
    quantity_field="demand",
)
