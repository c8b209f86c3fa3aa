"""Branching rules. Each takes a `bnp.Relaxation` and returns the decisions of its children."""

from branching.balanced import balanced_split
from branching.counts import block_counts
from branching.covering import Covering, block_covers
from branching.holdings import Holding, thresholds
from branching.pairs import ryan_foster
from branching.strong import strong_branching
from branching.three_way import three_way
from branching.usage import block_usage

__all__ = [
    "Covering",
    "Holding",
    "balanced_split",
    "block_counts",
    "block_covers",
    "block_usage",
    "ryan_foster",
    "strong_branching",
    "three_way",
    "thresholds",
]
