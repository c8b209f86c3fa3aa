"""Things that several tables refer to by name, such as sites, agents and nodes."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from difflib import get_close_matches

import numpy as np

from bnp.inputs import Table, plain_name
from pricers.jit import Floats, Ints

# A character that may be a slip of the finger. The 2 of "Mill 2" and the B of "Mill B" are not.
_SLIP = re.compile(r"[\W_]|(?<=[^\W\d_])[^\W\dA-Z_]|(?<=[A-Z]{2})[A-Z]|[^\W\d_](?=[^\W\d_])")
_SHORTEST_MISSPELT, _LONGEST_MISSPELT = 4, 60  # codes like WA and CA differ by one letter anyway


class Register:
    """Numbers the things of one kind, and gathers the values that tables give them.

    Once a table has listed them, any other name is an error, so that a misspelt one is noticed.
    Letter case and a closing full stop may then differ, as long as only one thing is meant.
    """

    def __init__(self, kind: str) -> None:
        self.kind = kind
        self.is_listed = False
        self._index: dict[str, int] = {}
        self._alike: dict[str, list[str]] = {}
        self._places: list[tuple[Table, int | None]] = []
        self._values: dict[str, dict[int, float]] = {}
        self._blanks: dict[tuple[str, str], tuple[Table, int | None]] = {}
        self._mentions: Counter[str] = Counter()
        self._lookalikes = Lookalikes(kind)

    def __len__(self) -> int:
        return len(self._index)

    def __contains__(self, name: str) -> bool:
        return name in self._index or len(self._alike.get(_loosely(name), ())) == 1

    @property
    def names(self) -> list[str]:
        return list(self._index)

    def enrol(self, table: Table, names: Sequence[str], rows: Iterable[int] | None = None) -> None:
        """Enter the things that some rows of a table list, or that all do."""
        for row in range(len(names)) if rows is None else rows:
            if names[row] in self._index:
                raise table.error(row, f"the {self.kind} {names[row]!r} is listed twice")
            self._enter(names[row], table, row)
        self.is_listed = True

    def number(self, name: str, table: Table, row: int | None) -> int:
        """Return the number of a thing that a row, or else the header, refers to."""
        if name not in self._index:
            alike = self._alike.get(_loosely(name), [])
            if self.is_listed and len(alike) == 1:
                return self._index[alike[0]]
            if self.is_listed:
                close = "".join(f"; is it {x!r}?" for x in get_close_matches(name, self._index, 1))
                raise table.error(row, f"there is no {self.kind} called {name!r}{close}")
            if alike:
                raise table.error(
                    row,
                    f"the {self.kind} {name!r} is nearly {alike[0]!r}; "
                    "spell them alike if they are one, or else rename one",
                )
            self._enter(name, table, row)
        return self._index[name]

    def numbers(self, table: Table, field: str) -> Ints:
        """Return the numbers of the things that a column refers to."""
        names = table.texts(field)
        numbers = [self.number(name, table, row) for row, name in enumerate(names)]
        self._mentions.update(names)
        for name, doubt in () if self.is_listed else misspellings(self.kind, self._mentions):
            place, row = self._places[self._index[name]]
            place.note(row, doubt)
        return np.array(numbers, dtype=np.int64)

    def note(self, field: str, name: str, value: float, table: Table, row: int | None) -> None:
        """Keep a value, unless it is NaN. It may be repeated, but not contradicted."""
        if value != value:
            self._blanks.setdefault((field, name), (table, row))
            return
        known = self._values.setdefault(field, {}).setdefault(self.number(name, table, row), value)
        if known != value:
            message = f"the {field} of {name!r} is {value:.15g} here, but {known:.15g} elsewhere"
            raise table.error(row, message)

    def note_column(
        self, table: Table, field: str, names: Sequence[str], least: float = -np.inf
    ) -> None:
        """Keep the values of a column, if the table has it."""
        if field in table:
            for row, value in enumerate(table.numbers(field, least=least, blank=np.nan).tolist()):
                self.note(field, names[row], value, table, row)

    def has(self, field: str) -> bool:
        return field in self._values

    def given(self, field: str) -> Floats:
        """Return a value for each thing, with NaN for one that was given none."""
        given = self._values.get(field, {})
        return np.array([given.get(number, math.nan) for number in range(len(self))])

    def values(self, field: str, default: float | None = None) -> Floats:
        """Return a value for each thing. Without a default, each must have been given one."""
        given = self._values.get(field, {})
        if missing := [name for name, number in self._index.items() if number not in given]:
            self._tell_of_missing(field, missing, default)
        return np.array([given.get(number, default) for number in range(len(self))], dtype=float)

    def _tell_of_missing(self, field: str, names: list[str], default: float | None) -> None:
        cells: dict[Table, list[str]] = {}
        for name in names:
            table, row = self._blanks.get((field, name), self._places[self._index[name]])
            if table not in cells:
                cells[table] = table.texts(field, blank=True) if field in table else []
            text = cells[table][row] if cells[table] and row is not None else ""
            message = f"the {self.kind} {name!r} has no {field}" + f" but {text!r}" * bool(text)
            if default is None:
                raise table.error(row, message)
            if default != math.inf or text.casefold() not in ("inf", "unlimited"):
                meaning = "'unlimited'" if default == math.inf else f"{default:g}"
                others = f", as for {len(names) - 1} more" * (len(names) > 1)
                table.note(row, f"{message}, so it is read as {meaning}{others}")
                return

    def _enter(self, name: str, table: Table, row: int | None) -> None:
        self._index[name] = len(self._index)
        self._alike.setdefault(_loosely(name), []).append(name)
        self._places.append((table, row))
        self._lookalikes.enter(name, table, row)


class Lookalikes:
    """Tells of the first name that is an earlier one but for markup or punctuation."""

    def __init__(self, kind: str) -> None:
        self._kind, self._is_told = kind, False
        self._first: dict[str, str] = {}

    def enter(self, name: str, table: Table, row: int | None) -> None:
        other = self._first.setdefault(plain_name(name), name)
        if other.casefold() != name.casefold() and not self._is_told:
            self._is_told = True
            message = f"the {self._kind} {name!r} is nearly {other!r}; both are kept"
            table.note(row, f"{message}. If they are one, spell them alike")


def misspellings(kind: str, mentions: Counter[str]) -> Iterator[tuple[str, str]]:
    """Yield each name that occurs once and is another but for a letter, with what to say of it.

    Those that differ only in punctuation are left to `Lookalikes`.
    """
    by_remainder: dict[str, str] = {}
    is_plain_list = len(mentions) == mentions.total()
    for name, count in () if is_plain_list else mentions.most_common():
        if not _SHORTEST_MISSPELT <= len(name) <= _LONGEST_MISSPELT:
            continue
        slips = (slip.start() for slip in _SLIP.finditer(name))
        remainders = [_loosely(x) for x in (name, *(name[:k] + name[k + 1 :] for k in slips))]
        others = [by_remainder.setdefault(remainder, name) for remainder in remainders]
        others = [x for x in others if x != name and plain_name(x) != plain_name(name)]
        for other in others[:1] if count == 1 else ():
            yield name, f"the {kind} {name!r} occurs once, and is nearly {other!r}; both are kept"


def _loosely(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold().removesuffix(".")


def refuse_repeats(table: Table, what: str, *keys: Ints) -> None:
    """Refuse a row whose keys are all those of an earlier row."""
    seen: dict[tuple[int, ...], int] = {}
    for row, key in enumerate(zip(*(each.tolist() for each in keys), strict=True)):
        if seen.setdefault(key, row) != row:
            raise table.error(row, f"an earlier row has the same {what}")
