"""The progress table and the closing summary."""

from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from typing import TextIO

from bnp.base.errors import InputError
from bnp.data.problem import Problem
from bnp.data.result import Progress, Result

_QUIET_SECONDS = 2.0  # between rows that show no new solution
_BUSY_SECONDS = 0.1  # between rows that do
_DIGITS = 10
_ROW = "{:1} {:>8} {:>14} {:>14} {:>8} {:>9}  {}"


class Log:
    """Writes a header, then rows throttled by time. A star marks a new best solution."""

    def __init__(self, stream: TextIO, problem: Problem, method: str, remark: str = "") -> None:
        check_stream(stream)
        self._stream, self._problem = stream, problem
        self._last: Progress | None = None
        self._said_compiling, self._workers = False, 0
        self._write(f"{problem.describe()}; method {method}")
        if remark:
            self._write(remark)
        self._write(_ROW.format("", "seconds", "objective", "bound", "gap", "nodes", "part"))

    def update(self, progress: Progress, compiling: bool, workers: int = 0) -> None:
        if workers and workers != self._workers:
            self._workers = workers
            self._write(f"  {workers} worker{'s' * (workers != 1)} on the search")
        if compiling and not self._said_compiling:
            self._said_compiling = True
            self._write("  Compiling kernels, off the clock. The built-in ones compile only once.")
        last = self._last
        improved = progress.objective != (last.objective if last else None)
        wait = _BUSY_SECONDS if improved else _QUIET_SECONDS
        if last is None:
            due = improved or progress.bound is not None or progress.seconds >= wait
        else:
            closed = progress.gap == 0 and last.gap != 0
            due = closed or progress.seconds - last.seconds >= wait
        if due:
            self._last = progress
            values = (
                _number(progress.objective),
                _bound(self._problem, progress),
                _percent(progress.gap),
            )
            mark, seconds = "*" if improved else "", f"{progress.seconds:.2f}"
            self._write(_ROW.format(mark, seconds, *values, progress.nodes, progress.part))

    def _write(self, line: str) -> None:
        print(line, file=self._stream, flush=True)


def check_stream(log: object) -> None:
    if log and not hasattr(log, "write"):
        raise InputError(f"log: expected a stream, such as sys.stderr, found {log!r}")


def summary(problem: Problem, result: Result, *, parts: bool = True) -> str:
    """Return a result in words: its status and bounds, who did the work, and the solution."""
    why = result.message or ("" if result.reason == "proved" else result.reason)
    lines = [f"Status     {result.status}" + (f" ({why})" if why else "")]
    headline = "" if result.solution is None else problem.headline(result.solution)
    if headline:
        lines.append(f"Answer     {headline}")
    if result.status != "infeasible" and not (headline and result.status == "optimal"):
        lines.append(f"Objective  {_number(result.objective)}")
        lines.append(f"Bound      {_bound(problem, result)}")
        lines.append(f"Gap        {_percent(result.gap)}")
    lines.append(f"Time       {result.seconds:.2f} s")
    for part, work in result.work.items() if parts else ():
        counts = ", ".join(f"{name} {count}" for name, count in work.counts.items() if count)
        if counts or work.seconds >= 0.005:
            lines.append(f"  {part:<16}{work.seconds:7.2f} s  {counts}".rstrip())
    if result.solution is not None:
        lines += ["", problem.report(result.solution)]
    return "\n".join(lines)


def _number(value: float | None) -> str:
    if value is None:
        return "-"
    return str(value) if isinstance(value, int) else f"{value:.{_DIGITS}g}"


def _bound(problem: Problem, state: Progress | Result) -> str:
    """Round an open bound away from the optimum, so that it still holds as it is printed."""
    if not isinstance(state.bound, float) or state.bound == state.objective:
        return _number(state.bound)
    outwards = Context(_DIGITS, ROUND_CEILING if problem.maximize else ROUND_FLOOR)
    return _number(float(outwards.plus(Decimal(repr(float(state.bound))))))


def _percent(gap: float | None) -> str:
    return "-" if gap is None else f"{100 * gap:.3f}%"
