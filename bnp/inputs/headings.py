"""What a heading says beside its field: a factor, a currency or a rate. None is ever applied."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress

from bnp.base.errors import InputError
from bnp.inputs.cells import CURRENCY
from bnp.inputs.column import Column
from bnp.inputs.notation import readings
from bnp.inputs.table import Table
from bnp.inputs.units import convert, split_heading, unit_named

_MONEY = re.compile(rf"(?<![a-z])(?:k|m|mio\.? ?|t)?(?:{CURRENCY})(?:k|m)?(?![a-z])", re.I)
_FACTOR = re.compile(
    rf"\d+|thousands?|millions?|\b(?:mio|tsd|dozens?|pairs)\b|\b[kmt](?:{CURRENCY})|[$€£][km]\b",
    re.I,
)
_LOTS = re.compile(r"\b(?:pack|box|bundle|set|carton|pallet)e?s?\b", re.IGNORECASE)
_MONEY_FIELD = re.compile("cost|profit|penalty")
_RATE = re.compile(r"(?:/|\bper\b) *(\w+)", re.IGNORECASE)
_CODES = {"€": "eur", "$": "usd", "us$": "usd", "£": "gbp"}
_PERIODS = {word: word for word in ("day", "week", "month", "quarter", "year")}
_PERIODS |= {"d": "day", "wk": "week", "mo": "month", "yr": "year", "a": "year", "annum": "year"}

_Used = list[tuple[Table, Column]]


def doubt_headings(
    tables: Sequence[Table], rates: Collection[str], options: Mapping[str, object]
) -> None:
    """Note what the headings of numbers say in vain. `rates` is as in `TableLayout`."""
    used = [
        (table, column)
        for table in tables
        for column in (*table._columns_and_rows, *table._captions)
        if column.use == column.heading.field and not column.heading.is_text
    ]
    for table, column in used:
        heading = column.heading
        if heading.rank >= 0 and (factor := _FACTOR.search(split_heading(heading.text)[0])):
            table.note(None, f"the {factor[0]!r} in the heading {heading.text!r} has no effect")
        if doubt := _doubt_of_unit(table, column):
            table.note(None, doubt)
        for doubt in _doubts_of_rate(table, column, used, is_wanted=column.use in rates):
            table.note(None, doubt)
    _doubt_clocks(tables, options)
    _compare(used, "currency", _currencies)
    _compare(used, "period", lambda column: filter(None, [_PERIODS.get(_per(column))]))


def _doubt_of_unit(table: Table, column: Column) -> str:
    """Return what is odd about the unit of a count, of money, or of what has a limit."""
    text = column.heading.text
    if column.use == "quantity" and (column.unit_read or _LOTS.search(text)):
        return f"{text!r} is read as a number of single pieces"
    if column.marks == {"m"} and _MONEY_FIELD.search(column.use):
        return f"the m under {text!r} is not read as millions; write such numbers out"
    if table._units.is_compared(column.use) and any("%" in str(cell) for cell in column.cells):
        return f"the percentages under {text!r} are read as fractions, so 50% is 0.5"
    return ""


def _doubt_clocks(tables: Sequence[Table], options: Mapping[str, object]) -> None:
    """Times such as 1:30:00 name no unit, so a bare limit beside them may be in minutes."""
    is_compared = tables[0]._units.is_compared
    compared = [
        (t, column) for t in tables for column in t._columns_and_rows if is_compared(column.use)
    ]
    timed = (t for t, c in compared if c.unit_read == "h" and not c.clock and c.has_clocks)
    if table := next(timed, None):
        limits = [value for name, value in options.items() if is_compared(name)]
        limits += [cell for _, column in compared if not column.unit_read for cell in column.cells]
        if any(readings(str(limit)) for limit in limits):
            table.note(None, "the times are read in hours, and so is a limit that names no unit")


def _per(column: Column) -> str:
    """Return what a heading's numbers are per, as kg in "Price (€/kg)"."""
    return match[1].casefold() if (match := _RATE.search(column.heading.text)) else ""


def _doubts_of_rate(table: Table, rate: Column, used: _Used, is_wanted: bool) -> Iterator[str]:
    per, text = _per(rate), rate.heading.text
    if not per or per in _PERIODS:
        return
    unit, factors = unit_named(per), {}
    for _, amount in used if unit else ():
        with suppress(InputError):  # the units are of different kinds
            if amount.unit_read:
                factors[amount] = convert(1, amount.unit_read, unit)
    if is_wanted:
        for amount in (amount for amount, factor in factors.items() if factor != 1):
            yield (
                f"{text!r} is not converted, although "
                f"{amount.heading.text!r} is read in {amount.unit_read}"
            )
        return
    # Mbit/s or t/h is a measure in itself, and a price per piece is just the price.
    is_amount = bool(factors) or unit not in ("", "s", "min", "h")
    has_rate_field = f"unit_{rate.use}" in table._glossary.number_fields
    if rate.heading.rank >= 0 and (is_amount or has_rate_field or rate.use == "quantity"):
        cure = f'; the heading "unit {rate.use}" makes it a rate' * has_rate_field
        yield f"{text!r} is read as the whole {rate.use}, and not as that per {per}{cure}"


def _currencies(column: Column) -> list[str]:
    found = _MONEY.findall(" ".join([column.heading.text, *column.marks]))
    return [_CODES.get(money, money) for money in map(str.casefold, found)]


def _compare(used: _Used, kind: str, named_by: Callable[[Column], Iterable[str]]) -> None:
    """Note that the columns name several currencies, say, which are never converted."""
    headings: dict[str, str] = {}
    for _, column in used:
        for name in named_by(column):
            headings.setdefault(name, column.heading.text)
    if len(headings) > 1:
        found = " and ".join(f"{name} under {text!r}" for name, text in headings.items())
        used[0][0].note(None, f"{found} are taken for one {kind}; nothing is converted")
