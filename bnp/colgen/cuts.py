"""Subset-row cuts on triples (Jepsen, Petersen, Spoorendonk and Pisinger, 2008)."""

from dataclasses import dataclass

import numpy as np

from bnp.base import tolerances
from bnp.colgen.columns import Columns, Flags, Floats
from bnp.colgen.decisions import Row
from bnp.colgen.decomposition import Relaxation

Triple = tuple[int, int, int]

_LEAST_VIOLATION = 0.05
_CUTS_PER_ITEM = 4  # in one round; cuts that share items mostly cut off the same points
_PARTNERS = 30  # of each item, the ones that it shares columns with most


@dataclass(frozen=True)
class SubsetRow(Row):
    """Of three items that are each used at most once, only one column can hold two or more."""

    items: Triple

    def coefficients(self, columns: Columns) -> Floats:
        first, second, third = map(columns.contain, self.items)
        return (first & (second | third) | second & third).astype(np.float64)


def violated_triples(relaxation: Relaxation, single: Flags, count: int) -> list[Triple]:
    """Return sets of three rows whose subset-row cut an LP solution breaks.

    Args:
        relaxation: The LP solution.
        single: Flags the rows to choose from. No solution may have two columns in one of them.
        count: The most to return. The most violated come first.
    """
    owner, row, _ = relaxation.columns.entries
    holds = np.zeros((len(relaxation.values), len(single)))
    holds[owner, row] = single[row]
    fractional = relaxation.values < 1 - tolerances.INTEGRALITY
    holds, values = holds[fractional], relaxation.values[fractional]
    together = np.einsum("ci,cj->ij", holds * values[:, None], holds)
    np.fill_diagonal(together, 0.0)
    together[together > 1 - tolerances.INTEGRALITY] = 0.0  # inseparable items violate nothing
    found: dict[tuple[int, ...], float] = {}
    for item in np.flatnonzero(together.any(axis=1)).tolist():
        partners = np.argsort(-together[item], kind="stable")[:_PARTNERS]
        partners = partners[together[item, partners] > 0]
        with_item = holds[:, item] > 0
        inside = holds[with_item][:, partners]
        all_three = np.einsum("ci,cj->ij", inside * values[with_item, None], inside)
        pairs = together[item, partners]
        total = pairs[:, None] + pairs + together[partners][:, partners] - 2 * all_three
        for first, second in np.argwhere(np.triu(total, 1) > 1 + _LEAST_VIOLATION).tolist():
            triple = sorted((item, int(partners[first]), int(partners[second])))
            found[tuple(triple)] = total[first, second]
    cuts: list[Triple] = []
    uses = [0] * len(single)
    for first, second, third in sorted(found, key=lambda triple: -found[triple]):
        if len(cuts) < count and max(uses[first], uses[second], uses[third]) < _CUTS_PER_ITEM:
            cuts.append((first, second, third))
            for item in (first, second, third):
                uses[item] += 1
    return cuts
