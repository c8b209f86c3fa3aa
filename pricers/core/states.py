"""Kernels of the core-based 0-1 knapsack (after Pisinger, 1997).

The *break solution* takes items by falling profit per weight until one does not fit. Any other
solution is a set of *flips*: items added to it or removed from it. Flips are tried outwards from
the break item. A *state* is a set of the flips tried so far that no other set beats in both
weight and profit, and whose bound still reaches the profit that is needed.
"""

from typing import Any

import numpy as np
import numpy.ma  # numba would import it in the first call of a kernel, on the solve's clock
from numpy.typing import NDArray

from pricers.jit import Floats, Ints, lean_kernel, subroutine

Records = NDArray[Any]

FLIP = np.dtype(
    [
        ("item", "i8"),
        ("profit", "f8"),  # negative for a removal, as is the weight
        ("weight", "i8"),
        ("count", "i8"),  # what it adds to the number of items that `relax` counts
        ("reach", "f8"),  # bounds every solution that makes this flip
        # The others describe this flip and all later ones.
        ("fill", "f8"),  # the most that a unit of added weight earns
        ("drop", "f8"),  # the least that a unit of removed weight loses
        ("removable", "i8"),
        ("rest_few", "f8"),  # what they can add to each of the two bounds of `relax`
        ("rest_many", "f8"),
    ]
)
# `excess` is weight less capacity, `count` is the sum of its flips' counts, and
# `link` is where the state's last flip stands in the trail.
STATE = np.dtype([("excess", "i8"), ("profit", "f8"), ("count", "i4"), ("link", "i4")])
LINK = np.dtype([("flip", "i4"), ("parent", "i4")])
STATUS = np.dtype(
    [(name, "f8") for name in ("break_profit", "value", "need", "step", "bound")]
    + [(name, "f8") for name in ("few_weight", "few_count", "many_weight", "many_count")]
    + [(name, "i8") for name in ("break_item", "break_excess", "best_length", "depth")]
    + [(name, "i8") for name in ("tried", "row", "size", "links", "work", "paired_at")]
)

RESOLUTION = 1e-12  # with real profits, a gain under this share of the value is not looked for
SUM_ERROR = 1e-13  # relative rounding error allowed for in a Lagrangean bound
_RATE_ERROR = 1e-15  # and in a profit per weight, times a weight
_PAIRING_WORK = 16  # states merged for each flip that `_pair` tries, so that it stays the cheaper


@lean_kernel
def start(
    profit: Floats,
    weight: Ints,
    capacity: int,
    step: float,
    cutoff: float,
    flips: Records,
    best: Ints,
    status: Records,
) -> None:
    """Find the break solution, lay out the flips, and take the greedy solution as the best."""
    now, count = status[0], len(profit)
    split, excess, total = 0, -capacity, 0.0
    while split < count and excess + weight[split] <= 0:
        excess += weight[split]
        total += profit[split]
        split += 1
    now["break_item"], now["break_excess"], now["break_profit"] = split, excess, total
    now["value"] = now["bound"] = total
    if split == count:
        return
    below, above = split - 1, split
    for index in range(count):
        flip = flips[index]
        if below < 0 or (above < count and index % 2 == 0):
            flip["item"], flip["profit"], flip["weight"] = above, profit[above], weight[above]
            above += 1
            if excess + flip["weight"] <= 0:
                excess += flip["weight"]
                now["value"] += flip["profit"]
                best[now["best_length"]] = index
                now["best_length"] += 1
        else:
            flip["item"], flip["profit"], flip["weight"] = below, -profit[below], -weight[below]
            below -= 1
    fill, drop, removable = 0.0, profit[0] / weight[0], 0
    for index in range(count, -1, -1):
        flip = flips[index]
        if index < count and flip["weight"] > 0:
            fill = flip["profit"] / flip["weight"] * (1 + _RATE_ERROR)
        elif index < count:
            drop = flip["profit"] / flip["weight"] * (1 - _RATE_ERROR)
            removable -= flip["weight"]
        flip["fill"], flip["drop"], flip["removable"] = fill, drop, removable
    now["bound"] = total - fill * now["break_excess"]
    if step > 0:
        now["step"] = step
        now["need"] = max(now["value"], np.floor(cutoff / step) * step) + step
    else:
        now["step"] = RESOLUTION * now["bound"]
        now["need"] = max(now["value"] + now["step"], cutoff)
    now["few_weight"] = now["many_weight"] = fill
    relax(flips, capacity, 0, status)


