"""The account of a reading: every cell was used, or the user is told.

Nothing here looks for particular faults. It takes all the cells of the sheets, subtracts those that
the family has read, and reports the rest: bare numbers by an error, and whatever else could change
the answer by a note. Only titles, second names and row numbers go no further than the summary.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import combinations, islice

import numpy as np

from bnp.inputs.cells import (
    NO,
    YES,
    Cell,
    has_digit,
    is_amount,
    is_nothing,
    is_number,
    plain_name,
    text_of,
)
from bnp.inputs.column import Column
from bnp.inputs.notes import note, show
from bnp.inputs.sheets import Row, Sheet
from bnp.inputs.table import Table
from bnp.inputs.units import unit_named

_MOST_LISTED = 6  # in one message
_MOST_SETTINGS = 4  # rows at either end of a table that are looked at for one
_MOST_FACTORS = 12  # columns whose products are tried
_MOST_WORDS = 4  # of a name that is looked for in a remark
_WORD = re.compile(r"\w+")
_NUMBER_WORDS = {
    *("two", "three", "four", "five", "six", "seven", "eight", "nine", "ten", "twelve", "twenty"),
    *("twice", "double", "doubled", "triple", "half", "dozen", "dozens", "pairs", "hundreds"),
    *("thousand", "thousands", "million", "millions"),
}
# As in "Post x4", "4x Post" and "Rail (5 pcs)", but not "Stud 2 x 4".
_COUNT_IN_NAME = re.compile(
    r"^\d+ ?[x×] [^\W\d]|[^\W\d][ ,(]+(?:[x×] ?\d+|\d+ ?[x×])\)?$|\(\d+\)$"
    r"|\b\d+ ?(?:pcs?|pieces|off|stk|stück)\b|\bqty\W*\d",
    re.IGNORECASE,
)
_COMMENT = re.compile(r"(?:#|//)(?!\d)")


def give_account(sheets: Sequence[Sheet], tables: Sequence[Table], header: int | None) -> None:
    """Show what was read, and note or refuse what was not. `header` is the user's option."""
    for sheet in sheets:
        own = [table for table in tables if table._sheet is sheet]
        for table in own:
            _account_for_table(table)
        _account_for_other_rows(sheet, own, header, tables)
        _tell_doubts(sheet, own)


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
    columns = table._columns_and_rows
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
        example = doubtful[0]
        table.note(
            None,
            f"no use is made of {_listed(list(map(_with_examples, doubtful)))}. If that is right, "
            f'--ignore "{example.heading.text}" drops this note; if not, {_cure(table, example)}',
        )
    for column in used:
        if column.holds_names:
            _doubt_names(table, column)
    _tell_of_repeats(table, used)
    _tell_of_comments(table)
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
            if field := table._setting(column.cells[row]):
                message = f"{column.texts[row]!r} is read as a name, and not as the {field}"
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
            f'--ignore "{heading.text}", or {_cure(table, column)}',
        )


def _is_derived(column: Column, used: list[Column]) -> bool:
    """Whether a column is the product of two that were read, as a total length is."""
    factors = [each.amounts for each in used if len(each.cells) == len(column.cells) > 1]
    with np.errstate(all="ignore"):
        products = (one * other for one, other in combinations(factors[:_MOST_FACTORS], 2))
        return any(np.allclose(product, column.amounts, atol=0) for product in products)


def _doubt_names(table: Table, column: Column) -> None:
    """Tell of names that are none, or that say how many there are."""
    heading, texts = column.heading, [text for text in column.texts if text]
    is_repeated = len(set(texts)) < len(texts)
    are_amounts = all(map(is_amount, texts))
    are_answers = {text.casefold() for text in texts} <= YES | NO
    is_guess = heading.is_unknown and (is_repeated or are_amounts or are_answers)
    if is_guess or (are_amounts and is_repeated):
        table.note(
            None,
            f"{_with_examples(column)} serves only for names; "
            f'if it is more, say what with --column "{heading.text}=FIELD"',
        )
    elif "quantity" in table._glossary.number_fields and "quantity" not in table:
        for text in islice(filter(_COUNT_IN_NAME.search, texts), 1):
            message = f"{text!r} is only a name, and counts once; a column 'quantity' says how many"
            table.note(column.texts.index(text), message)


