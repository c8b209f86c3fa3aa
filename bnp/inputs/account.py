"""The account of a reading: every cell was used, or the user is told.

Nothing here looks for particular faults. It takes all the cells of the sheets, subtracts those that
the family has read, and reports the rest: bare numbers by an error, and whatever else could change
the answer by a note. Only titles, second names and row numbers go no further than the summary.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import combinations

import numpy as np

from bnp.base.errors import InputError
from bnp.inputs.cells import (
    CURRENCY,
    NO,
    YES,
    Cell,
    has_digit,
    is_amount,
    is_nothing,
    is_number,
    text_of,
)
from bnp.inputs.column import Column
from bnp.inputs.notes import note, show
from bnp.inputs.sheets import Row, Sheet
from bnp.inputs.table import Table
from bnp.inputs.units import convert, split_heading, unit_named

_MOST_LISTED = 6  # in one message
_MOST_SETTINGS = 4  # rows at either end of a table that are looked at for one
_MOST_FACTORS = 12  # columns whose products are tried
_MONEY = re.compile(rf"(?<![a-z])(?:k|m|mio\.? ?|t)?(?:{CURRENCY})(?:k|m)?(?![a-z])", re.I)
_NUMBER = re.compile(
    rf"\d+|thousands?|millions?|\b(?:mio|tsd|dozens?|pairs)\b|\b[kmt](?:{CURRENCY})|[$€£][km]\b",
    re.I,
)
_RATE = re.compile(r"(?:/|\bper\b) *(\w+)", re.IGNORECASE)
_CODES = {"€": "eur", "$": "usd", "us$": "usd", "£": "gbp"}


def give_account(sheets: Sequence[Sheet], tables: Sequence[Table], header: int | None) -> None:
    """Show what was read, and note or refuse what was not. `header` is the user's option."""
    for sheet in sheets:
        own = [table for table in tables if table._sheet is sheet]
        for table in own:
            _account_for_table(table)
        _account_for_other_rows(sheet, own, header)
        _tell_doubts(sheet, own)
    _compare_currencies(tables)
    _compare_rates(tables)


def _listed(texts: Sequence[str]) -> str:
    """Return the first few of some texts, and how many more there are."""
    more = len(texts) - _MOST_LISTED
    return ", ".join(texts[:_MOST_LISTED]) + (f" and {more} more" if more > 0 else "")


def unknown_headings(tables: Sequence[Table]) -> str:
    """Return what to add to an error, if numbers under unknown headings may be its real cause."""
    columns = [column for table in tables for column in table._columns if not column.use]
    unknown = [c for c in columns if c.heading.is_unknown and not c.heading.is_serial]
    if not (names := [_name(c) for c in unknown if any(map(is_number, c.cells))]):
        return ""
    return f'. Not understood: {_listed(names)}; --column "HEADING=FIELD" explains a heading'


def _account_for_table(table: Table) -> None:
    columns = [*table._columns, *(row for _, row in table._rows_across)]
    used = [column for column in columns if column.use]
    if not used:
        raise table.error(
            None,
            "this table repeats another, or lacks the headings that tell its purpose; "
            "delete it, or name the sheets to read with --sheet",
        )
    filled = [c for c in columns if has_digit(c.heading.text) or not all(map(is_nothing, c.cells))]
    unused = [column for column in filled if not column.use]
    doubtful = [c for c in unused if not _is_harmless(c, is_first=c is filled[0])]
    for column in doubtful:
        _refuse_bare_numbers(table, column, used, is_first=column is table._columns[0])
    if doubtful:
        example = doubtful[0].heading.text
        table.note(
            None,
            f"no use is made of {_listed(list(map(_with_examples, doubtful)))}. If that is right, "
            f'--ignore "{example}" drops this note; if not, {_cure(table, example)}',
        )
    for column in used:
        if doubt := _doubt_of_used(column):
            table.note(None, doubt)
    _tell_of_settings(table, used)
    count = f"{len(table):,} row{'s' * (len(table) != 1)}"
    show(f"Read {count} from {table._sheet.place}: {'; '.join(_uses(used))}")
    if left_out := list(map(_name, unused)) + table._left_out:
        show(f"  Left out: {_listed(left_out)}")


