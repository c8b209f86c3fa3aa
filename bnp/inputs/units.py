"""Lengths, weights, volumes and times as people type them: 23 1/2, 23½, 1' 11", 2.1 m, 8ft."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import Any, NamedTuple

from bnp.base.errors import InputError
from bnp.inputs.decimals import meant
from bnp.inputs.notation import Notation, readings


class _Unit(NamedTuple):
    kind: str
    """Only units of one kind can be compared."""
    size: Fraction
    """In the kind's metric unit, by definition."""
    words: str = ""
    """What people write for it, beside its symbol. A plural s is understood."""


_UNITS = {
    "mm": _Unit("length", Fraction(1), "millimetre millimeter"),
    "cm": _Unit("length", Fraction(10), "centimetre centimeter"),
    "dm": _Unit("length", Fraction(100), "decimetre decimeter"),
    "m": _Unit("length", Fraction(1000), "metre meter mtr"),
    "km": _Unit("length", Fraction(10**6), "kilometre kilometer"),
    "in": _Unit("length", Fraction("25.4"), 'inch inches "'),
    "ft": _Unit("length", Fraction("304.8"), "foot feet '"),
    "yd": _Unit("length", Fraction("914.4"), "yard"),
    "mi": _Unit("length", Fraction(1_609_344), "mile"),
    "mg": _Unit("mass", Fraction("0.001"), "milligram"),
    "g": _Unit("mass", Fraction(1), "gram gramme"),
    "kg": _Unit("mass", Fraction(1000), "kilogram kilo"),
    "t": _Unit("mass", Fraction(10**6), "tonne"),
    "oz": _Unit("mass", Fraction("28.349523125"), "ounce"),
    "lb": _Unit("mass", Fraction("453.59237"), "pound"),
    "ml": _Unit("volume", Fraction(1), "millilitre milliliter"),
    "l": _Unit("volume", Fraction(1000), "litre liter"),
    "m³": _Unit("volume", Fraction(10**6), "m3 cbm"),
    "s": _Unit("time", Fraction(1), "sec second"),
    "min": _Unit("time", Fraction(60), "minute m:ss mm:ss min:sec"),
    "h": _Unit("time", Fraction(3600), "hr hour h:mm hh:mm h:min h:mm:ss hh:mm:ss"),
    # A day may have 8 hours or 24, and a week 5 days or 7, so neither is ever converted.
    "days": _Unit("day", Fraction(1), "day"),
    "weeks": _Unit("week", Fraction(1), "week wk"),
}
_SYMBOL_OF = {
    word + plural: symbol
    for symbol, unit in _UNITS.items()
    for word in [symbol, *unit.words.split()]
    for plural in ("", "s")
    if not plural or len(word) > 1
}
_FINEST_INCH = 64  # tapes are marked in halves, quarters and so on, down to this
_LONGEST = 100  # characters of a measure

_PLAIN_MARKS = str.maketrans(
    dict.fromkeys("\u2032\u2019\u2018\u00b4", "'")  # primes and curly quotes
    | dict.fromkeys("\u2033\u201d\u201c", '"')
    | {"\u2044": "/", "\u2212": "-", "\u2013": "-"}
)
_VULGAR = re.compile("[¼-¾⅐-⅞]")
_FRACTION = re.compile(r"(?:(\d+)(?: ?- ?| ))?(\d+) ?/ ?(\d+)")
# A number, which may be a fraction or have its digits grouped, and any word after it.
_TERM = re.compile(r"([\d.,](?:[\d.,/ -]*[\d.])?) ?(m3|[a-z]+|[\"']|)\.?[ -]*")
CLOCK = re.compile(r"([0-9]{1,9}):([0-5][0-9])(?::([0-5][0-9](?:\.[0-9]{1,9})?))? ?([a-z]*)", re.I)
CLOCK_FORM = re.compile(r"\b(?:hh?:m|(mm?|min):s)", re.IGNORECASE)  # as in "Time (h:mm)"
_ASIDE = re.compile(r"[(\[\uff08]([^()\[\]\uff08\uff09]*)[)\]\uff09]")  # also full-width brackets
_LAST_WORD = re.compile(r"(.*?\w)(?:[ _]in)?[ _,/-]+([^ _,/-]+)")


class Measure(NamedTuple):
    value: float
    unit: str
    """A symbol such as "mm", or "" for a bare number."""


def unit_named(word: str) -> str:
    """Return the symbol of a unit, such as "in" for "Inches", or "" if the word is none."""
    return _SYMBOL_OF.get(_tidied(word).rstrip("."), "")


