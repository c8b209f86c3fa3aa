"""The colouring example, against brute force."""

import itertools
import math
import runpy
from dataclasses import replace
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bnp


@cache
def example(name):
    path = Path(__file__).resolve().parents[2] / "examples" / f"{name}.py"
    return SimpleNamespace(**runpy.run_path(str(path)))


def cheapest_partition(costs, items, most):
    """Split the items into at most `most` of the sets that have a cost."""

    @cache
    def best(rest, most):
        if not rest or not most:
            return math.inf if rest else 0
        parts = (part for part in costs if min(rest) in part and part <= rest)
        return min((costs[p] + best(rest - p, most - 1) for p in parts), default=math.inf)

    return best(frozenset(items), most)


@settings(max_examples=40)
@given(st.integers(0, 9), st.integers(0, 999), st.booleans(), st.booleans())
def test_colouring(size, seed, check, is_whole):
    rng = np.random.default_rng(seed)
    edges = {edge for edge in itertools.combinations(range(size), 2) if rng.random() < 0.5}
    subsets = (s for n in range(size) for s in itertools.combinations(range(size), n + 1))
    free = {frozenset(s): 1 for s in subsets if edges.isdisjoint(itertools.combinations(s, 2))}
    master = example("graph_colouring").colouring(size, edges)
    result = bnp.solve(replace(master, check=check, cost_step=int(is_whole)))
    assert result.status == "optimal"
    assert result.objective == cheapest_partition(free, range(size), size)
    assert all(frozenset(column.rows) in free for column, _ in result.solution["columns"])


def test_the_groetzsch_graph_needs_branching_to_prove_four_colours():
    edges = [(k, (k + 1) % 5) for k in range(5)] + [(k + 5, 10) for k in range(5)]
    edges += [(k + 5, (k + step) % 5) for k in range(5) for step in (1, 4)]
    master = replace(example("graph_colouring").colouring(11, edges), check=True)
    assert bnp.solve_root(master).objective == pytest.approx(2.9)
    result = bnp.solve(master)
    assert (result.status, result.objective) == ("optimal", 4)
    assert result.nodes > 1