def _tell_of_settings(table: Table, used: list[Column]) -> None:
    """Tell of a row such as "Stock length, 6000" at either end, which was read as an item."""
    across = {row for row, _ in table._rows_across}
    rows = range(len(table))
    for column in (c for c in used if c.holds_names or c.heading.is_text):
        for row in sorted({*rows[:_MOST_SETTINGS], *rows[-_MOST_SETTINGS:]} - across):
            label = table._glossary.heading(column.cells[row])
            if label.field and not label.is_text and len(label.text) > 3 and label.rank >= 0:
                message = f"{label.text!r} is read as a name, and not as the {label.field}"
                table.note(row, f"{message}; give that by a column or an option")


def _is_harmless(column: Column, is_first: bool) -> bool:
    if column.heading.is_ignored:
        return True
    if column.holds_names:
        return column.is_run or not any(map(has_digit, column.cells))
    return is_first and column.heading.is_serial and column.is_run


def _refuse_bare_numbers(table: Table, column: Column, used: list[Column], is_first: bool) -> None:
    """They may be quantities under an unknown heading, unless something else explains them."""
    heading = column.heading
    row = next((row for row, cell in enumerate(column.cells) if is_number(cell)), None)
    if row is None or column.holds_names or (heading.is_serial and (heading.text or is_first)):
        return
    if not heading.text:
        is_split = table._sheet.noun == "line" and table._sheet.usually_point
        cause = "if it follows a decimal comma, save the file with semicolons; or else " * is_split
        raise table.error(
            row,
            f"{column.texts[row]} stands in a column without a heading; {cause}"
            'give the column one, or drop it with --ignore ""',
        )
    if not _is_derived(column, used):
        raise table.error(
            None,
            f"the numbers under {heading.text!r} would go unused. Drop them with "
            f'--ignore "{heading.text}", or {_cure(table, heading.text)}',
        )


def _is_derived(column: Column, used: list[Column]) -> bool:
    """Whether a column is the product of two that were read, as a total length is."""
    factors = [each.amounts for each in used if len(each.cells) == len(column.cells) > 1]
    with np.errstate(all="ignore"):
        products = (one * other for one, other in combinations(factors[:_MOST_FACTORS], 2))
        return any(np.allclose(product, column.amounts, atol=0) for product in products)


def _doubt_of_used(column: Column) -> str:
    """Return what is odd about a column that was read: names that are none, or its heading."""
    heading = column.heading
    if column.holds_names:
        texts = [text for text in column.texts if text]
        is_repeated = len(set(texts)) < len(texts)
        are_amounts = all(map(is_amount, texts))
        are_answers = {text.casefold() for text in texts} <= YES | NO
        is_guess = heading.is_unknown and (is_repeated or are_amounts or are_answers)
        if is_guess or (are_amounts and is_repeated):
            return (
                f"{_with_examples(column)} serves only for names; "
                f'if it is more, say what with --column "{heading.text}=FIELD"'
            )
    is_known = column.use == heading.field and heading.rank >= 0 and not heading.is_text
    if is_known and (number := _NUMBER.search(split_heading(heading.text)[0])):
        return f"the {number[0]!r} in the heading {heading.text!r} has no effect"
    return ""


def _account_for_other_rows(sheet: Sheet, tables: list[Table], header: int | None) -> None:
    """Tell of titles, footnotes and sheets of notes."""
    lines = set().union(*(table._lines for table in tables))
    headers = [table._header[1] for table in tables]
    others = [row for row in sheet.rows if row[0] not in lines and row[1] not in headers]
    numbered = [row for row in others if row[0] > (header or 0) and any(map(_could_count, row[1]))]
    if numbered:
        line = numbered[0][0]
        message = f"no use is made of {_listed(list(map(_quoted, numbered)))}"
        message += "; give what matters there by an option, a column or a heading"
        if tables and numbered[-1][0] < tables[0]._header[0]:
            message += f". If nothing does, --header {tables[0]._header[0]} drops this note"
        note(str(sheet.error(line, message)))
    if others:
        where = "  Left out" if tables else f"Left out {sheet.place}"
        show(f"{where}: {_listed(list(map(_quoted, others)))}")


