"""Good routes by ruin and recreate, under simulated annealing.

Each round removes strings of customers from a few neighbouring routes, and puts each customer back
where it adds the least distance. Every route stays feasible. A customer that fits nowhere is left
out at a penalty, so the search also finds its way into a tight fleet.

Routes are rings. Places below `stops` are the customers, and place `stops + k` is the depot of
vehicle k.

Where speeds vary, times are exact and a route costs its least duration. The distances then only
choose where a customer goes.
"""

from typing import NamedTuple

import numpy as np

from pricers.arithmetic import draw
from pricers.jit import Floats, Ints, inlined, lean_kernel, subroutine
from pricers.routes.data import Roads
from pricers.routes.schedule import other_end, schedule

LEFT_OUT = -1
_LONGEST_STRING = 10
_MOST_STRINGS = 3
_BLINK = 0.02  # the chance of passing over a best place, so that ties and near ties vary


class Customers(NamedTuple):
    """The instance, by stop. Stop 0 is the depot."""

    distance: Floats
    """[from][to], infinite where forbidden."""
    step: Floats
    """[from][to]: the service at the first, and then the travel."""
    ready: Floats
    due: Floats
    demand: Ints
    capacity: int
    neighbours: Ints
    """[stop][k]: some customers, the nearest first."""
    penalty: Floats
    """For leaving each out. It is more than serving it can cost."""


class Speeds(NamedTuple):
    """In place of `Customers.step`. With None instead, the code for them is not compiled."""

    roads: Roads
    heads: Ints
    points: Floats
    """Room for one route and its curve."""


class Rings(NamedTuple):
    """A solution by place, with what makes an insertion quick to test."""

    following: Ints
    """The next place on the route, or LEFT_OUT. All other fields are derived from this one."""
    preceding: Ints
    depot: Ints
    """The place of the route's depot."""
    start: Floats
    """The earliest start of service."""
    latest: Floats
    """The latest start that keeps the rest of the route on time; at a depot, the latest return."""
    load: Ints
    """Of each depot's route."""
    length: Floats
    """Of each depot's route."""
    waiting: Ints
    """Room for the customers that are left out."""
    rank: Floats
    """Room for their order."""


def rings(places: int) -> Rings:
    """Return room for a solution."""
    kinds = (int, int, int, float, float, int, float, int, float)
    return Rings(*(np.zeros(places, dtype=kind) for kind in kinds))


@lean_kernel
def anneal(
    data: Customers,
    speeds: Speeds | None,
    trial: Rings,
    current: Ints,
    best: Ints,
    temperatures: Floats,
    random: Ints,
) -> None:
    """Make one round at each temperature. `current` and `best` are like `Rings.following`.

    `random` holds the state of the random numbers.
    """
    best_cost = _restore(data, speeds, trial, best)
    cost = _restore(data, speeds, trial, current)
    for temperature in temperatures:
        _ruin(data, speeds, trial, random)
        new_cost = _recreate(data, speeds, trial, random)
        if new_cost < best_cost:
            best_cost = new_cost
            _copy(trial.following, best)
        if new_cost < cost - temperature * np.log(1 - _uniform(random)):
            cost = new_cost
            _copy(trial.following, current)
        else:
            _restore(data, speeds, trial, current)


@subroutine
def _restore(data: Customers, speeds: Speeds | None, trial: Rings, following: Ints) -> float:
    _copy(following, trial.following)
    for depot in range(len(data.demand), len(following)):
        _survey(data, speeds, trial, depot)
    return _cost(data, trial)


@subroutine
def _survey(data: Customers, speeds: Speeds | None, trial: Rings, depot: int) -> bool:
    """Derive the fields of one route. Return whether it keeps to the arcs and the times."""
    trial.start[depot], trial.latest[depot] = data.ready[0], data.due[0]
    trial.depot[depot], trial.preceding[depot] = depot, depot
    place, load, length, is_on_time = depot, 0, 0.0, True
    while trial.following[place] != depot:
        tail, head = _stop(data, place), trial.following[place]
        arrival = _reached(data, speeds, tail, head, trial.start[place])
        trial.start[head] = max(data.ready[head], arrival)
        trial.preceding[head], trial.depot[head] = place, depot
        is_on_time &= trial.start[head] <= data.due[head]
        place, load, length = head, load + data.demand[head], length + data.distance[tail, head]
    if place != depot:
        is_on_time &= _reached(data, speeds, place, 0, trial.start[place]) <= data.due[0]
        length += data.distance[place, 0]
        if speeds is not None:
            length = _duration(speeds, trial, depot) if length < np.inf else length
    trial.preceding[depot], trial.load[depot], trial.length[depot] = place, load, length
    while place != depot:
        after = trial.following[place]
        head = _stop(data, after)
        if speeds is None:
            latest = trial.latest[after] - data.step[place, head]
        else:
            latest = other_end(speeds.roads, place, head, trial.latest[after], -1)
            latest -= speeds.roads.service[place]
        trial.latest[place], place = min(data.due[place], latest), trial.preceding[place]
    return is_on_time and length < np.inf


