"""One cell of a table: what it holds, and what kind of thing that is."""

import re
import unicodedata
from datetime import timedelta
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

from bnp.inputs.notation import readings
from bnp.inputs.units import CLOCK, is_measure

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
# HTML's tags and entities, a terminal's colours, the target of a link, a footnote's mark.
_MARKUP = re.compile(
    r"</?(?:[abiupsq]|em|strong|span|font|code|mark|br|div|td)\b[^<>]{0,200}>|&[a-z]{2,6};"
    r"|\x1b\[[\d;]*m|(?<=\])\([^()]{0,200}\)|\[\^\w+\]|\ufe0f"
)
_BETWEEN_WORDS = re.compile(r"(?<=[a-zA-Z])[ _-](?=[a-zA-Z0-9])")
_PUNCTUATION = re.compile(r"[\W_]+")
_SUFFIXES = {"-", "#", "'", "''", '"', "\u2032", "\u2032\u2032", "\u2019"}
_DIGIT = re.compile(r"[\d¼-¾⅐-⅞]")


class Formula(str):
    """The text of a formula that was never computed."""

    fault: str
    """What to say if its value is needed."""


def cell_of(value: Any) -> Cell:
    """Return a value of a workbook or a data frame as a cell."""
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return ""
    if isinstance(value, timedelta) and value >= timedelta(0):
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
    if isinstance(value, str | bool) or not isinstance(value, Real | Decimal):
        return str(value).strip()
    if isinstance(value, Integral):
        return int(value) if abs(int(value)) < 10**300 else "a number that is too large"
    return "" if value != value else float(str(value) if hasattr(value, "dtype") else value)


def text_of(cell: Cell) -> str:
    if isinstance(cell, float):
        return f"{cell:.15g}"
    return unicodedata.normalize("NFC", " ".join(str(cell).split()))


def plain_name(name: str) -> str:
    """Return a name without letter case, markup and punctuation, to tell if two may be one.

    The marks that set names apart stay: those of 1.5, -3, 2", C++, A- and B'.
    """
    if name.isascii() and (joined := _BETWEEN_WORDS.sub("", name)).isalnum():
        return joined.lower()  # as below, but several times faster

    def kept(run: re.Match[str]) -> str:
        before, after = text[: run.start()][-1:], text[run.end() :][:1]
        is_sign = not before and after.isdigit() and run[0] in ("-", ".")
        is_suffix = not after and run[0] in _SUFFIXES and (before.isdigit() or len(text) <= 3)
        if is_sign or is_suffix or (before.isdigit() and after.isdigit()):
            return run[0].replace(" ", "") or " "
        return "".join(x for x in run[0] if x in "+%" or unicodedata.category(x)[0] == "M")

    text = _MARKUP.sub("", unicodedata.normalize("NFKC", name).casefold())
    return _PUNCTUATION.sub(kept, text) or text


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


def is_clock(cell: Cell) -> bool:
    """Whether a cell is a time such as 2:15. It may be a duration, or the name of a shift."""
    return isinstance(cell, str) and bool(CLOCK.fullmatch(cell))


def is_nothing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.casefold() in NOTHING


def has_digit(cell: Cell) -> bool:
    return not isinstance(cell, str) or bool(_DIGIT.search(cell))