def _could_count(cell: Cell) -> bool:
    """Whether a remark has a number, or a unit as in "All lengths in feet"."""
    words = (word for word in re.findall(r"\w{2,}", str(cell)) if word.casefold() != "in")
    return has_digit(cell) or any(map(unit_named, words))


def _tell_doubts(sheet: Sheet, tables: list[Table]) -> None:
    """Tell of the cells that were used although hidden, merged or the like."""
    found: dict[str, list[tuple[int, str]]] = {}
    for table in tables if sheet.doubts else ():
        lines = {line for line, _ in table._rows}
        used = {k: c for k, c in enumerate(table._columns) if c.use}
        for (line, position), doubt in sheet.doubts.items():
            if (line is None or line in lines) and (position is None or position in used):
                under = "" if position is None else f"under {used[position].heading.text!r}, "
                found.setdefault(doubt, []).append((line or table._header[0], under))
    for doubt, places in found.items():
        line, under = min(places)
        more = f" (and {len(places) - 1} more like it)" if len(places) > 1 else ""
        note(str(sheet.error(line, f"{under}{doubt}{more}")))


def _compare_currencies(tables: Sequence[Table]) -> None:
    """Currencies are never converted, and neither is k€ to €."""
    headings: dict[str, str] = {}
    for column in (c for table in tables for c in table._columns if c.use == c.heading.field):
        if not column.heading.is_text:
            for money in _MONEY.findall(" ".join([column.heading.text, *column.marks])):
                headings.setdefault(
                    _CODES.get(money := money.casefold(), money), column.heading.text
                )
    if len(headings) > 1:
        found = " and ".join(f"{money} under {text!r}" for money, text in headings.items())
        tables[0].note(None, f"{found} are taken for one currency; nothing is converted")


def _compare_rates(tables: Sequence[Table]) -> None:
    """A cost per tonne is never converted either, although the amounts may be in kilograms."""
    used = [(t, c) for t in tables for c in t._columns if c.use == c.heading.field]
    for table, rate in used:
        per = unit_named(match[1]) if (match := _RATE.search(rate.heading.text)) else ""
        for _, amount in used if per else ():
            with suppress(InputError):  # the units are of different kinds
                if convert(1, amount.unit_read, per) != 1:
                    table.note(
                        None,
                        f"{rate.heading.text!r} is not converted, although "
                        f"{amount.heading.text!r} is read in {amount.unit_read}",
                    )


def _uses(used: list[Column]) -> Iterator[str]:
    """Yield what each column became, with those of a matrix as one."""
    counts = Counter(column.use for column in used)
    for use in counts:
        own = [column for column in used if column.use == use]
        unit = f" in {own[0].unit_read}" if own[0].unit_read else ""
        if unit and own[0].unit != own[0].unit_read:
            unit += f", from {own[0].unit}"
        yield f"{_listed([_name(column) for column in own])} as {use}{unit}"


def _with_examples(column: Column) -> str:
    texts = dict.fromkeys(text for text in column.texts if text)
    telling = sorted(texts, key=lambda text: not has_digit(text))[:2]
    examples = ", ".join([*(text[:20] for text in telling), *["..."] * (len(texts) > 2)])
    return f"{_name(column)} ({examples})" if examples else _name(column)


def _name(column: Column) -> str:
    return repr(column.heading.text) if column.heading.text else "a column without a heading"


def _quoted(row: Row) -> str:
    text = " ".join(text_of(cell) for cell in row[1] if cell != "")
    return repr(text if len(text) <= 60 else text[:57] + "...")


def _cure(table: Table, heading: str) -> str:
    fields = ", ".join(table._glossary.number_fields)
    return f'say what they are with --column "{heading}=FIELD", where FIELD is one of: {fields}'
