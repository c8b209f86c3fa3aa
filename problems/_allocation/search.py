"""The compiled search as a closer: rising cutoffs, slices of work, and threads."""

import os
import time
from collections.abc import Generator
from threading import Thread

from bnp import RisingCutoff, Run, Step
from pricers.allocation.data import new_space
from problems._allocation.lagrangean import NANOSECOND, Lagrangean
from problems._allocation.searcher import Searcher, compacted

_SLICE = 0.01
_ASSISTANT_SLICE = 0.25  # long, as each return to Python waits for the GIL
_TURN_WORK, _ROUND_WORK = 5e-5, 2e-4
_NAP = 1e-4  # seconds, while other threads hold all the nodes


def close_by_search(run: Run, root: Lagrangean, bound: float) -> Generator[Step, None, None]:
    """Search under one cutoff after another. A low cutoff fixes most options, so it is cheap."""
    cutoffs = RisingCutoff(run, bound, ceiling=root.allocation.ceiling)
    first_bound = root.evaluate()
    while not cutoffs.is_finished:
        cutoff = cutoffs.next()
        state = root.fixed_state(cutoff)
        work, effort = root.take_work() + 3e-8 * len(root.model.options) + _ROUND_WORK, 0.0
        if state is not None:
            model, state = compacted(root.model, state)
            searcher = Searcher(root.allocation, model, root.space)
            # Pseudo-costs carry over from earlier rounds.
            searcher.view = searcher.view._replace(pseudo_costs=root.view.pseudo_costs)
            searcher.push(state, first_bound)
            effort = yield from _exhaust(run, searcher, cutoff)
            if searcher.size and cutoff >= run.lower:
                return
        yield Step(work=work, bound=cutoffs.exhausted(effort))


def _exhaust(run: Run, lead: Searcher, cutoff: float) -> Generator[Step, None, float]:
    """Search until no node is left, another task is ahead, or memory is short. Return the work.

    A step reports the work of all threads, so that the other tasks keep pace with the search.
    """
    team = _Team(run, lead)
    try:
        while lead.size and cutoff >= run.lower:
            if not lead.has_room(team.size):
                team.halt()
                if not lead.make_room(team.size):
                    break
            lead.limit(min(cutoff, run.cutoff), team.nodes + run.nodes_left)
            if team.nodes:  # most rounds are over within their first slice
                team.assist()
            _advance(run, lead, _SLICE)
            lead.offer(run)
            yield Step(work=team.book() + _TURN_WORK)
    finally:
        team.halt()
        team.book()
    return team.work + _TURN_WORK


class _Team:
    """Assistants take nodes from the lead's stack, also while other tasks have their turns."""

    def __init__(self, run: Run, lead: Searcher) -> None:
        self.size = min(run.threads, max(2, _cores()))  # more would spin on the stack's lock
        self.nodes, self.work = 0, 0.0
        self._run, self._lead = run, lead
        self._assistants: list[Searcher] = []
        self._shifts: dict[Searcher, Thread] = {}
        self._is_halted = False

    def assist(self) -> None:
        """Offer what the assistants have found, and set them all to work."""
        lead = self._lead
        while len(self._assistants) < self.size - 1:
            assistant = Searcher(lead.allocation, lead.model, new_space(lead.model))
            # They write pseudo-costs without a lock: a lost update only changes a branching.
            assistant.view = assistant.view._replace(pseudo_costs=lead.view.pseudo_costs)
            self._assistants.append(assistant)
        self._is_halted = False
        for assistant in self._assistants:
            if assistant in self._shifts and not self._shifts[assistant].is_alive():
                self._end_shift(assistant)
            if assistant not in self._shifts:
                assistant.stack = lead.stack
                shift = Thread(target=self._serve, args=(assistant,), daemon=True)
                shift.start()
                self._shifts[assistant] = shift

    def halt(self) -> None:
        """Wait until each assistant has finished its node, and offer what it has found."""
        self._is_halted = True
        self._lead.stack.shared[0]["most_visited"] = 0
        for assistant in list(self._shifts):
            self._end_shift(assistant)

    def book(self) -> float:
        """Count the nodes visited since the last call, and return their work."""
        totals, nodes, work = self._lead.stack.shared[0], self.nodes, self.work
        self.nodes, self.work = int(totals["visited"]), float(totals["work"]) * NANOSECOND
        self._run.count(nodes=self.nodes - nodes)
        return self.work - work

    def _serve(self, assistant: Searcher) -> None:
        """Runs on the assistant's thread, so it leaves the run as it is."""
        while assistant.size and not (self._is_halted or self._run.stopped):
            _advance(self._run, assistant, _ASSISTANT_SLICE)
            if assistant.view.scalars[0]["found"]:
                return

    def _end_shift(self, assistant: Searcher) -> None:
        self._shifts.pop(assistant).join()
        assistant.offer(self._run)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _advance(run: Run, searcher: Searcher, work: float) -> None:
    if searcher.advance(run, work) == 0 and searcher.size:
        time.sleep(_NAP)
