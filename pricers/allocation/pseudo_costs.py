"""What closing and opening each block has added to the bound so far. It only guides branching."""

from pricers.choice.space import Records, records
from pricers.jit import inlined

_MEMORY, _OVERALL_MEMORY = 20, 200  # children


def new_rises(blocks: int) -> Records:
    """Entry `2 * block + is_open` is for one block. The last two are over all blocks."""
    return records(2 * blocks + 2, "count", "mean")


@inlined
def note_rise(rises: Records, cause: int, rise: float) -> None:
    for index, memory in ((cause, _MEMORY), (len(rises) - 2 + cause % 2, _OVERALL_MEMORY)):
        rises[index].count = min(rises[index].count + 1, memory)
        rises[index].mean += (rise - rises[index].mean) / rises[index].count


@inlined
def promise(rises: Records, block: int) -> float:
    """Return the product of both children's usual rises. The overall mean counts as one child."""
    product = 1.0
    for side in range(2):
        own, overall = rises[2 * block + side], rises[len(rises) - 2 + side]
        product *= 1e-30 + (own.count * own.mean + overall.mean) / (own.count + 1)
    return product
