"""One cell of a table: what it holds, and what kind of thing that is."""

import re
import unicodedata
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

from bnp.inputs.notation import readings
from bnp.inputs.units import is_measure

Cell = str | int | float
"""A blank cell is the empty text."""

BLANKS = {"", "-", "–", "—", "--", "nan"}
NO_LIMIT = {"inf", "+inf", "infinity", "∞", "unlimited", "no limit"}
UNKNOWN = {"n/a", "#n/a", "na", "n.a.", "none", "null"}
NOTHING = BLANKS | NO_LIMIT | UNKNOWN
CROSSED_OUT = {"x", "X", "×"}  # in a matrix
YES = {"yes", "y", "true", "1", "x", "ja", "oui", "si", "sí", "wahr", "vrai", "✓", "✔"}
NO = {"no", "n", "false", "0", "-", "nein", "non", "falsch", "faux"}

COMMON_UNITS = "mm|cm|m|km|in|ft|g|kg|t|lbs?|l|h|min|days?|pcs|eur|usd|gbp"
CURRENCY = (
    r"(?:us|[acr])?\$|[€£¥₹₽₩₺]|zł|kč|kr\.?"
    "|eur|usd|gbp|chf|jpy|cny|inr|cad|aud|nzd|sek|nok|dkk|pln|czk|huf|brl|mxn|zar|sgd|hkd"
)
COUNT = r"[x×]|pcs?\.?|pieces?|ea\.?|each|off|units?|stk\.?|stück"

_LONGEST = 100  # characters of a number with its unit
_PLAINLY_MARKED = re.compile(rf"[$€£¥]?\s?(.*?)\s?(?:[$€£¥%]|{COMMON_UNITS}|)", re.I | re.DOTALL)
_MARKED = re.compile(
    rf"(-?)({CURRENCY}|[x×]|)\s?([-+−\d.,].*?)\s?({CURRENCY}|{COUNT}|[%°]|)", re.I | re.DOTALL
)
_AMOUNT_START = re.compile(rf"-?(?:{CURRENCY}|[x×])?\s?[-+−–]?[\d.,¼-¾⅐-⅞]", re.I)
_DIGIT = re.compile(r"[\d¼-¾⅐-⅞]")


class Formula(str):
    """The text of a formula that was never computed."""

    fault: str
    """What to say if its value is needed."""


def cell_of(value: Any) -> Cell:
    """Return a value of a workbook or a data frame as a cell."""
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return ""
    if isinstance(value, str | bool) or not isinstance(value, Real | Decimal):
        return str(value).strip()
    if isinstance(value, Integral):
        return int(value) if abs(int(value)) < 10**300 else "a number that is too large"
    return "" if value != value else float(str(value) if hasattr(value, "dtype") else value)


def text_of(cell: Cell) -> str:
    if isinstance(cell, float):
        return f"{cell:.15g}"
    return unicodedata.normalize("NFC", " ".join(str(cell).split()))


def without_mark(text: str) -> tuple[str, str]:
    """Split off a currency, a sign for counts, or one for percent or degrees: 14x is 14 and x."""
    if text[:1].isdigit() and text[-1].isdigit():
        return text, ""
    match = _MARKED.fullmatch(text) if len(text) < _LONGEST else None
    return (match[1] + match[3], (match[2] + match[4]).casefold()) if match else (text, "")


def is_number(cell: Cell) -> bool:
    """Whether a cell can hardly be anything but a number, such as 5, $5 or 5 kg."""
    if not isinstance(cell, str) or cell.isdecimal():
        return True
    if not has_digit(cell):
        return False
    match = _PLAINLY_MARKED.fullmatch(cell) if len(cell) < _LONGEST else None
    return bool(readings(match[1] if match else cell))


def is_amount(cell: Cell) -> bool:
    """Whether a cell can stand for a number. Some that can, such as 3/4 or X2, are often names."""
    if not isinstance(cell, str) or isinstance(cell, Formula) or cell.isdecimal():
        return True
    return bool(_AMOUNT_START.match(cell)) and is_measure(without_mark(cell)[0])


def is_nothing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.casefold() in NOTHING


def has_digit(cell: Cell) -> bool:
    return not isinstance(cell, str) or bool(_DIGIT.search(cell))
