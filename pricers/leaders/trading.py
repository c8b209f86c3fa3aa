"""A local search that saves one of many bins of equal cost, as `cutting.repacking` does.

Two bins are tipped into a heap, which trades items with the others until it fits in one. A trade
must raise the price of a bin's content. Here the room depends on the leader, so prices start at
the items' duals, not their weights: a bin then gains by getting a heavier leader.
"""

from typing import NamedTuple

import numpy as np

from pricers.arithmetic import draw
from pricers.bin_lists import unlink
from pricers.jit import Floats, Ints, lean_kernel, subroutine

_PAIRED = 16  # items of a bin; any later ones are traded singly
_STEP_WORK, _ITEM_WORK = 2.5e-9, 2e-7  # nominal seconds; the latter for each bin saved
# The rise of a loose item's price in a sweep, and the share of all past rises that then fades.
# Strong ones soon save an easy bin. For the last, prices must slowly learn what the duals miss.
_PHASES = (0.02, 0.003), *[(0.003, 0.0001)] * 7, *[(0.001, 0.001)] * 8
_PHASE_STEPS = 20_000  # for each item
_LEAST_PRICE = 0.05  # of the mean: an item of no price would never leave the heap
_SHARES = 2**20  # a rise is a random number of these


class Market(NamedTuple):
    """Bins are lists that rise, so each starts with its leader. The last bin is the heap.

    One more item, of no weight and no price, ends each list and pads each group.
    """

    weight: Ints
    limit: Ints
    """[leader]: the greatest load of its bin, with its own weight."""
    dual: Floats
    price: Floats
    following: Ints
    leader: Ints
    """[bin]"""
    load: Ints
    random: Ints


class Offers(NamedTuple):
    """Groups of up to two items of the heap, the dearest first."""

    first: Ints
    last: Ints
    weight: Ints
    price: Floats


class Trading:
    """Looks for solutions with ever fewer bins than one given as the leader of each item."""

    def __init__(
        self, weight: Ints, room: Ints, duals: Floats, leaders: Ints, rng: np.random.Generator
    ) -> None:
        self._weight, self._limit = np.append(weight, 0), np.append(weight + room, 0)
        self._duals = np.append(duals.clip(min=_LEAST_PRICE * abs(duals).mean()), 0.0)
        self._random = rng.integers(2**62, size=1)
        first, last, weights = np.zeros((3, len(weight) + _PAIRED**2), np.int64)
        self._offers = Offers(first, last, weights, np.zeros(len(first)))
        self._steps = 0
        """Since the last bin was saved."""
        self._merge(leaders)

    def advance(self, work: float, goal: int) -> tuple[Ints | None, float]:
        """Search for some nominal seconds, or down to `goal` bins.

        Return any better solution, and the work done.
        """
        found, spent = None, 0.0
        while spent < work and len(self._market.leader) >= max(goal, 1):
            market, phase = self._market, self._steps // (_PHASE_STEPS * len(self._weight))
            rise, decay = _PHASES[phase % len(_PHASES)]
            steps = _trade(market, self._offers, 2 + int((work - spent) / _STEP_WORK), rise, decay)
            self._steps, spent = self._steps + steps, spent + steps * _STEP_WORK
            if market.load[-1] <= market.limit[market.leader[-1]]:
                found, spent = self._leaders(), spent + _ITEM_WORK * len(self._weight)
                if len(market.leader) <= max(goal, 1):
                    break
                self._merge(found)
        return found, spent

    def _merge(self, leaders: Ints) -> None:
        """Make a heap of the two bins that are worth least, and start the prices afresh."""
        size, duals = len(leaders), self._duals
        heads = np.flatnonzero(leaders == np.arange(size))
        heads = heads[np.argsort(-np.bincount(leaders, duals[:-1])[heads], kind="stable")]
        number = np.zeros(size, np.int64)
        number[heads] = np.arange(len(heads)).clip(max=max(len(heads) - 2, 0))
        items = np.argsort(number[leaders], kind="stable")
        starts = np.flatnonzero(np.diff(number[leaders[items]], prepend=-1))
        following = np.full(size + 1, size)
        following[items[:-1]] = items[1:]
        following[items[starts - 1]] = size
        self._market = Market(
            weight=self._weight,
            limit=self._limit,
            dual=duals,
            price=duals.copy(),
            following=following,
            leader=items[starts],
            load=np.add.reduceat(self._weight[items], starts),
            random=self._random,
        )
        self._steps = 0

    def _leaders(self) -> Ints:
        following, heads = self._market.following, self._market.leader
        leaders, items = np.zeros(len(following) - 1, np.int64), heads
        while (is_left := items < len(leaders)).any():
            heads, items = heads[is_left], items[is_left]
            leaders[items], items = heads, following[items]
        return leaders