@subroutine
def _reached(data: Customers, speeds: Speeds | None, tail: int, head: int, start: float) -> float:
    """Return the arrival at the head, from the start of service at the tail."""
    if speeds is None:
        return start + data.step[tail, head]
    return other_end(speeds.roads, tail, head, start + speeds.roads.service[tail], 1)


@subroutine
def _duration(speeds: Speeds, trial: Rings, depot: int) -> float:
    place, count = trial.following[depot], 0
    while place != depot:
        speeds.heads[count] = place
        place, count = trial.following[place], count + 1
    speeds.heads[count] = 0
    return schedule(speeds.roads, speeds.heads[: count + 1], speeds.points)[1]


@inlined
def _ruin(data: Customers, speeds: Speeds | None, trial: Rings, random: Ints) -> None:
    centre = 1 + draw(random, len(data.demand) - 1)
    strings = 1 + draw(random, _MOST_STRINGS)
    ruined = 0
    for customer in data.neighbours[centre]:
        depot = trial.depot[customer]
        is_spared = trial.following[customer] == LEFT_OUT
        for earlier in range(ruined):
            is_spared |= trial.waiting[earlier] == depot
        if is_spared:
            continue
        length, first = 1 + draw(random, _LONGEST_STRING), customer
        for _ in range(draw(random, length)):
            if trial.preceding[first] != depot:
                first = trial.preceding[first]
        _remove(trial, depot, trial.preceding[first], length)
        if not _survey(
            data, speeds, trial, depot
        ):  # the shortcut is forbidden, or slower than the detour
            _remove(trial, depot, depot, len(data.demand))
            _survey(data, speeds, trial, depot)
        trial.waiting[ruined] = depot
        ruined += 1
        if ruined == strings:
            return


@inlined
def _remove(trial: Rings, depot: int, before: int, count: int) -> None:
    for _ in range(count):
        customer = trial.following[before]
        if customer == depot:
            break
        trial.following[before] = trial.following[customer]
        trial.following[customer] = LEFT_OUT


@inlined
def _recreate(data: Customers, speeds: Speeds | None, trial: Rings, random: Ints) -> float:
    """Insert the customers in one of four orders, and return the cost."""
    order, count = draw(random, 4), 0
    for customer in range(1, len(data.demand)):
        if trial.following[customer] != LEFT_OUT:
            continue
        rank = _uniform(random)
        if order == 0:
            rank -= data.demand[customer]
        elif order == 1:
            rank = -data.distance[0, customer] * (1 + rank)
        position = count
        while position and trial.rank[position - 1] > rank:
            trial.rank[position] = trial.rank[position - 1]
            trial.waiting[position] = trial.waiting[position - 1]
            position -= 1
        trial.rank[position], trial.waiting[position] = rank, customer
        count += 1
    for position in range(count):
        _insert(data, speeds, trial, trial.waiting[position], random)
    return _cost(data, trial)


@inlined
def _insert(
    data: Customers, speeds: Speeds | None, trial: Rings, customer: int, random: Ints
) -> None:
    least, chosen, has_seen_empty = np.inf, LEFT_OUT, False
    for place in range(1, len(trial.following)):
        after = trial.following[place]
        if after == LEFT_OUT or (after == place and has_seen_empty):
            continue
        has_seen_empty |= after == place
        if trial.load[trial.depot[place]] + data.demand[customer] > data.capacity:
            continue
        tail, head = _stop(data, place), _stop(data, after)
        added = data.distance[tail, customer] + data.distance[customer, head]
        added -= data.distance[tail, head]
        if added < least:
            arrival = _reached(data, speeds, tail, customer, trial.start[place])
            start = max(data.ready[customer], arrival)
            is_on_time = start <= data.due[customer]
            is_on_time &= _reached(data, speeds, customer, head, start) <= trial.latest[after]
            if is_on_time and (chosen == LEFT_OUT or _uniform(random) > _BLINK):
                least, chosen = added, place
    if chosen != LEFT_OUT:
        trial.following[customer], trial.following[chosen] = trial.following[chosen], customer
        _survey(data, speeds, trial, trial.depot[chosen])


@inlined
def _cost(data: Customers, trial: Rings) -> float:
    cost, stops = 0.0, len(data.demand)
    for customer in range(1, stops):
        if trial.following[customer] == LEFT_OUT:
            cost += data.penalty[customer]
    for depot in range(stops, len(trial.following)):
        cost += trial.length[depot]
    return cost


@inlined
def _stop(data: Customers, place: int) -> int:
    return place if place < len(data.demand) else 0


@inlined
def _copy(source: Ints, target: Ints) -> None:
    for place in range(len(source)):
        target[place] = source[place]


@inlined
def _uniform(random: Ints) -> float:
    return draw(random, 2**30) / 2**30
