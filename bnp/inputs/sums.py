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
_RESERVED = re.compile(r"(grand |sub)?(totals?|sum):?", re.IGNORECASE)
_MOST_FACTORS = 12  # columns whose products are tried
_STATISTIC = re.compile(r"(?:average|avg|mean|median|min(?:imum)?|max(?:imum)?)[.:]?", re.I)


class Sums(NamedTuple):
    """A line, which is a row or a column, whose label or whose numbers speak of sums."""

    line: int
    is_certain: bool
    """Whether both do. Either alone may be chance: 2, 3 and 5 can be three lengths."""
    matches: NDArray[np.bool_]
    """Which of its cells are the sums of others."""


def is_reserved(label: str) -> bool:
    """Whether a label is one that no item would have."""
    return bool(_RESERVED.fullmatch(label))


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
    last = len(labels) - 1
    words = set(filter(_LABEL.search, set(labels)))
    worded = {line for line, label in enumerate(labels) if label in words}
    parts = np.where(abs(values) <= LARGEST, values, 0)
    # Row k of each has the lines before line k.
    sums, counts = (np.cumsum(np.insert(x, 0, 0, axis=0), axis=0) for x in (parts, parts != 0))
    is_labelled = sum(map(bool, labels)) >= max(last, 1)
    start, subtotals = 0, np.zeros(values.shape[1])
    for line in sorted({0, last, *worded, *ends}):
        label = labels[line]
        first, stop = (1, last + 1) if line == 0 else (0, line)
        candidates = [(sums[stop] - sums[first] - subtotals, counts[stop] - counts[first])]
        if 0 < start < line:
            candidates.append((sums[line] - sums[start], counts[line] - counts[start]))
        found = [np.isclose(total, values[line], rtol=1e-9, atol=0) for total, _ in candidates]
        matches, (_, count) = max(zip(found, candidates, strict=True), key=lambda x: x[0].sum())
        terms = int(count[matches].max(initial=0))
        if terms and line == last and line in worded and values.shape[1] <= _MOST_FACTORS:
            products = parts[:line].T @ parts[:line]  # such as the length of all pieces
            matches |= np.isclose(products, values[line], rtol=1e-9, atol=0).any(axis=0)
        numbers = np.count_nonzero(~np.isnan(values[line]))
        is_exact = terms > 1 and bool(matches.sum() == numbers)
        if is_reserved(label):
            is_certain = terms > 0
        elif is_plain_label(label) and line == last:
            is_certain = terms > 0 and bool(min(terms, 2) * matches.sum() >= numbers)
        else:
            is_certain = is_exact and (line in worded or (is_labelled and not label and line > 0))
        is_likely = is_exact or (terms > 2 and 2 * matches.sum() >= numbers)
        if is_certain or is_likely or line in worded or _STATISTIC.fullmatch(label):
            yield Sums(line, is_certain, matches)
        if is_certain or is_likely:
            start = line + 1
        if is_certain:
            subtotals += parts[line]
