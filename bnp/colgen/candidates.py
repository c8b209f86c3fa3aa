"""A rule's answer when it leaves the choice of a split to the engine."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, tee
from typing import Any

from bnp.colgen.decisions import Decision

Split = Sequence[Sequence[Decision]]
"""The decisions of each child."""


class Candidates(list[Any]):
    """Several splits of one node, the most promising first, for strong branching.

    As a list it is the first split. The others are read only as far as they are tried, so a
    generator can put off making them.
    """

    def __init__(self, splits: Iterable[Split]) -> None:
        self._others = iter(splits)
        super().__init__(next(self._others, ()))

    def splits(self) -> Iterator[Split]:
        """Yield every split."""
        self._others, others = tee(self._others)
        return chain([list(self)] if self else (), others)


def map_splits(change: Callable[[Any], Split], answer: Any) -> Split:
    """Return a rule's answer, with a change to each split."""
    if isinstance(answer, Candidates):
        return Candidates(map(change, answer.splits()))
    return change(answer)
