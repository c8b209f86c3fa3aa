"""What an improver may see of the master, and add to it."""

import inspect
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from bnp.base.errors import InputError
from bnp.colgen.column_solutions import flaw_of
from bnp.colgen.columns import Column
from bnp.colgen.context import Context
from bnp.colgen.decomposition import Duals, Reformulation, Relaxation
from bnp.search.schedule import Step


class MasterView:
    """The engine's master in the decomposition's own terms. An improver gets one if it asks."""

    def __init__(self, context: Context, master: Reformulation, first: Duals | None) -> None:
        self._context, self._master, self._first = context, master, first

    @property
    def duals(self) -> Duals | None:
        """Those of the latest node whose LP was solved, or else of the root's ascent."""
        latest = self._context.latest
        duals = latest.duals if latest else self._first
        for translation in self._context.translations:
            duals = duals and translation.users_duals(duals)
        return duals

    @property
    def relaxation(self) -> Relaxation | None:
        """The LP solution of that node."""
        if (latest := self._context.latest) is None:
            return None
        relaxation = latest.relaxation
        for translation in self._context.translations:
            relaxation = translation.users_relaxation(relaxation)
        return relaxation

    def columns(self) -> list[Column]:
        """Return the pool."""
        columns = self._context.pool.everything()
        for translation in self._context.translations:
            columns = translation.users_columns(columns)
        return columns

    def add(self, columns: Iterable[Column]) -> None:
        """Put columns in the pool. The pricer must be able to find them, or ones as good."""
        columns = list(columns)
        for column in columns:
            if flaw := flaw_of(self._master, column):
                raise InputError(f"improvers: {flaw}")
        for translation in reversed(self._context.translations):
            columns = translation.columns(columns)
        self._context.pool.add(columns)


def start_improver(improver: Callable[..., Any], view: MasterView, run: Any) -> Iterator[Step]:
    """Call an improver with the run, and with the view if it needs a second argument."""
    try:
        inspect.signature(improver).bind(run)
    except TypeError:
        return iter(improver(run, view))
    except ValueError:  # it is compiled, and has no signature
        pass
    return iter(improver(run))
