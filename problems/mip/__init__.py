"""Your own linear model, solved by Dantzig-Wolfe decomposition."""

from problems.mip.block_pricer import BlockPricer
from problems.mip.instance import MIP

__all__ = ["MIP", "BlockPricer"]
