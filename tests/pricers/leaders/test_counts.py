import itertools

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from pricers.leaders.counts import FOLLOWS, FREE, LeaderChoice


@settings(max_examples=300)
@given(st.integers(1, 7), st.integers(0, 10**6))
def test_bound_and_narrowing_match_enumeration(size, seed):
    rng, items = np.random.default_rng(seed), np.arange(size)
    duals, price = rng.integers(-4, 5, (2, size)).astype(float)
    price[rng.random(size) < 0.1] = np.inf
    least, most = rng.integers(0, 1 + items // 2 + 1), rng.integers(items // 2 + 1, items + 2)
    owner = np.choose(rng.choice(3, size, p=[0.8, 0.1, 0.1]), [FREE, FOLLOWS, items])
    costs = {}
    for leads in map(np.array, itertools.product([False, True], repeat=size)):
        counts = leads.cumsum()
        is_owned = leads[owner == items].all() and not leads[owner == FOLLOWS].any()
        if is_owned and (least <= counts).all() and (counts <= most).all():
            costs[tuple(leads)] = duals.sum() + price[leads].sum()
    choice = LeaderChoice(size)
    assert choice.start(np.array([least, most, owner])) == bool(costs)
    if not costs:
        return
    best = min(costs.values())
    assert best - 1e-9 <= choice.bound(duals, price) <= best
    if best < np.inf:
        choice.narrow(cutoff := best + rng.integers(4) + 0.5)
        kept = np.array([leads for leads, cost in costs.items() if cost <= cutoff])
        assert (choice.limits.least == kept.cumsum(axis=1).min(axis=0)).all()
        assert (choice.limits.most == kept.cumsum(axis=1).max(axis=0)).all()
        assert ((choice.limits.owner == items) == kept.all(axis=0)).all()
        assert ((choice.limits.owner == FOLLOWS) == ~kept.any(axis=0)).all()
