import itertools

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import bnp
import branching


def relaxation(values):
    columns = [
        bnp.Column(cost=1, rows=np.flatnonzero(copies), coefficients=[n for n in copies if n])
        for copies in values
    ]
    return bnp.Relaxation(
        node=bnp.Node((), block_count=1, row_count=3),
        columns=bnp.Columns(3, columns),
        values=np.array(list(values.values())),
    )


def is_split(lp):
    if not (children := branching.thresholds(lp)):
        return False
    (more,), (fewer,) = children
    assert (more.least, more.lower) == (fewer.least, fewer.upper + 1)
    assert fewer.upper < more.coefficients(lp.columns) @ lp.values < more.lower
    return True


@given(st.dictionaries(st.tuples(*[st.integers(0, 3)] * 3).filter(any), st.integers(1, 9)))
def test_every_fractional_solution_is_cut_off(quarters):
    lp = relaxation({copies: count / 4 for copies, count in quarters.items()})
    assert is_split(lp) == any(count % 4 for count in quarters.values())


def test_three_items_where_no_pair_will_do():
    assert is_split(relaxation({c: 0.5 for c in itertools.product([0, 1], repeat=3) if any(c)}))


def test_pairs_keep_to_the_listed_items():
    lp = relaxation({(1, 1, 0): 0.5, (0, 1, 1): 0.5, (1, 0, 1): 0.5})
    assert branching.ryan_foster(lp, items=[1, 2]) == [[bnp.Together(1, 2)], [bnp.Apart(1, 2)]]
    assert branching.ryan_foster(lp, items=[1]) == []
