"""Whether the words around a table speak against the sense in which its numbers are optimised."""

import re
from collections.abc import Sequence

from bnp.inputs.column import Column
from bnp.inputs.table import Table

_MORE, _LESS = 1, -1  # which is better
_FIELDS = {_MORE: re.compile("profit$"), _LESS: re.compile("cost$|^distance$")}
_WORDS = re.compile(
    r"\b(?:(profit(?:ability)?|revenue|score|benefit|gain|income|earning|margin|reward|utility"
    r"|rating|preference|satisfaction|suitability|payoff|turnover|npv|gewinn|umsatz|nutzen|erlös"
    r"|bénéfice|beneficio|ganancia|lucro"
    r"|(?:sales|values?|returns?|yields?)(?! (?!per\b|by\b)\w))"  # but not a sales office
    r"|cost|expense|expenditure|penalty|penalties|distance|risk|delay|waste|emission"
    r"|\w*kosten|coût|coste|costo|custo)s?\b"
)
# These outweigh the words beside them, as in "cost savings" and "lost revenue".
_TURNS = re.compile(r"\b(?:(savings?|saved|avoided|reduction)|lost|loss|losses|fore?gone)\b")
_AIMS = re.compile(r"\b(?:(maximi[sz]|(?:higher|more) is better)|minimi[sz]|(?:lower|less) is be)")
_NEUTRAL = re.compile(r"(?:value|price)s?\b", re.IGNORECASE)  # head costs and profits alike


def doubt_sense(tables: Sequence[Table]) -> None:
    """Note gains that are minimised, and costs that are maximised."""
    lines = {id(t._sheet): set[int]() for t in tables}
    for table in tables:
        lines[id(table._sheet)] |= table._lines
    for table in tables:
        for use in dict.fromkeys(column.use for column in table._columns):
            for sense in (sense for sense, fields in _FIELDS.items() if fields.search(use)):
                columns = [column for column in table._columns if column.use == use]
                remarks = _remarks(table, lines[id(table._sheet)])
                if text := _objection(table, columns, sense, remarks):
                    table.note(None, _message(table, text, use, sense))


def _remarks(table: Table, lines_of_tables: set[int]) -> list[str]:
    """Return the titles of a table, the nearest first, and then its footnotes."""
    above: list[str] = []
    below: list[str] = []
    for line, cells in table._sheet.rows:
        if line not in lines_of_tables:
            (above if line < table._header[0] else below).append(" ".join(map(str, cells)).strip())
        elif line < table._header[0]:
            above.clear()
        elif line not in table._lines:  # the lines before it were that table's titles
            return above[::-1]
    return above[::-1] + below


def _objection(table: Table, columns: list[Column], sense: int, remarks: list[str]) -> str:
    """Return the text that gives some columns the other sense. The nearest with a sense counts."""
    if not any((column.amounts > 0).any() for column in columns):
        return ""  # the signs have been changed to suit
    aims = {_first(_AIMS, text): text for text in remarks}
    if -sense in aims and sense not in aims:
        return aims[-sense]
    heading = columns[0].heading
    # A title may speak of another column, as "Costs" does where the costs are the weights.
    others = [c.heading for c in table._columns if c.heading.field and c not in columns]
    titles = [*remarks, table.title]
    if heading.field != columns[0].use:  # a matrix, whose headings are names
        if sense == _LESS and (columns[0].unit_read or (_has_both(table) and not table._captions)):
            return ""  # it holds measures, or the family has said which sense it chose
        heading, is_open = table._columns[0].heading, True
    else:
        is_open = heading.rank < 0 or bool(_NEUTRAL.match(heading.text))
        titles *= not any(_sense_of(other.text) == -sense for other in others)
    for text in [heading.text, *titles * is_open]:
        if (said := _sense_of(text)) == -sense:
            return text
        if said and not _NEUTRAL.match(text):
            break
    return ""


def _sense_of(text: str) -> int:
    """Return which is better by the words of a text, or 0. "Profit after costs" is a gain."""
    if turned := _first(_TURNS, text):
        return turned
    senses = [_MORE if match[1] else _LESS for match in _WORDS.finditer(_words(text))]
    return senses[0] if senses and (senses[0] == _MORE or _MORE not in senses) else 0


def _first(pattern: re.Pattern[str], text: str) -> int:
    match = pattern.search(_words(text))
    return 0 if not match else _MORE if match[1] else _LESS


def _words(text: str) -> str:
    """Return a text with its words set apart, as those of netProfit_2031 are not."""
    return re.sub(r"(?:[\d_ -]|(?<=[a-z])(?=[A-Z]))+", " ", text).casefold().strip()


def _has_both(table: Table) -> bool:
    return {"cost", "profit"} <= set(table._glossary.number_fields)


def _message(table: Table, text: str, use: str, sense: int) -> str:
    better, done, other = (
        ("less", "maximised", "cost") if sense == _MORE else ("more", "minimised", "profit")
    )
    cure = f"call them {other}" if _has_both(table) else f"give each as a negative {use}"
    return (
        f"{text[:60]!r} suggests that {better} is better, but the numbers are read as the {use}, "
        f"and {done}. If that is right, reword it; if not, {cure}"
    )
