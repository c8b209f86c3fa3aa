"""What headings mean: by the words that a family knows, and by what the user says."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence

from bnp.base.errors import InputError
from bnp.inputs.cells import COMMON_UNITS, Cell, text_of
from bnp.inputs.column import Heading
from bnp.inputs.units import split_heading

_ASIDE = re.compile(rf"\([^()]*\)|\[[^\[\]]*\]|(?<=\w)([ _]in)?[ _]({COMMON_UNITS})$")
_LONGEST = 200  # characters of a heading that are looked at


class Glossary:
    """Tells the field under a heading, in any letter case and with or without a unit.

    Args:
        texts, numbers: As in `TableLayout`.
        columns, ignore: As in `Problem.read`.
    """

    def __init__(
        self,
        texts: Mapping[str, Sequence[str]],
        numbers: Mapping[str, Sequence[str]],
        columns: Mapping[str, str],
        ignore: Sequence[str],
    ) -> None:
        self.text_fields, self.number_fields = list(texts), list(numbers)
        fields = {**texts, **numbers}
        self._known = {
            _key(heading): (field, rank)
            for field, others in fields.items()
            for rank, heading in enumerate([field, *others])
        }
        self._explained = list(columns)
        self._stated: dict[str, str | None] = {_exact(heading): None for heading in ignore}
        for heading, field in columns.items():
            if _key(field) not in self._known:
                raise InputError(f"column: {field!r} is not one of {', '.join(fields)}")
            self._stated[_exact(heading)] = self._known[_key(field)][0]
        self._headings: dict[str, Heading] = {}
        self._spelt_out: set[str] = set()

    def look_at(self, cells: Iterable[Cell]) -> None:
        """Find which of the user's headings stand in the tables just as they were typed."""
        if self._stated:
            texts = {cell for cell in cells if isinstance(cell, str)}
            self._spelt_out = self._stated.keys() & set(map(_exact, texts))
            self._headings.clear()

    def heading(self, cell: Cell) -> Heading:
        if (text := text_of(cell)) not in self._headings:
            self._headings[text] = self._look_up(text)
        return self._headings[text]

    def score(self, cells: list[Cell]) -> int:
        """Return how many fields a row names."""
        if str(cells[0])[:1].isdigit():  # data, or a comment in a benchmark file
            return 0
        texts = (cell for cell in cells if isinstance(cell, str) and not cell[:1].isdigit())
        return len({self.heading(text).field for text in texts} - {None})

    def explained_in_vain(self, headings: Iterable[str]) -> list[str]:
        """Return the headings that the user explained, but that are not among these."""
        present = {form for heading in headings for form in _forms(heading)}
        return [heading for heading in self._explained if _exact(heading) not in present]

    def known_field(self, text: str) -> str | None:
        """Return the field for which the family knows a word, whatever the user says."""
        return (self._entry(text) or (None, 0))[0]

    def _entry(self, text: str) -> tuple[str, int] | None:
        keys = [_key(form) for form in _forms(unicodedata.normalize("NFKC", text[:_LONGEST]))]
        keys += [key.removesuffix("s") for key in keys[1:] if len(key) > 3]
        return next((self._known[key] for key in keys if key in self._known), None)

    def _look_up(self, text: str) -> Heading:
        known = self._entry(text)
        # To ignore "Length" is not to ignore "Length (mm)" beside it.
        for k, form in enumerate(_forms(text) if self._stated else ()):
            if form in self._stated and not (k and known and form in self._spelt_out):
                field = self._stated[form]
                return Heading(text, field, field in self.text_fields, -1, is_ignored=field is None)
        field, rank = known or (None, 0)
        return Heading(text, field, field in self.text_fields, rank)


def _forms(heading: str) -> list[str]:
    """Return a heading as it is, without its asides, and without its unit."""
    whole = _exact(heading)
    plain = _exact(_ASIDE.sub("", whole[:_LONGEST]))
    rest, unit = split_heading(plain)
    return [whole, plain or whole, rest if len(plain) - len(rest) > 2 and unit else whole]


def _exact(heading: str) -> str:
    return text_of(heading).casefold()


def _key(heading: str) -> str:
    return "".join(filter(str.isalnum, heading.casefold()))
