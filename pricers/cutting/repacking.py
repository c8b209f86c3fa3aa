"""A local search that saves a bin: it tips two into a heap, and trades until that fits in one.

A trade must raise the price of a bin's content. Prices start at the weights, and rise for as
long as a piece stays loose, so that awkward pieces get packed and handy ones come out.
It needs equal bins, and on thousands of pieces is then far quicker than `leaders.repair`.
"""

from typing import NamedTuple

import numpy as np

from pricers.arithmetic import draw
from pricers.bin_lists import unlink
from pricers.cutting.patterns import Plan
from pricers.jit import Floats, Ints, lean_kernel, subroutine

_STEP_WORK, _OFFER_STEPS = 8e-9, 5  # nominal seconds of a step, and steps to list an offer
_PAIRED = 16  # pieces of a list; any further ones are traded singly
# The rise of a loose piece's price in a sweep, and the share of all past rises that then fades.
# Gentle ones suit bins that must be full; strong ones, bins that must hold one more piece.
_PHASES = (0.003, 0.01), (0.003, 0.01), (0.05, 0.001)
_PHASE_STEPS = 5_000  # for each piece
_SHARES = 2**20  # a rise is a random number of these
_NONE = 0  # a piece of no weight and no price, which ends each list and pads each group


class _Packing(NamedTuple):
    """Bins are linked lists of pieces. The last one is the heap."""

    weight: Ints
    price: Floats
    following: Ints
    first: Ints
    room: Ints


class _Offers(NamedTuple):
    """Groups of up to two loose pieces, the lightest first, each dearer than those before."""

    one: Ints
    other: Ints
    weight: Ints
    price: Floats


class Repacking:
    """Looks for packings with ever fewer bins than a plan."""

    def __init__(self, weight: Ints, capacity: int, plan: Plan, rng: np.random.Generator) -> None:
        bins = [[i for i, copies in p for _ in range(copies)] for p, n in plan for _ in range(n)]
        lengths = np.array([len(items) for items in bins])
        ends = np.cumsum(lengths)
        self._item = [0, *(item for items in bins for item in items)]
        pieces = weight[self._item]
        pieces[_NONE] = 0
        following = np.arange(len(pieces)) + 1
        following[ends] = following[_NONE] = _NONE
        first = ends - lengths + 1
        room = capacity - np.add.reduceat(pieces, first)
        self._packing = _Packing(pieces, pieces.astype(float), following, first, room)
        size = len(pieces) + _PAIRED**2
        one, other, load = np.zeros((3, size), np.int64)
        self._offers = _Offers(one, other, load, np.zeros(size))
        self._random = rng.integers(2**62, size=1)
        self._capacity, self._steps = capacity, 0
        self._merge()

    def advance(self, work: float, goal: int) -> Plan | None:
        """Search for some nominal seconds, or down to `goal` bins. Return any better plan."""
        found, steps = None, int(work / _STEP_WORK)
        while steps > 0 and len(self._packing.first) >= goal:
            phase = self._steps // (_PHASE_STEPS * len(self._item))
            rise, decay = _PHASES[phase % len(_PHASES)]
            spent = _trade(self._packing, self._offers, self._random, steps, rise, decay)
            steps, self._steps = steps - spent, self._steps + spent
            if self._packing.room[-1] >= 0:
                found = self._packing.first.copy(), self._packing.following.copy()
                if len(self._packing.first) == 1:
                    break
                self._merge()
        return None if found is None else self._plan(*found)

    def _merge(self) -> None:
        """Make a heap of the two emptiest bins."""
        weight, price, following, first, room = self._packing
        order = np.argsort(room, kind="stable")
        first, room = first[order], room[order]
        last = first[-2]
        while following[last] != _NONE:
            last = following[last]
        following[last] = first[-1]
        room[-2] += room[-1] - self._capacity
        self._packing = _Packing(weight, price, following, first[:-1], room[:-1])

    def _plan(self, first: Ints, following: Ints) -> Plan:
        plan: Plan = []
        successor = following.tolist()
        for piece in first.tolist():
            content: dict[int, int] = {}
            while piece != _NONE:
                content[self._item[piece]] = content.get(self._item[piece], 0) + 1
                piece = successor[piece]
            if content:
                plan.append((tuple(sorted(content.items())), 1))
        return plan


