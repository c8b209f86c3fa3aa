"""Dual smoothing (Wentges, 1997), tuned as it runs (Pessoa, Sadykov, Uchoa, Vanderbeck, 2018)."""

from collections.abc import Iterator

from bnp.colgen.columns import Floats

_AFTER_ASCENT = 0.9  # an ascent's multipliers are nearly optimal, so they deserve most weight
_OTHERWISE = 0.5
_GREATEST = 0.95  # above this, most rounds find no column that the LP wants


class Smoothing:
    """Prices between the LP's duals, which oscillate, and the best multipliers so far."""

    def __init__(self, enabled: bool, after_ascent: bool) -> None:
        self._enabled = enabled
        self._weight = _AFTER_ASCENT if after_ascent else _OTHERWISE

    def points(self, center: Floats | None, lp: Floats) -> Iterator[Floats]:
        """Yield ever less smoothed multipliers, the last being the LP's own."""
        step = 1 - self._weight
        while self._enabled and center is not None and step < 1:
            yield center + step * (lp - center)
            step *= 3
        yield lp

    def adjust(self, slope: float) -> None:
        """Smooth less if the Lagrangean was still rising towards the LP's duals, else more."""
        if slope > 0:
            self._weight = max(0.0, self._weight - 0.1)
        else:
            self._weight = min(_GREATEST, self._weight + 0.1 * (1 - self._weight))
