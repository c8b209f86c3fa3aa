"""What the pieces are cut from."""

from dataclasses import dataclass

from pricers.jit import Flags, Floats, Ints

ANY_NUMBER = 2**62  # of pieces in a bar


@dataclass(frozen=True, eq=False)
class Bars:
    """The kinds of stock, and which items each may hold.

    Where there is one kind and one material, bars are plain bins, and only their number matters.
    Otherwise they are *counted* by kind. Each kind then has a row after those of the items, and a
    pattern ends with the entry (that row, -1): it uses up one bar.
    """

    capacity: Ints
    """Of each kind."""
    cost: Floats
    material: Ints
    """Of each item. A bar holds one material."""
    serves: Flags
    """Whether a kind may hold a material, as [kind, material]."""
    most_pieces: int = ANY_NUMBER

    @property
    def are_counted(self) -> bool:
        return self.serves.size > 1
