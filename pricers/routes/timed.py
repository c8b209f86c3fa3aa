"""Drives the labelling under varying speeds, in slices and within a cap on memory."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from pricers.jit import Flags, Floats, Ints
from pricers.routes.data import (
    BITS,
    DONE,
    LABEL,
    PAUSED,
    PROGRESS,
    SLACK,
    WAITING,
    Prices,
    Roads,
    Side,
)
from pricers.routes.joining import Best, join
from pricers.routes.labels import begin, settle
from pricers.routes.schedule import room_to_schedule, schedule

# With these the labels take at most about 550 MB, and only the part that is used is touched.
_MOST_LABELS, _MOST_POINTS, _MOST_WAITING = 1_000_000, 6_000_000, 2_000_000
_SLICE = 5_000_000  # steps
_CALL_WORK, _STEP_WORK = 7e-4, 6e-9  # seconds
_MIDDLE_SHIFT, _IMBALANCE = 0.02, 1.3  # of the day, when one side has that many times the labels

Route = tuple[int, ...]


class Question(NamedTuple):
    """Which routes have `weight` × duration + prices + penalties below a threshold?"""

    price: Floats
    """[from][to], infinite where forbidden."""
    weight: float
    threshold: float
    remembers: Flags
    """[stop][customer]: a route may return to a customer only by a stop that forgets it."""
    cut_holds: Flags
    """[stop][cut]: each second visit to the stops of a cut costs its penalty."""
    cut_remembers: Flags
    """[stop][cut]: at any other stop the count starts afresh."""
    penalty: Floats
    minds_load: bool = True
    """If not, routes may be overloaded, and labels dominate each other more often."""


class TimedLabelling:
    """`forward` is the instance, and `backward` its mirror image in time."""

    def __init__(
        self, forward: Roads, backward: Roads, capacity: int, stopped: Callable[[], bool]
    ) -> None:
        self._roads, self._capacity, self._stopped = (forward, backward), capacity, stopped
        self._day = forward.due[0] - forward.ready[0]
        self._middle = forward.ready[0] + self._day / 2
        stops = len(forward.ready)
        self._labels = np.empty((2, stops, _MOST_LABELS // stops), LABEL)
        self._points, self._heap = np.empty((_MOST_POINTS, 2)), np.empty(_MOST_WAITING, WAITING)
        self._sets = np.empty(0, np.int64)
        self._sides: list[Side] = []
        self.work = 0.0
        """The nominal seconds of the latest call."""

    def best_routes(
        self, question: Question, count: int, is_exact: bool, most_work: float = math.inf
    ) -> tuple[list[Route], float]:
        """Return the cheapest routes, and a bound on the cost of any, which may be -inf."""
        prices = self._prices(question, is_exact)
        unmarked = np.zeros((0, 0), dtype=bool)
        if not (best := self._search(question, prices, count, unmarked, most_work)):
            return [], -math.inf
        ahead, back = self._sides
        routes = [
            (*reversed(_way_back(ahead, tail, first)), *_way_back(back, head, second))
            for tail, first, head, second in best.ends[best.cost < question.threshold].tolist()
        ]
        if is_exact:
            self._balance(ahead.counts.sum(), back.counts.sum())
        return list(dict.fromkeys(routes)), best.cost[0] if is_exact else -math.inf

    def useful_arcs(self, question: Question, most_work: float) -> Flags | None:
        """Return which arcs are on a route below the threshold, or None if that takes too long.

        Each side then covers the whole day.
        """
        endless = np.full(len(question.price), math.inf)
        prices = [each._replace(last_leave=endless) for each in self._prices(question, True)]
        is_useful = np.zeros(question.price.shape, dtype=bool)
        return is_useful if self._search(question, prices, 1, is_useful, most_work) else None

    def _search(
        self,
        question: Question,
        prices: Sequence[Prices],
        count: int,
        is_useful: Flags,
        most_work: float,
    ) -> Best | None:
        progress = np.zeros(1, PROGRESS)

        def finish(step: Callable[..., int], *arguments: Any) -> bool:
            status = PAUSED
            while status == PAUSED and self.work < most_work and not self._stopped():
                status = step(*arguments, progress["work"][0] + _SLICE)
                self.work = _CALL_WORK + progress["work"][0] * _STEP_WORK
            return status == DONE

        self.work, self._sides = 0.0, self._empty_sides(prices[0].keeps.shape[1], progress)
        for roads, own, side in zip(self._roads, prices, self._sides, strict=True):
            begin(roads, side)
            if not finish(settle, roads, own, side):
                return None
        ahead, back = self._sides
        order = np.zeros((len(back.counts), back.counts.max()), np.int64)
        for stop, size in enumerate(back.counts.tolist()):
            order[stop, :size] = np.argsort(back.labels["least"][stop, :size], kind="stable")
        costs, ends = np.full(count, float(question.threshold)), np.zeros((count, 4), np.int64)
        best = Best(costs, ends, order, is_useful)
        return best if finish(join, self._roads[0], prices[0], ahead, back, best) else None

    def _empty_sides(self, words: int, progress: Any) -> list[Side]:
        """The arrays are kept from call to call, since fresh memory takes longer than a pass."""
        if len(self._sets) < self._labels.size * words:
            self._sets = np.empty(self._labels.size * words, np.int64)
        sets = self._sets[: self._labels.size * words].reshape(*self._labels.shape, words)
        shared: tuple[Any, ...] = self._points, self._heap, progress, np.zeros(words, np.int64)
        counts = np.zeros(self._labels.shape[:2], np.int64)
        return [Side(*own, *shared) for own in zip(self._labels, sets, counts, strict=True)]

    def schedule(self, route: Sequence[int]) -> tuple[float, float]:
        """Return the earliest departure that gives the least duration, and that. It may be inf."""
        room = room_to_schedule(self._roads[0], len(route) + 1)
        return schedule(self._roads[0], np.array([*route, 0]), room)

    def _prices(self, question: Question, is_exact: bool) -> tuple[Prices, Prices]:
        stops = len(question.price)
        remembered, itself = _words(question.remembers), _words(np.eye(stops, dtype=bool))
        keeps = np.hstack([remembered, _words(question.cut_remembers)])
        penalty = np.append(np.zeros(BITS * itself.shape[1]), question.penalty)
        slack = SLACK * abs(self._roads[0].due[0])
        forward = Prices(
            price=question.price,
            weight=float(question.weight),
            slack=slack * question.weight,
            capacity=self._capacity,
            minds_load=question.minds_load,
            keeps=keeps,
            flips=np.hstack([itself, _words(question.cut_holds)]),
            customer_words=itself.shape[1],
            penalty=penalty,
            compared_words=keeps.shape[1] * is_exact,
            last_leave=np.full(stops, self._middle),
            overlap=100 * slack,
        )
        last_leave = self._roads[0].service - self._middle + 2 * forward.overlap
        return forward, forward._replace(price=question.price.T.copy(), last_leave=last_leave)

    def _balance(self, ahead: int, back: int) -> None:
        if max(ahead, back) > _IMBALANCE * min(ahead, back):
            self._middle += math.copysign(_MIDDLE_SHIFT * self._day, back - ahead)


def _words(flags: Flags) -> Ints:
    """Return each row as words of bits."""
    padded = np.pad(flags, ((0, 0), (0, -flags.shape[1] % BITS)))
    return np.packbits(padded, axis=1, bitorder="little").view("<i8")


def _way_back(side: Side, stop: int, place: int) -> list[int]:
    stops = []
    while stop:
        stops.append(stop)
        *_, stop, place = side.labels[stop, place].item()
    return stops
