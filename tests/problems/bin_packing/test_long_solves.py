"""A stopped search goes on from its checkpoint, and its open nodes can be shared out."""

from dataclasses import replace

import pytest

import bnp
from problems.bin_packing import BinPacking, Stock, generate, generate_triplets
from problems.bin_packing.path import Path
from problems.bin_packing.sizes import Sizes

LIST = generate(24, capacity=6000, smallest=0.05, largest=0.4, mean_demand=8, seed=1)
STOCKED = BinPacking(LIST.weight, None, LIST.demand, stock=[*map(Stock, (3511, 4730, 5897))])


@pytest.mark.parametrize(
    "problem",
    [
        generate_triplets(45, capacity=2000, seed=1),
        STOCKED,
        replace(STOCKED, material=["oak", "ash"] * 12),
    ],
    ids=["bins", "stock", "materials"],
)
def test_short_runs_add_up_to_a_proof(problem, tmp_path):
    whole = bnp.solve(problem)
    settings = {"checkpoint": tmp_path / "search", "node_limit": whole.nodes // 2}
    assert bnp.solve(problem, **settings).reason == "node limit"
    later = (bnp.solve(problem, **settings) for _ in range(20))
    assert next(run for run in later if run.status == "optimal").objective == whole.objective


def test_a_resumed_solve_starts_from_the_roots_basis(tmp_path):
    problem, settings = generate_triplets(45, capacity=2000, seed=1), {"node_limit": 1}
    first, again = (bnp.solve(problem, checkpoint=tmp_path / "s", **settings) for _ in range(2))
    assert (
        again.work["root LP"].counts.get("rounds", 0) < first.work["root LP"].counts["rounds"] / 5
    )


@pytest.mark.parametrize(("fixed", "times"), [(0, 1), (0, 9), (1, 9), (2, 2), (4, 9)])
def test_the_shares_of_a_path_are_its_nodes_each_once(fixed, times):
    sizes = Sizes(BinPacking([6, 5, 4], 10, [9, 9, 9]))
    uses = (((0, 1),), 2), (((1, 2),), 0), (((1, 1), (2, 1)), 3), (((2, 2),), 1)

    def nodes_of(uses, fixed):
        path = Path(sizes, [20], uses)
        yield tuple(path.uses), path.nogoods.tolist()
        while path.refute(fixed):
            yield tuple(path.uses), path.nogoods.tolist()

    shares = Path(sizes, [20], uses).split(fixed, times)
    assert [node for share in shares for node in nodes_of(*share)] == list(nodes_of(uses, fixed))