@lean_kernel
def _trade(
    packing: _Packing, offers: _Offers, random: Ints, most_steps: int, rise: float, decay: float
) -> int:
    """Sweep over the bins until the heap fits in one, or the steps run out. Return the steps."""
    weight, price, following, first, room = packing
    heap, steps = len(first) - 1, 1
    while steps < most_steps and room[heap] < 0:
        count = _list_offers(packing, offers)
        for target in range(heap):
            # Every group of up to two pieces could make way for the dearest offer that then fits.
            best_gain, best_offer, out, also_out = 0.0, 0, _NONE, _NONE
            one, rank = first[target], 0
            while True:
                other, partners = following[one], _PAIRED - rank
                while True:
                    other = other if partners > 0 else _NONE
                    steps += 1
                    cost = price[one] + price[other]
                    if offers.price[count - 1] - cost > best_gain:
                        offer = _dearest(offers, count, room[target] + weight[one] + weight[other])
                        if offers.price[offer] - cost > best_gain:
                            best_gain, best_offer = offers.price[offer] - cost, offer
                            out, also_out = one, other
                    if other == _NONE:
                        break
                    other, partners = following[other], partners - 1
                if one == _NONE:
                    break
                one, rank = following[one], rank + 1
            if best_offer:
                _move(packing, offers.one[best_offer], heap, target)
                _move(packing, offers.other[best_offer], heap, target)
                _move(packing, out, target, heap)
                _move(packing, also_out, target, heap)
                if room[heap] >= 0:
                    return steps
                count = _list_offers(packing, offers)
                steps += _OFFER_STEPS * count
        for piece in range(len(price)):
            price[piece] += decay * (weight[piece] - price[piece])
        piece = first[heap]
        while piece != _NONE:
            price[piece] += rise * weight[piece] * draw(random, _SHARES) / _SHARES
            piece = following[piece]
        steps += _OFFER_STEPS * count
    return steps


@subroutine
def _list_offers(packing: _Packing, offers: _Offers) -> int:
    """List the heap's groups after the empty one, and return how many there are in all."""
    weight, price, following, first, _ = packing
    count, one, rank = 1, first[-1], 0
    while one != _NONE:
        other, partners = following[one], _PAIRED - rank
        while True:
            other = other if partners > 0 else _NONE
            load, worth = weight[one] + weight[other], price[one] + price[other]
            at = _dearest(offers, count, load) + 1
            if worth > offers.price[at - 1]:
                beyond = at
                while beyond < count and offers.price[beyond] <= worth:
                    beyond += 1
                if beyond == at:
                    for index in range(count, at, -1):
                        _copy(offers, index - 1, index)
                else:
                    for index in range(beyond, count):
                        _copy(offers, index, index - beyond + at + 1)
                count += at + 1 - beyond
                offers.one[at], offers.other[at] = one, other
                offers.weight[at], offers.price[at] = load, worth
            if other == _NONE:
                break
            other, partners = following[other], partners - 1
        one, rank = following[one], rank + 1
    return count


@subroutine
def _dearest(offers: _Offers, count: int, room: int) -> int:
    offer = count - 1
    while offers.weight[offer] > room:
        offer -= 1
    return offer


@subroutine
def _copy(offers: _Offers, source: int, target: int) -> None:
    offers.one[target], offers.other[target] = offers.one[source], offers.other[source]
    offers.weight[target], offers.price[target] = offers.weight[source], offers.price[source]


@subroutine
def _move(packing: _Packing, piece: int, source: int, target: int) -> None:
    weight, _, following, first, room = packing
    if piece == _NONE:
        return
    unlink(first, following, piece, source)
    following[piece], first[target] = first[target], piece
    room[source] += weight[piece]
    room[target] -= weight[piece]
