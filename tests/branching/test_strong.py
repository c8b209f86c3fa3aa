import numpy as np

import bnp
from branching import strong_branching


def relaxation(values):
    """Two items, each on its own in two of four blocks."""
    columns = [bnp.Column(cost=0, rows=[block // 2], block=block) for block in range(4)]
    node = bnp.Node((), block_count=4, row_count=2)
    return bnp.Relaxation(node=node, columns=bnp.Columns(2, columns), values=np.array(values))


def test_it_takes_the_split_that_lifts_both_children():
    def probe(_, decisions):
        (decision,) = decisions
        return 2.0 if decision.blocks == (2,) else 50.0 * isinstance(decision, bnp.Close)

    rule = strong_branching(probe, sets=[[0], [2]])
    assert rule(relaxation([0.5, 0.5, 0.9, 0.1])) == [[bnp.Count((2,), lower=1)], [bnp.Close((2,))]]


def test_items_follow_once_the_counts_are_whole():
    rule = strong_branching(lambda _, decisions: float(decisions[0].items), sets=[[0, 1]])
    assert [child[0].items for child in rule(relaxation([0.5, 0.5, 0.9, 0.1]))] == [1, 1]
    assert rule(relaxation([1.0, 0.0, 0.0, 1.0])) == []


def test_a_useless_probe_still_splits():
    rule = strong_branching(lambda *_: -1.0)
    for _ in range(2):
        assert len(rule(relaxation([0.5, 0.5, 1.0, 0.0]))) == 2