def split_heading(heading: str) -> tuple[str, str]:
    """Return a heading without its unit, and the unit: "Length" and "mm" for "Length (mm)".

    A heading that is nothing but a unit, such as H or Hours, is left whole and has none.
    """
    for aside in _ASIDE.finditer(heading[:_LONGEST]):
        rest = (heading[: aside.start()].rstrip() + heading[aside.end() :]).strip()
        if rest and (unit := unit_named(aside[1].strip().removeprefix("in "))):
            return rest, unit
    if (match := _LAST_WORD.fullmatch(heading[:_LONGEST])) and (unit := unit_named(match[2])):
        is_rate = re.search(r"(\bper|/)\W*$", heading[: match.start(2)], re.IGNORECASE)
        if not is_rate:
            return match[1], unit
    return heading, ""


def read_measure(
    text: str, read_number: Callable[[str], float] | None = None, clock: str = ""
) -> Measure:
    """Return the measure in a text. A sum such as 1' 11" is in its smallest unit.

    Args:
        text: What was typed.
        read_number: Reads each decimal number in it, as `Notation.read` does.
        clock: The unit of the 2 in 2:15, "h" or "min", if that is known.

    Raises:
        ValueError: It says what was found.
    """
    read_number = read_number or Notation(None, (), usually_point=True).read
    if readings(text := text.strip()):  # also 1'200, as the Swiss group digits
        return Measure(read_number(text), "")
    if match := CLOCK.fullmatch(text):
        return _clock_measure(match, clock)
    sign, terms = _terms(text)
    finest = terms[-1][1]
    total = sum(_value(number, read_number) * _factor(unit, finest) for number, unit in terms)
    return Measure(float(sign * total), finest)


def is_measure(text: str) -> bool:
    """Whether a text is a measure or a number, under some decimal mark."""
    try:
        read_measure(text, _any_reading)
    except ValueError:
        return False
    return ":" not in text  # a time of day often names a shift or a slot


def convert(value: float, unit: str, to: str) -> float:
    """Return a value in another unit. If either side names none, it stays as it is."""
    factor = _factor(unit, to)
    return float(meant(value) * factor) if factor != 1 and math.isfinite(value) else value


def finest_unit(units: Iterable[str]) -> str:
    """Return the smallest of some units, or "" if none is named. They must be of one kind."""
    finest = ""
    for unit in units:
        if not finest or _factor(unit, finest) < 1:
            finest = unit
    return finest


def in_one_unit(fields: dict[str, Any], unit: str = "") -> tuple[dict[str, Any], str]:
    """Turn the texts among some fields, or in their lists, into numbers of one unit.

    That is `unit`, or else the finest unit of the first field that names any. Bare numbers are in
    it already. If the first field has any, the texts must agree on their unit.

    Returns:
        The fields, and their unit.
    """
    measures: dict[str, list[Measure]] = {name: [] for name in fields}

    def read(value: Any, field: str, place: str) -> Any:
        if isinstance(value, list | tuple) and not isinstance(value, Measure):
            return [read(each, field, f"{place}[{k}]") for k, each in enumerate(value)]
        if isinstance(value, str):
            try:
                value = read_measure(value, clock="h" * (unit == "h"))
            except ValueError as error:
                raise InputError(f"{place}: expected a number, {error}") from None
        if isinstance(value, Measure):
            measures[field].append(value)
        elif value is not None and (hasattr(value, "__len__") or value != 0):
            measures[field].append(Measure(math.nan, ""))
        return value

    def converted(value: Any) -> Any:
        if isinstance(value, Measure):
            return convert(*value, unit)
        return list(map(converted, value)) if isinstance(value, list) else value

    fields = {name: _listed(value) for name, value in fields.items()}
    if not any(map(_has_text, fields.values())):
        return fields, unit
    found = {name: read(value, name, name) for name, value in fields.items()}
    if not unit:
        units = {name: [m.unit for m in each if m.value] for name, each in measures.items()}
        unit = finest_unit(next(filter(any, units.values()), ()))
        named = sorted({each for some in units.values() for each in some} - {""})
        if "" in units[first := next(iter(units))] and len(named) > 1:
            finest_unit(named)  # units of different kinds are the greater fault
            raise InputError(f"{first}: has no unit, and could be in {' or '.join(named)}")
    for name in found:
        try:
            found[name] = converted(found[name])
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    return found, unit


