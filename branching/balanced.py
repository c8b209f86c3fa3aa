"""The balanced split of an item's blocks (Savelsbergh, 1997)."""

from bnp import Candidates, Forbid, Relaxation
from branching.fractions import Children, allowed_blocks, assigning, halve_blocks, shared_items


@assigning
def balanced_split(relaxation: Relaxation) -> Children:
    """Keep an item out of one half of its blocks, or out of the other.

    It needs items that go to exactly one block, and a pricer that honours `Forbid`. It is complete
    when each block is used at most once.
    """
    return Candidates(split_item(relaxation, item) for item in shared_items(relaxation))


def split_item(relaxation: Relaxation, item: int) -> Children:
    larger, smaller = halve_blocks(relaxation, item, allowed_blocks(relaxation, item))
    return [[Forbid(item, smaller)], [Forbid(item, larger)]]
