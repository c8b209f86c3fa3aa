"""What an improver may see of the master, and add to it."""

import inspect
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

from bnp.base.errors import InputError
from bnp.colgen.column_solutions import flaw_of
from bnp.colgen.columns import Column
from bnp.colgen.context import Context
from bnp.colgen.decomposition import Duals, Improver, Reformulation, Relaxation
from bnp.data.run import Run
from bnp.search.schedule import Step, end_task

_LEAST_WORK = 1e-4  # nominal seconds of a turn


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
        if not isinstance(columns, Iterable):
            raise InputError(f"improvers: `add` expects a list of columns, found {columns!r:.80}")
        columns = list(columns)
        for column in columns:
            if flaw := flaw_of(self._master, column):
                raise InputError(f"improvers: {flaw}")
        for translation in reversed(self._context.translations):
            columns = translation.columns(columns)
        self._context.pool.add(columns)


def start_improver(name: str, improver: Improver, view: MasterView, run: Run) -> Iterator[Step]:
    """Call an improver with the run, and with the view if it needs a second argument."""
    function: Callable[..., Any] = improver
    steps = function(run, view) if _needs_view(function) else function(run)
    if not isinstance(steps, Iterable):
        raise InputError(f"improvers[{name!r}]: it must yield bnp.Step, but returned {steps!r:.60}")
    is_guarded = view._master is run.problem or view._master.check
    return _checked(name, iter(steps)) if is_guarded else iter(steps)


def _needs_view(improver: Callable[..., Any]) -> bool:
    try:
        inspect.signature(improver).bind(None)
    except TypeError:
        return True
    except ValueError:  # it is compiled, and has no signature
        pass
    return False


def _checked(name: str, steps: Iterator[Any]) -> Iterator[Step]:
    """A turn that counts as no work would come again at once, and starve every other part."""
    try:
        for step in steps:
            step = Step(work=0.0) if step is None else step
            if not isinstance(step, Step):
                raise InputError(
                    f"improvers[{name!r}]: it must yield bnp.Step, found {step!r:.60}. "
                    "Hand a solution to run.offer"
                )
            yield step if step.work >= _LEAST_WORK else replace(step, work=_LEAST_WORK)
    finally:
        end_task(steps)
