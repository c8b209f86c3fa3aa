"""Which rows of some tables of places are sites, and which are customers."""

import re

import numpy as np
from numpy.typing import NDArray

from bnp.inputs import Table

Floats = NDArray[np.float64]

SITE = ("depot", "warehouse", "facility", "plant", "hub")
CUSTOMER = ("client", "shop", "store")
ROLES = {"site": {"site", "candidate", "existing", *SITE}, "customer": {"customer", *CUSTOMER}}
# What the name of a file or sheet may hold, as in candidate_sites.csv.
_TITLE_WORDS = (
    "|".join(["site", "candidate", "facilit", *SITE]),
    "|".join(["customer", "demand", *CUSTOMER]),
)
_ROLE_FIELDS = ("type", "capacity", "fixed_cost", "demand")  # they tell the role of each row


def roles_of_tables(places: list[Table], count: int) -> list[str | None]:
    """Return which tables list only sites or only customers. There are `count` tables in all."""
    roles = [_role_of(table) if count > 1 else None for table in places]
    unknown = [
        k for k, t in enumerate(places) if not (roles[k] or any(f in t for f in _ROLE_FIELDS))
    ]
    if len(places) < 2 or not unknown:
        return roles
    guesses = [role or _role_in_title(table) for role, table in zip(roles, places, strict=True)]
    if set(guesses) == set(ROLES):
        return guesses
    last = next((k for k in unknown if not guesses[k]), unknown[-1])
    if len(places) == 2 and guesses[1 - last] and not guesses[last]:
        roles = guesses
        roles[last] = next(role for role in ROLES if role != guesses[1 - last])
    read_as = f"a {roles[last]}" if roles[last] else "both a site and a customer"
    places[last].note(
        None,
        f"each place is read as {read_as}; to say which table has the sites and which the "
        "customers, head their names with 'site' and 'customer'",
    )
    return roles


def _role_of(table: Table) -> str | None:
    title = table.title.casefold().removesuffix("s")
    return (
        _the_role([role in table for role in ROLES])
        or _the_role(["capacity" in table or "fixed_cost" in table, "demand" in table])
        or _the_role(["existing" in table and "demand" not in table, False])
        or _the_role([title in words for words in ROLES.values()])
    )


def _role_in_title(table: Table) -> str | None:
    if any(field in table for field in _ROLE_FIELDS):
        return None
    return _the_role([bool(re.search(words, table.title, re.I)) for words in _TITLE_WORDS])


def _the_role(signs: list[bool]) -> str | None:
    """Return site or customer, if there is a sign for only one of them."""
    return list(ROLES)[signs.index(True)] if sum(signs) == 1 else None


def stated_roles(table: Table) -> NDArray[np.bool_]:
    """Return which rows are sites and which are customers, from the column `type`."""
    types = [text.casefold().removesuffix("s") for text in table.texts("type")]
    roles = np.array([[x == "both" or x in words for x in types] for words in ROLES.values()])
    for row in np.flatnonzero(~roles.any(axis=0))[:1].tolist():
        raise table.error(
            row,
            f"expected the type site, customer or both, found {table.texts('type')[row]!r}; "
            "if the column means something else, drop it with --ignore",
        )
    return roles


def implied_roles(table: Table, columns: dict[str, Floats]) -> NDArray[np.bool_]:
    """Return the same from the cells that each row fills."""
    of_sites = [columns[field] for field in ("capacity", "fixed_cost") if field in columns]
    every = np.ones(len(table), dtype=bool)
    is_site = ~np.isnan(of_sites).all(axis=0) if of_sites else every
    if "capacity" in columns:  # here and below, a zero may have been typed for a blank
        is_site = is_site & ((columns["capacity"] != 0) | (np.nansum(of_sites, axis=0) != 0))
    is_customer = ~np.isnan(columns["demand"]) if "demand" in columns else every
    for row in np.flatnonzero(~is_customer & ~(is_site & bool(of_sites)))[:1].tolist():
        raise table.error(row, "the row has no demand; if it is a site, say so in a column 'type'")
    if not is_site.all():
        is_customer = is_customer & ~(is_site & (columns.get("demand", 0 * every) == 0))
    return np.array([is_site, is_customer])
