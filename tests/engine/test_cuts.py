"""Subset-row cuts, against every packing of a few items."""

import itertools

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import bnp
from bnp.colgen.cuts import SubsetRow, violated_triples

ITEMS = 5
SETS = [s for size in (1, 2, 3) for s in itertools.combinations(range(ITEMS), size)]
COLUMNS = bnp.Columns(ITEMS, [bnp.Column(cost=1, rows=rows) for rows in SETS])
PACKINGS = [
    list(chosen)
    for count in (1, 2, 3)
    for chosen in itertools.combinations(range(len(SETS)), count)
    if sum(len(SETS[k]) for k in chosen) == len({item for k in chosen for item in SETS[k]})
]


@given(st.permutations(range(ITEMS)), st.floats(0.4, 0.5), st.integers(0, ITEMS))
def test_cuts_remove_an_odd_cycle_and_keep_every_packing(order, value, shared):
    pairs = [bnp.Column(cost=1, rows=pair) for pair in itertools.combinations(order[:3], 2)]
    node = bnp.Node((), block_count=1, row_count=ITEMS)
    lp = bnp.Relaxation(node=node, columns=bnp.Columns(ITEMS, pairs), values=np.full(3, value))
    cuts = [
        SubsetRow(each, upper=1) for each in violated_triples(lp, np.arange(ITEMS) != shared, 5)
    ]
    assert len(cuts) == (shared not in order[:3])
    for cut in cuts:
        assert lp.values @ cut.coefficients(lp.columns) > cut.upper
        coefficients = cut.coefficients(COLUMNS)
        assert max(coefficients[packing].sum() for packing in PACKINGS) == cut.upper
