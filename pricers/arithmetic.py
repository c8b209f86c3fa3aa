"""Small subroutines that the packing kernels share."""

from pricers.jit import Floats, Ints, subroutine


@subroutine
def add_multiple(total: Floats, times: float, vector: Floats) -> None:
    for index in range(len(total)):
        total[index] += times * vector[index]


@subroutine
def draw(random: Ints, below: int) -> int:
    """Return a random whole number below a limit of at most 2^31. `random[0]` is the state."""
    random[0] = random[0] * 6364136223846793005 + 1442695040888963407
    return ((random[0] >> 33) & 0x7FFFFFFF) * below >> 31
