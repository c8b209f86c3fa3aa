import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bnp
from problems.bin_packing import BinPacking, completion, generate_triplets
from problems.bin_packing.bounds import volume_bound
from problems.bin_packing.completion import Completion, complete_bins
from problems.bin_packing.path import Path
from problems.bin_packing.sizes import Sizes
from tests.problems.bin_packing.brute import fewest_bins


def settled(problem, bins):
    sizes = Sizes(problem)
    Completion(sizes, path := Path(sizes, [bins]), lambda: False).settle()
    return sizes, path


def nearly_full(seed):
    """Cut three bins into pieces, and disturb some, which mostly makes a fourth bin necessary."""
    rng = np.random.default_rng(seed)
    capacity, weight = int(rng.choice([12, 20, 50])), []
    for pieces in (3, 3, rng.integers(2, 5)):
        cuts = np.sort(rng.choice(np.arange(1, capacity), pieces - 1, replace=False))
        weight += np.diff([0, *cuts, capacity]).tolist()
    weight[:3] += rng.integers(-1, 2, 3) * rng.integers(2)
    sizes, demand = np.unique(np.clip(weight, 1, capacity), return_counts=True)
    return BinPacking(sizes, capacity, demand)


@settings(max_examples=150)
@given(st.integers(0, 10**6))
def test_settled_bins_lose_no_packing_and_the_verdict_is_right(seed):
    problem = nearly_full(seed)
    best = fewest_bins(problem)
    sizes, path = settled(problem, best)
    assert fewest_bins(BinPacking(sizes.weight, sizes.capacity, path.left)) == path.bars[0]
    run = bnp.Run(problem)
    run.prove(volume_bound(sizes))
    complete_bins(run, sizes)
    assert run.lower <= best <= run.upper


@pytest.mark.parametrize(("bins", "is_forced"), [(2, True), (3, False)])
def test_partners_are_forced_only_if_the_waste_allows_no_others(bins, is_forced):
    # Beside 60, only 23 + 17 is exact. With a bin to spare, 13 + 13 + 13 would do too.
    _, path = settled(BinPacking([60, 23, 17, 13, 61], 100, [1, 1, 1, 3, 1]), bins)
    assert (((1, 1), (2, 1), (3, 1)) in dict(path.plan())) == is_forced


def test_a_bound_that_is_too_low_is_refuted_without_the_root_lp():
    # The first two bins settle themselves. The rest weighs as much as two, and needs three.
    problem = BinPacking([97, 2, 1, 89, 7, 4, 45, 44, 43, 35, 33], 100)
    run = bnp.Run(problem)
    run.prove(4)
    complete_bins(run, Sizes(problem))
    assert run.lower == fewest_bins(problem) == 5


def test_triplets_with_few_exact_partners_fill_themselves():
    run = bnp.Run(problem := generate_triplets(40, capacity=10**9))
    run.prove(40)
    complete_bins(run, Sizes(problem))
    assert run.upper == 40


def test_nothing_is_forced_by_sums_that_were_cut_short(monkeypatch):
    problem = generate_triplets(4, capacity=10**5)
    assert settled(problem, 4)[1].uses
    monkeypatch.setattr(completion, "_MOST_BITS", 0)
    assert not settled(problem, 4)[1].uses


@pytest.mark.parametrize(
    ("name", "best"), [("ANI600/600_20000_NR_0", 199), ("AI601/600_20000_DI_0", 198)]
)
def test_public_instances(public_instances, name, best):
    result = bnp.solve(BinPacking.read(public_instances / f"bin-packing/{name}.txt"))
    assert (result.status, result.objective) == ("optimal", best)