@lean_kernel
def relax(flips: Records, capacity: int, light: int, status: Records) -> None:
    """Work out two Lagrangean bounds from the status's prices on weight and on count.

    Every solution has either *few* items, no more than the break solution, or *many*. Each case
    has its own prices, so the larger of the two bounds holds for all solutions. Items that weigh
    at most `light` are not counted.
    """
    now, count = status[0], len(flips) - 1
    scale = now["break_profit"] + now["few_weight"] * capacity
    few = SUM_ERROR * (scale + now["few_count"] * (now["break_item"] + 1))
    scale = now["break_profit"] + now["many_weight"] * capacity
    many = SUM_ERROR * (scale - now["many_count"] * (now["break_item"] + 1)) + now["many_count"]
    flips[count]["rest_few"], flips[count]["rest_many"] = few, many
    for index in range(count - 1, -1, -1):
        flip = flips[index]
        flip["count"] = int(flip["weight"] > light) - int(flip["weight"] < -light)
        gain_few, gain_many = _priced(now, flip["profit"], flip["weight"], flip["count"])
        few, many = few + max(gain_few, 0.0), many + max(gain_many, 0.0)
        flip["rest_few"], flip["rest_many"] = few, many
    base_few, base_many = _priced(now, now["break_profit"], now["break_excess"], 0)
    few, many = few + base_few, many + base_many
    now["bound"] = min(now["bound"], max(few, many))
    for index in range(count):
        flip = flips[index]
        gain_few, gain_many = _priced(now, flip["profit"], flip["weight"], flip["count"])
        flip["reach"] = max(few + min(gain_few, 0.0), many + min(gain_many, 0.0))


@lean_kernel
def expand(
    flips: Records, states: Records, trail: Records, best: Ints, status: Records, until: int
) -> bool:
    """Try flips until the work count is `until`. Return False if the arrays are too small."""
    now, count = status[0], len(flips) - 1
    while now["bound"] >= now["need"] and now["work"] < until:
        if now["tried"] == count:
            now["bound"] = -np.inf
        elif flips[now["tried"]]["reach"] < now["need"]:
            now["tried"] += 1
        elif 2 * now["size"] > states.shape[1] or now["links"] + now["size"] > len(trail):
            return False
        else:
            _merge(flips, states[now["row"]], states[1 - now["row"]], trail, now)
            now["row"] = 1 - now["row"]
            _complete(states[now["row"]], trail, best, now, 0.0, 0, best, 0)
            if now["work"] - now["paired_at"] > _PAIRING_WORK * count:
                _pair(flips, states[now["row"]], trail, best, now)
    return True


@lean_kernel
def collect(states: Records, trail: Records, place: NDArray[np.int32], status: Records) -> None:
    """Drop the links that no state leads to. `place` is all zeros, and link 0 is the root."""
    now = status[0]
    for index in range(now["size"]):
        place[states[index]["link"]] = 1
    for link in range(now["links"] - 1, 0, -1):
        if place[link]:
            place[trail[link]["parent"]] = 1
    place[0], kept = 0, 1
    for link in range(1, now["links"]):
        if place[link]:
            trail[kept]["flip"] = trail[link]["flip"]
            trail[kept]["parent"] = place[trail[link]["parent"]]
            place[link] = kept
            kept += 1
    now["links"] = kept
    for index in range(now["size"]):
        states[index]["link"] = place[states[index]["link"]]


@lean_kernel
def descend(
    flips: Records,
    states: Records,
    trail: Records,
    best: Ints,
    status: Records,
    until: int,
    path: Ints,
    peaks: Floats,
) -> None:
    """Search the untried flips depth first, and complete each set with its best state.

    This takes no more memory. `path` holds falling flips, so those near the break item vary
    fastest. `peaks[0, k]` is the most that a state before k is worth when weight costs the fill
    rate, and `peaks[1, k]` is the same from k on at the drop rate.
    """
    now = status[0]
    first = flips[now["tried"]]
    while now["bound"] >= now["need"] and now["work"] < until:
        depth = now["depth"]
        now["work"] += _PAIRING_WORK
        if path[depth] == (path[depth - 1] if depth else len(flips) - 1):
            if depth == 0:
                now["bound"] = -np.inf
            else:
                now["depth"] -= 1
                path[depth - 1] += 1
            continue
        last = flips[path[depth]]
        if last["reach"] >= now["need"]:
            profit, weight = 0.0, 0
            for level in range(depth + 1):
                profit += flips[path[level]]["profit"]
                weight += flips[path[level]]["weight"]
            fitting = _complete(states, trail, best, now, profit, weight, path, depth + 1)
            bound = profit + max(
                peaks[0, fitting] - first["fill"] * weight,
                peaks[1, fitting] - first["drop"] * weight,
            )
            bound += SUM_ERROR * (now["bound"] + abs(profit) + first["drop"] * abs(weight))
            can_fit = states[0]["excess"] + weight <= first["removable"] - last["removable"]
            if can_fit and bound >= now["need"]:
                now["depth"] += 1
                path[depth + 1] = now["tried"]
                continue
        path[depth] += 1


