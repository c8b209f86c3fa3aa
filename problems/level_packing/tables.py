"""Level packing as a table, with a row for each rectangle."""

from problems._shared.items import item_layout

LAYOUT = item_layout(
    lambda table: {field: table.numbers(field, least=0) for field in ("width", "height")},
    {"width": ("w",), "height": ("h", "length")},
    size="width",
    limit="strip_width",
)
