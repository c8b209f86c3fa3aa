"""Numbers as people write them: 1234.5, 1,234.5, 1.234,5 and 1 234,5."""

import math
import re
from collections.abc import Iterable
from functools import cached_property

DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}
POINT_ASSUMED = (
    "is read with a decimal point; --decimal point says that this is right, "
    "and --decimal comma that the point groups thousands"
)

_WHOLE = re.compile(r"[+-]?[0-9]{1,300}")
_GROUPING = " '\u2019\u00a0\u202f\u2009"
_PATTERNS = {
    mark: re.compile(
        rf"[+-]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{other}{_GROUPING}][0-9]{{3}})+)"
        rf"(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][+-]?[0-9]+)?"
    )
    for mark, other in (".,", ",.")
}
_TO_PYTHON = {mark: str.maketrans(mark, ".", other + _GROUPING) for mark, other in (".,", ",.")}


def readings(text: str) -> dict[str, float]:
    """Return the value of a text under each decimal mark that makes it a number."""
    text = text.replace("\u2212", "-")
    return {
        mark: float(text.translate(_TO_PYTHON[mark]))
        for mark, pattern in _PATTERNS.items()
        if pattern.fullmatch(text)
    }


class Notation:
    """Reads the numbers of one file. Those that are clear settle those like 1,234, which are not.

    Args:
        decimal: One of `DECIMAL_MARKS`, if the user has stated it.
        texts: The file's numbers. They are looked at only if there is doubt.
        usually_point: Whether 1.234 is a fraction unless other numbers speak against that.
    """

    def __init__(self, decimal: str | None, texts: Iterable[str], *, usually_point: bool) -> None:
        self.decimal = DECIMAL_MARKS[decimal] if decimal else None
        self._texts, self._usually_point = texts, usually_point

    def read(self, text: str) -> float:
        """Return a finite number, or raise a ValueError that says what was found."""
        if _WHOLE.fullmatch(text):
            return float(text)
        by_point, *by_comma = self.choices(text)
        if not by_comma or (self._usually_point and "." in text and not self._marks):
            return by_point
        raise ValueError(
            f"found {text!r}, which is {by_point:.15g} with --decimal point "
            f"and {by_comma[0]:.15g} with --decimal comma"
        )

    def choices(self, text: str) -> list[float]:
        """Return a text's value, or if the file leaves that open, those by a point and a comma."""
        found = readings(text)
        if self.decimal:
            found = {mark: value for mark, value in found.items() if mark == self.decimal}
        values = list(dict.fromkeys(found.values()))
        if not values or not all(map(math.isfinite, values)):
            raise ValueError(f"found {text[:40]!r}")
        return [found[min(self._marks)]] if len(values) > 1 and len(self._marks) == 1 else values

    @cached_property
    def _marks(self) -> set[str]:
        marked = (readings(text) for text in self._texts if "," in text or "." in text)
        return {min(found) for found in marked if len(found) == 1}