def show_measure(value: float | Fraction, unit: str = "") -> str:
    """Return a value as its user would write it: 2100 mm, 23 1/2 in, or 1 ft 11 in."""
    exact = value if isinstance(value, Fraction) else meant(value) if math.isfinite(value) else None
    if exact is None:
        return "unlimited"
    whole, part = divmod(exact, 1)
    is_decimal = 10**12 % exact.denominator == 0
    if unit == "ft" and exact > 0 and not is_decimal and _FINEST_INCH * 12 % part.denominator == 0:
        return f"{whole} ft " * bool(whole) + show_measure(12 * part, "in")
    if unit == "in" and exact > 0 and part and _FINEST_INCH % part.denominator == 0:
        return f"{whole} " * bool(whole) + f"{part} in"
    digits = 15 if is_decimal else max(6, len(str(whole)) + 2)
    return f"{float(exact):.{digits}g} {unit}".rstrip()


def _factor(unit: str, to: str) -> Fraction:
    if unit == to or not unit or not to:
        return Fraction(1)
    if unit not in _UNITS or to not in _UNITS or _UNITS[unit].kind != _UNITS[to].kind:
        raise InputError(f"the units {unit} and {to} cannot be compared")
    return _UNITS[unit].size / _UNITS[to].size


def _listed(value: Any) -> Any:
    """Return an array or a data frame's column as a list, if it may hold texts."""
    may_have_text = getattr(getattr(value, "dtype", None), "kind", "") in ("O", "U", "T")
    return value.tolist() if may_have_text else value


def _has_text(value: Any) -> bool:
    if isinstance(value, list | tuple) and not isinstance(value, Measure):
        return not set(map(type, value)) <= {int, float} and any(map(_has_text, value))
    return isinstance(value, str | Measure)


def _tidied(text: str) -> str:
    text = _VULGAR.sub(r" \g<0>", text.translate(_PLAIN_MARKS))  # or 23½ would become 231/2
    text = unicodedata.normalize("NFKC", text).translate(_PLAIN_MARKS).replace("''", '"')
    return " ".join(text.casefold().split())


def _clock_measure(match: re.Match[str], clock: str) -> Measure:
    """Return a time such as 2:15 or 2:15:30 in the unit of its first number."""
    first, second, third, word = match.groups()
    unit = unit_named(word) if word else "h" if third else clock
    if word and unit not in ("h", *["min"] * (not third)):
        raise ValueError(f"found {match[0]!r}")
    if not unit:
        raise ValueError(
            f"found {match[0]!r}; write {int(first)}h {int(second)}min or "
            f"{int(first)}min {int(second)}s, or add (h:mm) or (mm:ss) to their heading"
        )
    return Measure(float(int(first) + Fraction(second) / 60 + Fraction(third or 0) / 3600), unit)


def _terms(text: str) -> tuple[int, list[tuple[str, str]]]:
    """Return the sign of a text, and each number in it with its unit, the largest unit first."""
    rest = _tidied(text) if len(text) < _LONGEST else ""
    sign, rest = (-1, rest[1:]) if rest.startswith("-") else (1, rest)
    terms: list[tuple[str, str]] = []
    while match := _TERM.match(rest):
        (number, word), before = match.groups(), terms[-1][1] if terms else None
        unit = {("ft", ""): "in", ("h", "m"): "min"}.get((before or "", word), unit_named(word))
        if (word and not unit) or (before is not None and not _is_part_of(unit, before)):
            break
        terms.append((number, unit))
        rest = rest[match.end() :]
    if rest or not terms or text.endswith("-"):
        raise ValueError(f"found {text[:40]!r}")
    return sign, terms


def _is_part_of(unit: str, larger: str) -> bool:
    is_alike = bool(unit and larger) and _UNITS[unit].kind == _UNITS[larger].kind
    return is_alike and _factor(unit, larger) < 1


def _value(number: str, read_number: Callable[[str], float]) -> Fraction:
    if not (match := _FRACTION.fullmatch(number)):
        return meant(read_number(number))
    whole, numerator, denominator = (int(part or 0) for part in match.groups())
    if numerator >= denominator:  # 231/2 is more likely a slip for 23 1/2 than a way to say 115.5
        raise ValueError(f"found {number!r}, whose fraction is not below 1")
    return whole + Fraction(numerator, denominator)


def _any_reading(number: str) -> float:
    if not (found := readings(number)) or not math.isfinite(value := min(found.values())):
        raise ValueError(number)
    return value
