"""Drives the labelling under varying speeds, in slices and within a cap on memory."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from pricers.jit import Flags, Floats, Ints, kernel
from pricers.routes.curves import DEPARTURE, TIME, clip, drive
from pricers.routes.data import (
    BITS,
    DONE,
    LABEL,
    PAUSED,
    PROGRESS,
    WAITING,
    Prices,
    Roads,
    Side,
)
from pricers.routes.joining import Best, join
from pricers.routes.labels import begin, settle

# With these the labels take at most about 400 MB, and only the part that is used is touched.
_MOST_LABELS, _MOST_POINTS, _MOST_WAITING = 1_000_000, 6_000_000, 2_000_000
_SLICE = 5_000_000  # steps
_STEP_WORK = 4e-9  # seconds
_SLACK = 1e-14  # of the length of the day: some dozens of roundings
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
        self.work = 0.0
        """The nominal seconds of the latest call."""

    def best_routes(
        self, question: Question, count: int, is_exact: bool
    ) -> tuple[list[Route], float]:
        """Return the cheapest routes, and a bound on the cost of any, which may be -inf."""
        progress, sides, prices = np.zeros(1, PROGRESS), [], self._prices(question, is_exact)
        for roads, own, labels in zip(self._roads, prices, self._labels, strict=True):
            words = own.keeps.shape[1]
            sets, counts = np.empty((*labels.shape, words), np.int64), np.zeros(len(labels), int)
            barred = np.zeros(words, np.int64)
            sides.append(Side(labels, sets, counts, self._points, self._heap, progress, barred))
            begin(roads, sides[-1])
            if not self._finish(progress, settle, roads, own, sides[-1]):
                return [], -math.inf
        ahead, back = sides
        order = np.zeros((len(back.counts), back.counts.max()), np.int64)
        for stop, size in enumerate(back.counts.tolist()):
            order[stop, :size] = np.argsort(back.labels["least"][stop, :size], kind="stable")
        best = Best(np.full(count, float(question.threshold)), np.zeros((count, 4), int), order)
        if not self._finish(progress, join, self._roads[0], prices[0], ahead, back, best):
            return [], -math.inf
        routes = [
            (*reversed(_way_back(ahead, tail, first)), *_way_back(back, head, second))
            for tail, first, head, second in best.ends[best.cost < question.threshold].tolist()
        ]
        if is_exact:
            self._balance(ahead.counts.sum(), back.counts.sum())
        return list(dict.fromkeys(routes)), best.cost[0] if is_exact else -math.inf

    def schedule(self, route: Sequence[int]) -> tuple[float, float]:
        """Return the earliest departure that gives the least duration, and that. It may be inf."""
        return _schedule(self._roads[0], np.array([*route, 0]))

    def _finish(self, progress: Any, step: Callable[..., int], *arguments: Any) -> bool:
        status = PAUSED
        while status == PAUSED and not self._stopped():
            status = step(*arguments, progress["work"][0] + _SLICE)
        self.work = progress["work"][0] * _STEP_WORK
        return status == DONE

    def _prices(self, question: Question, is_exact: bool) -> tuple[Prices, Prices]:
        stops = len(question.price)
        remembered, itself = _words(question.remembers), _words(np.eye(stops, dtype=bool))
        keeps = np.hstack([remembered, _words(question.cut_remembers)])
        penalty = np.append(np.zeros(BITS * itself.shape[1]), question.penalty)
        slack = _SLACK * abs(self._roads[0].due[0])
        forward = Prices(
            price=question.price,
            weight=float(question.weight),
            slack=slack * question.weight,
            capacity=self._capacity,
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


@kernel
def _schedule(roads: Roads, heads: Ints) -> tuple[float, float]:
    """Each arc adds at most two points for each knot, and writes its curve in the other half."""
    half = 8 * (len(heads) + 1) * len(roads.times)
    points = np.empty((2 * half, 2))
    for column in (TIME, DEPARTURE):
        points[0, column], points[1, column] = roads.ready[0], roads.due[0]
    first, end, tail = 0, 2, 0
    for head in heads:
        mileage, length = roads.mileage[roads.road[tail, head]], roads.length[tail, head]
        end = drive(points, first, end, half - first, roads.times, mileage, length)
        first, tail = half - first, head
        end = clip(points, first, end, roads.ready[head], roads.due[head], roads.service[head])
        if end == first:
            return 0.0, np.inf
    departure, least = 0.0, np.inf
    for point in range(first, end):
        duration = points[point, TIME] - points[point, DEPARTURE]
        if duration < least - _SLACK * roads.due[0]:
            departure, least = points[point, DEPARTURE], max(duration, 0.0)
    return departure, least
