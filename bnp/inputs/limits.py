"""How large an input may be. The limits keep a damaged file from using up the machine."""

from bnp.base.errors import InputError

MOST_BYTES = 150_000_000  # of a file, after unpacking
MOST_GROWTH = 100  # by unpacking, once the content is over SMALL_BYTES
SMALL_BYTES = 20_000_000
MOST_VALUES = 20_000_000  # in a file, and in any one array that is built from it
MOST_NESTING = 32  # of JSON's lists and objects
MOST_ROWS = 2**20  # of a sheet in a workbook, as in Excel


def check_size(what: str, count: float) -> None:
    """Refuse to build an array of `count` values, if that is over the limit."""
    if count > MOST_VALUES:
        raise InputError(f"{what}: {count:,.0f} values are more than the limit of {MOST_VALUES:,}")