@subroutine
def _priced(now: Any, profit: float, weight: int, count: Any) -> tuple[float, float]:
    return (
        profit - now["few_weight"] * weight - now["few_count"] * count,
        profit - now["many_weight"] * weight - now["many_count"] * count,
    )


@subroutine
def _merge(flips: Records, old: Records, new: Records, trail: Records, now: Any) -> None:
    """Merge the states with their flipped copies. Weight and profit both rise along a list."""
    flip, later = flips[now["tried"]], flips[now["tried"] + 1]
    size, need, links = now["size"], now["need"], now["links"]
    added_weight, added_profit = flip["weight"], flip["profit"]
    plain = flipped = kept = 0
    highest = top = -np.inf
    while plain < size or flipped < size:
        is_flipped = plain == size or (
            flipped < size and old[flipped]["excess"] + added_weight < old[plain]["excess"]
        )
        source = old[flipped if is_flipped else plain]
        excess, profit, count = source["excess"], source["profit"], np.int64(source["count"])
        if is_flipped:
            excess, profit = excess + added_weight, profit + added_profit
            count += flip["count"]
            flipped += 1
        else:
            plain += 1
        if excess > later["removable"]:  # no flips can make it fit, nor any heavier state
            break
        if profit <= highest:
            continue
        highest = profit
        few, many = _priced(now, profit, excess, count)
        # Later flips remove excess at no less than `drop`, and fill room at no more than `fill`.
        bound = min(
            profit - excess * (later["drop"] if excess > 0 else later["fill"]),
            max(few + later["rest_few"], many + later["rest_many"]),
        )
        if bound < need:
            continue
        top = max(top, bound)
        if kept and new[kept - 1]["excess"] == excess:
            kept -= 1
        state = new[kept]
        state["excess"], state["profit"], state["count"] = excess, profit, count
        state["link"] = source["link"]
        kept += 1
        if is_flipped:
            trail[links]["flip"], trail[links]["parent"] = now["tried"], source["link"]
            state["link"] = links
            links += 1
    now["size"], now["links"], now["bound"] = kept, links, min(now["bound"], top)
    now["tried"] += 1
    now["work"] += size


@subroutine
def _pair(flips: Records, states: Records, trail: Records, best: Ints, now: Any) -> None:
    """Complete each untried flip with its best state, which often fills the knapsack exactly."""
    now["paired_at"] = now["work"]
    spare = best[len(best) - 1 :]
    for index in range(now["tried"], len(flips) - 1):
        flip = flips[index]
        if flip["reach"] >= now["need"]:
            spare[0] = index
            _complete(states, trail, best, now, flip["profit"], flip["weight"], spare, 1)


@subroutine
def _complete(
    states: Records,
    trail: Records,
    best: Ints,
    now: Any,
    profit: float,
    weight: int,
    path: Ints,
    length: int,
) -> int:
    """Offer the flips of a path with the best state that fits. Return how many states fit."""
    fitting, end = 0, now["size"]
    while fitting < end:
        middle = (fitting + end) // 2
        if states[middle]["excess"] + weight <= 0:
            fitting = middle + 1
        else:
            end = middle
    if fitting and states[fitting - 1]["profit"] + profit > now["value"]:
        now["value"] = states[fitting - 1]["profit"] + profit
        now["need"] = max(now["need"], now["value"] + now["step"])
        for level in range(length):
            best[level] = path[level]
        now["best_length"], link = length, states[fitting - 1]["link"]
        while link:
            best[now["best_length"]] = trail[link]["flip"]
            now["best_length"] += 1
            link = trail[link]["parent"]
    return fitting
