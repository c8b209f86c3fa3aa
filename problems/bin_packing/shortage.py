"""Why an order cannot be cut, in the user's words."""

from collections.abc import Iterator

import numpy as np

from bnp.inputs import exact_sum
from problems._shared.bins import counted
from problems._shared.shortfall import listed
from problems.bin_packing.answer import noun
from problems.bin_packing.checker import load_of
from problems.bin_packing.instance import BinPacking, Ints
from problems.bin_packing.sizes import usable_stock


def shortage(problem: BinPacking) -> str | None:
    """Name a piece that fits nowhere, or pieces that plainly outgrow their stock."""
    wanted = np.flatnonzero(problem._pieces)
    groups = [(None, wanted)] if problem.material is None else list(_by_material(problem, wanted))
    for material, items in groups if len(wanted) else ():
        stock = usable_stock(problem, [material])
        of = f" of {material}" if material else ""
        if reason := _misfit(problem, items, material) or _shortfall(problem, items, stock, of):
            return reason
    if len(groups) > 1:
        return _shortfall(problem, wanted, usable_stock(problem, dict(groups)), "")
    return None


def no_arrangement(problem: BinPacking) -> str:
    """Word the proof of a search, that limited stock will not do however it is cut."""
    wanted = np.flatnonzero(problem._pieces).tolist()
    materials = list(dict.fromkeys(map(problem._material_of, wanted)))
    of = f" of {listed([name for name in materials if name])}" if any(materials) else ""
    stock = [problem._stock[entry] for entry in usable_stock(problem, materials)]
    bars = " and ".join(
        f"{entry.count} × {problem.measure_of('weight', entry.length)}"
        for entry in stock
        if entry.count
    )
    more = f"at least one more bar than the {bars} in stock"
    return f"the pieces{of} need {more}, however they are cut"


def _by_material(problem: BinPacking, items: Ints) -> Iterator[tuple[str | None, Ints]]:
    groups: dict[str | None, list[int]] = {}
    for item in items.tolist():
        groups.setdefault(problem._material_of(item), []).append(item)
    yield from ((material, np.array(group)) for material, group in groups.items())


def _misfit(problem: BinPacking, items: Ints, material: str | None) -> str | None:
    weight, rooms = problem._whole_sizes
    item = int(items[weight[items].argmax()])
    at_hand = [
        entry
        for entry, stock in enumerate(problem._stock)
        if stock.count != 0 and problem._serves(entry, material)
    ]
    if any(weight[item] <= rooms[entry] for entry in at_hand):
        return None
    size, name = problem.measure_of("weight", problem.weight[item]), problem.label("item", item)
    piece = f"{name} ({size})" if "item" in problem.names else f"a piece of {size}"
    of = f" of {material}" if material else ""
    if not at_hand:
        unstated = ", which has no material" * bool(problem.material and not material)
        return f"there is no stock{of} for {piece}{unstated}"
    longest = problem.measure_of("weight", max(problem._stock[entry].length for entry in at_hand))
    if noun(problem) == "bin":
        return f"item {name} weighs {size}, more than the capacity of {longest}"
    trims = (
        f" less two trims of {problem.measure_of('weight', problem.trim)}" if problem.trim else ""
    )
    return f"{piece} is longer than any stock{of}, which is at most {longest}{trims}"


def _shortfall(problem: BinPacking, items: Ints, stock: list[int], of: str) -> str | None:
    """Compare the pieces that are too long for each bar with all the longer bars."""
    if not any(counts := [problem._stock[entry].count for entry in stock]):
        return None
    weight, rooms = problem._whole_sizes
    kerf, trim = exact_sum(problem.kerf or 0), exact_sum(problem.trim or 0)
    for shorter in sorted({-1, *(rooms[entry] for entry in stock)}):
        supply = [(e, n) for e, n in zip(stock, counts, strict=True) if rooms[e] > shorter]
        limited = [(entry, count) for entry, count in supply if count is not None]
        if len(limited) < len(supply) or not len(long := items[weight[items] > shorter]):
            continue
        demand = problem._pieces[long].tolist()
        pieces, bars = sum(demand), sum(count for _, count in limited)
        shortest = problem.measure_of("weight", problem.weight[long].min())
        which = f"the pieces{of}" + f" of {shortest} or more" * (len(long) < len(items))
        if problem.max_pieces and pieces > bars * problem.max_pieces:
            needed = counted(-(-pieces // problem.max_pieces), "bar")
            return f"{which} need {needed} at {problem.max_pieces} a bar, and the stock has {bars}"
        # Every bar spares one kerf, and loses two trims.
        need = load_of(problem, zip(long.tolist(), demand, strict=True)) + kerf * (pieces - bars)
        have = sum((exact_sum(problem._stock[e].length) - 2 * trim) * n for e, n in limited)
        if need > have and pieces >= bars:
            need_, have_, short = (
                problem.measure_of("weight", x) for x in (need, have, need - have)
            )
            cuts = " with their kerfs" * bool(kerf)
            fitting = " that is long enough" * (len(limited) < len(stock))
            return f"{which} need {need_}{cuts}, and the stock{fitting} has {have_}: {short} short"
        lightest = int(weight[long].min())
        most = sum(rooms[entry] // lightest * n for entry, n in limited) if lightest else pieces
        if most < pieces:
            return f"{which} number {pieces}, and the stock holds at most {most} of them"
    return None
