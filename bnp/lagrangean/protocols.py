"""What a subproblem returns, and what a multiplier update offers."""

from dataclasses import dataclass
from typing import Protocol

from bnp.colgen.columns import Floats


@dataclass(frozen=True, kw_only=True)
class Relaxed:
    """A solution of `min cost(x) + multipliers @ violation(x)` over the rows that were kept."""

    point: Floats
    """The solution x, in any shape. The driver only averages it and hands it to the repair."""
    cost: float
    """Its cost without the penalties. For a maximisation problem that is minus its objective."""
    violation: Floats
    """For each relaxed row, `a @ x - b` if it reads `a @ x <= b` or `a @ x == b`."""
    bound: float | None = None
    """A lower bound on the minimum, if the point may not attain it. Minus infinity claims
    nothing, and infinity says that the problem has no solution worth finding."""

    def value(self, multipliers: Floats) -> float:
        """Return the cost with its penalties."""
        return float(self.cost + multipliers @ self.violation)


class Update(Protocol):
    """A rule that moves the multipliers."""

    def step(self, multipliers: Floats, relaxed: Relaxed) -> tuple[Floats | None, Floats]:
        """Return the next multipliers, or None to stop, and the point that the repair gets."""
