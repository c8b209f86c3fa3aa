"""The three-way rule for assignment problems (Ceselli, 2005, chapter 5)."""

from bnp import Candidates, Forbid, Relaxation
from branching.fractions import Children, allowed_blocks, assigning, halve_blocks, shared_items


@assigning
def three_way(relaxation: Relaxation) -> Children:
    """Put an item in its favourite block, or in one half of its other blocks, or in the other.

    It needs what `balanced_split` needs.
    """
    return Candidates(_split(relaxation, item) for item in shared_items(relaxation))


def _split(relaxation: Relaxation, item: int) -> Children:
    favourite = int(relaxation.shares[:, item].argmax())
    others = [block for block in allowed_blocks(relaxation, item) if block != favourite]
    larger, smaller = halve_blocks(relaxation, item, others)
    children: Children = [[Forbid(item, others)], [Forbid(item, [favourite, *smaller])]]
    return [*children, [Forbid(item, [favourite, *larger])]] if smaller else children