def _tell_of_repeats(table: Table, used: list[Column]) -> None:
    """Tell of a row that was typed twice, with its name, or with both its ends as an arc has."""
    has_quantities = "quantity" in table._glossary.number_fields
    texts = [column for column in table._columns if column in used and column.heading.is_text]
    naming = [c for c in used if c.holds_names] or texts * (len(texts) > 1 and not has_quantities)
    names = list(zip(*(map(plain_name, column.texts) for column in naming), strict=True))
    if len(counts := Counter(names)) == len(names):
        return
    rows: dict[tuple[object, ...], list[int]] = {}
    columns = [(c, c.holds_names or c.heading.is_text) for c in table._columns]
    for row in (row for row, name in enumerate(names) if counts[name] > 1 and any(name)):
        key = (
            plain_name(c.texts[row]) if is_text or np.isnan(c.amounts[row]) else c.measure(row)
            for c, is_text in columns
        )
        rows.setdefault(tuple(key), []).append(row)
    repeats = sorted((row, first) for first, *others in rows.values() for row in others)
    is_tally = has_quantities and "quantity" not in table
    # A list without quantities that has some row three times counts its things in that way.
    if not repeats or (is_tally and max(map(len, rows.values())) > 2):
        return
    row, first = repeats[0]
    more = f" (and {len(repeats) - 1} more like it)" * (len(repeats) > 1)
    cure = "give one row with the whole quantity" if has_quantities else "merge or rename them"
    table.note(
        row,
        f"{_quoted(table._rows[row])} repeats {table._sheet.noun} {table._rows[first][0]}, "
        f"and both are kept{more}. If that is right, {cure}; if not, delete one",
    )


def _tell_of_comments(table: Table) -> None:
    """Tell of rows that somebody may have meant to switch off."""
    rows = [row for row, (_, cells) in enumerate(table._rows) if _COMMENT.match(str(cells[0]))]
    if 0 < len(rows) < len(table):
        more = f" (and {len(rows) - 1} more like it)" * (len(rows) > 1)
        message = f"{_quoted(table._rows[rows[0]])} is read like any other row{more}"
        table.note(rows[0], f"{message}; to leave it out, delete it")


def _account_for_other_rows(
    sheet: Sheet, tables: list[Table], header: int | None, all_tables: Sequence[Table]
) -> None:
    """Tell of titles, footnotes and sheets of notes."""
    lines = set().union(*(table._lines for table in tables))
    headers = [table._header[1] for table in tables]
    others = [row for row in sheet.rows if row[0] not in lines and row[1] not in headers]
    names = _names_in(all_tables) if others else set()
    is_data = not tables and (sheet.noun == "line" or sum(len(row[1]) > 1 for row in others) > 1)
    doubtful = [
        row
        for row in others
        if is_data or (row[0] > (header or 0) and any(_could_count(x, names) for x in row[1]))
    ]
    if doubtful:
        message = f"no use is made of {_listed(list(map(_quoted, doubtful)))}"
        message += "; give what matters there by an option, a column or a heading"
        if tables and doubtful[-1][0] < tables[0]._header[0]:
            message += f". If nothing does, --header {tables[0]._header[0]} drops this note"
        note(str(sheet.error(doubtful[0][0], message)))
    if others:
        where = "  Left out" if tables else f"Left out {sheet.place}"
        show(f"{where}: {_listed(list(map(_quoted, others)))}")


def _names_in(tables: Sequence[Table]) -> set[str]:
    """Return the names of the things, as they are spelt, and without any punctuation."""
    columns = [column for table in tables for column in table._columns if column.use]
    texts = {column.heading.text for column in columns if column.heading.is_unknown}
    texts.update(*(c.texts for c in columns if c.holds_names or c.heading.is_text))
    return {" ".join(_WORD.findall(text)) for text in texts}


def _could_count(cell: Cell, names: set[str]) -> bool:
    """Whether a remark has a number, a unit as in "All in feet", or a name as in "Ulm is shut"."""
    if has_digit(cell):
        return True
    words = _WORD.findall(str(cell))
    lengths = range(1, _MOST_WORDS + 1)
    phrases = (" ".join(words[k : k + n]) for k in range(len(words)) for n in lengths)
    longer = [word.casefold() for word in words if len(word) > 1]
    has_amount = any(x in _NUMBER_WORDS or (x != "in" and unit_named(x)) for x in longer)
    return has_amount or not names.isdisjoint(phrases)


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


def _cure(table: Table, column: Column) -> str:
    glossary, heading = table._glossary, column.heading.text
    if not heading:
        return "give it a heading"
    free = [field for field in glossary.text_fields if field not in table]
    fields = ", ".join(glossary.number_fields + free)
    return f'say what they are with --column "{heading}=FIELD", where FIELD is one of: {fields}'
