"""Rows and columns that hold the sums of the others. Read as items, they would double a plan."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bnp.inputs.values import LARGEST

_WORDS = (
    "totals?|sub-?totals?|sums?|overall|altogether|(?:gesamt|zwischen)?summen?|gesamt|insgesamt"
    "|somme|totaux|totale|totali|totales|(?:sub|eind)?totaal|totalt|i alt|som|suma|soma|summa"
    "|razem|łącznie|ogółem|celkem|součet|spolu|összesen|toplam|yhteensä|ukupno|skupaj|jumlah"
    "|итого?|всего|сумма|разом|всього|σύνολο|[Σ∑]|المجموع|סה.כ|कुल|tổng|합계|총계|소계"
)
_LABEL = re.compile(rf"(?<!\w)(?:{_WORDS})(?!\w)|[合总總小総][计計]", re.IGNORECASE)
_PLAIN_LABEL = re.compile(rf"(?:grand )?(?:{_WORDS}|[合总總小総][计計]) ?:?", re.IGNORECASE)
_STATISTIC = re.compile(r"(?:average|avg|mean|median|min(?:imum)?|max(?:imum)?)[.:]?", re.I)


class Sums(NamedTuple):
    """A line, which is a row or a column, whose label or whose numbers speak of sums."""

    line: int
    is_certain: bool
    """Whether both do. Either alone may be chance: 2, 3 and 5 can be three lengths."""
    matches: NDArray[np.bool_]
    """Which of its cells are the sums of others."""


def is_plain_label(label: str) -> bool:
    """Whether a label is a word for sums, and no more."""
    return bool(_PLAIN_LABEL.fullmatch(label))


def find_sums(
    labels: Sequence[str], values: NDArray[np.float64], ends: Iterable[int] = ()
) -> Iterator[Sums]:
    """Yield the lines that may be sums: of all others, or of those since the last such line.

    Args:
        labels: Of each line.
        values: As [line][cell], with NaN where there is no number.
        ends: The lines, beside the first and the last, that may be sums without a word for it.
    """
    worded = {k for k, x in enumerate(labels) if _LABEL.search(x) or _STATISTIC.fullmatch(x)}
    last = len(labels) - 1
    parts = np.where(abs(values) <= LARGEST, values, 0)
    parts[sorted(worded)] = 0
    # Row k of each has the lines before line k.
    sums, counts = (np.cumsum(np.insert(x, 0, 0, axis=0), axis=0) for x in (parts, parts != 0))
    is_labelled = sum(map(bool, labels)) >= max(last, 1)
    start = 0
    for line in sorted({0, last, *worded, *ends}):
        spans = [(start, line), (0, line)]
        if line == 0:
            spans.append((line + 1, last + 1))
        fewest = 1 if is_plain_label(labels[line]) else 2
        best, terms = np.zeros(values.shape[1], dtype=bool), 0
        for first, stop in spans:
            count = counts[stop] - counts[first]
            matches = np.isclose(sums[stop] - sums[first], values[line], rtol=1e-9, atol=0)
            if (matches & (count >= fewest)).any() and matches.sum() > best.sum():
                best, terms = matches, int(count[matches].max())
        numbers = np.count_nonzero(~np.isnan(values[line]))
        is_exact = bool(0 < best.sum() == numbers)
        if line in worded:
            yield Sums(line, bool(best.any()) and not _STATISTIC.fullmatch(labels[line]), best)
        elif is_exact or (terms > 2 and 2 * best.sum() >= numbers):
            yield Sums(line, is_exact and is_labelled and not labels[line] and line > 0, best)
        else:
            continue
        start = line + 1
