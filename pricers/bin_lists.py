"""Bins as linked lists of items, for the local searches that trade between them."""

from pricers.jit import Ints, inlined


@inlined
def unlink(first: Ints, following: Ints, item: int, source: int) -> None:
    """Take an item out of its bin. `first` starts each bin's list, and `following` goes on."""
    if first[source] == item:
        first[source] = following[item]
    else:
        before = first[source]
        while following[before] != item:
            before = following[before]
        following[before] = following[item]