@lean_kernel
def _trade(market: Market, offers: Offers, most_steps: int, rise: float, decay: float) -> int:
    """Sweep over the bins until the heap fits in one, or the steps run out. Return the steps."""
    weight, limit, dual, price, following, leader, load, random = market
    heap, none, steps = len(leader) - 1, len(weight) - 1, 1
    while steps < most_steps and load[heap] > limit[leader[heap]]:
        count = _list_offers(market, offers)
        for target in range(heap):
            best_gain, best_offer, out, also_out = 0.0, -1, none, none
            one, rank = leader[target], 0
            while True:
                other, partners = following[one], _PAIRED - rank
                while True:
                    other = other if partners > 0 else none
                    stays = leader[target]
                    while stays != none and stays in (one, other):
                        stays = following[stays]
                    rest = load[target] - weight[one] - weight[other]
                    cost = price[one] + price[other]
                    offer = 0
                    while offers.price[offer] - cost > best_gain:
                        if rest + offers.weight[offer] <= limit[min(stays, offers.first[offer])]:
                            best_gain, best_offer = offers.price[offer] - cost, offer
                            out, also_out = one, other
                        offer += 1
                    steps += 3 + offer
                    if other == none:
                        break
                    other, partners = following[other], partners - 1
                if one == none:
                    break
                one, rank = following[one], rank + 1
            if best_offer >= 0:
                _move(market, offers.first[best_offer], heap, target)
                _move(market, offers.last[best_offer], heap, target)
                _move(market, out, target, heap)
                _move(market, also_out, target, heap)
                if load[heap] <= limit[leader[heap]]:
                    return steps
                count = _list_offers(market, offers)
                steps += count * count // 2
        for item in range(len(price)):
            price[item] += decay * (dual[item] - price[item])
        item = leader[heap]
        while item != none:
            price[item] += rise * dual[item] * draw(random, _SHARES) / _SHARES
            item = following[item]
    return steps


@subroutine
def _list_offers(market: Market, offers: Offers) -> int:
    """List the heap's groups, and after them one of no price. Return their number."""
    weight, price, following = market.weight, market.price, market.following
    count, one, rank, none = 0, market.leader[-1], 0, len(weight) - 1
    while one != none:
        other, partners = following[one], _PAIRED - rank
        while True:
            other = other if partners > 0 else none
            at, worth = count, price[one] + price[other]
            while at and offers.price[at - 1] < worth:
                offers.first[at], offers.last[at] = offers.first[at - 1], offers.last[at - 1]
                offers.weight[at], offers.price[at] = offers.weight[at - 1], offers.price[at - 1]
                at -= 1
            offers.first[at], offers.last[at] = one, other
            offers.weight[at], offers.price[at] = weight[one] + weight[other], worth
            count += 1
            if other == none:
                break
            other, partners = following[other], partners - 1
        one, rank = following[one], rank + 1
    offers.price[count] = 0.0
    return count


@subroutine
def _move(market: Market, item: int, source: int, target: int) -> None:
    following, leader = market.following, market.leader
    if item == len(following) - 1:
        return
    unlink(leader, following, item, source)
    if item < leader[target]:
        following[item], leader[target] = leader[target], item
    else:
        before = leader[target]
        while following[before] < item:
            before = following[before]
        following[item], following[before] = following[before], item
    market.load[source] -= market.weight[item]
    market.load[target] += market.weight[item]
