"""What `bnp compile` runs, to reach all the kernels that this family calls."""

from collections.abc import Callable

import numpy as np

from pricers.leaders.interior import InteriorLP
from pricers.leaders.trading import Trading
from problems.level_packing.warm_up import warm_up as warm_up_levels
from problems.open_end_packing.generator import generate
from problems.open_end_packing.ordering import in_leader_order


def warm_up(solve: Callable[..., None]) -> None:
    warm_up_levels(solve)
    # A small solve ends before trading and the root LP.
    packing, rng = in_leader_order(generate(20)), np.random.default_rng(0)
    assert packing.duals is not None
    Trading(packing.weight, packing.room, packing.duals, np.arange(20), rng).advance(1e-3, 1)
    lp = InteriorLP(np.zeros(1))
    lp.add([(0,)])
    lp.step(0.0)
