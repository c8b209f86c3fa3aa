"""A solution as the workshop needs it: what to buy, how to cut it, and what is left."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NamedTuple

from bnp import Solution
from bnp.inputs import exact_sum, show_measure
from problems._shared.bins import counted, piece_words
from problems.bin_packing.checker import batches, load_of

if TYPE_CHECKING:
    from problems.bin_packing.instance import BinPacking

Row = dict[str, Any]

_LENGTH = re.compile(r"length|\b(mm|cm|dm|m|in|ft|yd)\W*$", re.IGNORECASE)


class Cut(NamedTuple):
    """Bars that look alike in the workshop."""

    bars: int
    stock: int
    material: str | None
    pieces: list[tuple[int, int]]
    """Items with their copies, the longest first. An item stands for all that read the same."""


def noun(problem: "BinPacking") -> str:
    return "bar" if problem._is_cut or _LENGTH.search(problem.heading_of("weight")) else "bin"


def describe(problem: "BinPacking") -> str:
    pieces = "" if problem.demand is None else f" in {counted(int(problem.demand.sum()), 'piece')}"
    facts = [counted(len(problem.weight), "item") + pieces]
    if problem.material is not None:
        facts.append(counted(len(set(problem.material)), "material"))
    if problem.stock is not None:
        facts.append(counted(len({entry.length for entry in problem.stock}), "stock length"))
    for field in ("capacity", "kerf", "trim"):
        if (value := getattr(problem, field)) is not None:
            facts.append(f"{field} {problem.measure_of('weight', value)}")
    if problem.max_pieces is not None:
        facts.append(f"at most {counted(problem.max_pieces, 'piece')} a {noun(problem)}")
    return f"{problem.name}: {', '.join(facts)}"


def headline(problem: "BinPacking", solution: Solution) -> str:
    used = batches(solution)
    length = sum(exact_sum(problem._stock[batch.stock].length) * batch.bars for batch in used)
    facts = [counted(sum(batch.bars for batch in used), noun(problem))]
    if any(entry.cost is not None for entry in problem._stock):
        cost = sum((problem._costs[batch.stock] * batch.bars for batch in used), Fraction())
        facts.append(f"cost {_money(cost)}")
    elif len(set(problem._costs)) > 1:
        facts.append(f"{problem.measure_of('weight', length)} in all")
    if length:
        waste = 1 - load_of(problem, enumerate(problem._pieces.tolist())) / length
        facts.append(f"{float(waste):.1%} {'waste' if noun(problem) == 'bar' else 'empty'}")
    return ", ".join(facts)


def report(problem: "BinPacking", solution: Solution) -> str:
    cuts = cuts_of(problem, solution)
    width = len(str(sum(cut.bars for cut in cuts)))
    lines = []
    for cut in cuts:
        pieces = (piece_words(problem, item, _size(problem, item), n) for item, n in cut.pieces)
        left = left_of(problem, cut)
        rest = f"{problem.measure_of('weight', left)} left" if left else "nothing left"
        lines.append(
            f"{cut.bars:>{width}} × {bar_words(problem, cut)}: {', '.join(pieces)}; {rest}"
        )
    if noun(problem) == "bin" or not cuts:
        return "\n".join(lines) or f"no {noun(problem)}s"
    sections: dict[str, list[str]] = {"Take from stock": [], "Buy": []}
    for cut in _totals(cuts):
        price = problem._stock[cut.stock].cost
        line = f"{cut.bars:>{width}} × {bar_words(problem, cut)}{_in_feet(problem, cut)}"
        if price:
            line += f" at {_money(exact_sum(price))} = {_money(exact_sum(price) * cut.bars)}"
        sections["Take from stock" if price == 0 else "Buy"].append(line)
    sections["Cut"] = lines
    return "\n".join("\n  ".join([title, *each]) for title, each in sections.items() if each)


def rows(problem: "BinPacking", solution: Solution) -> Iterator[Row]:
    """Yield a row for each item of each batch. A cutting list has the patterns of its report."""
    if problem._is_cut or problem.max_pieces:
        for number, cut in enumerate(cuts_of(problem, solution), start=1):
            bar = _bar_columns(problem, cut.stock, cut.material) | _left_column(problem, cut)
            for item, count in cut.pieces:
                piece = _piece_columns(problem, item) | {"copies": count}
                yield {"pattern": number, "bins": cut.bars} | piece | bar
        return
    for place, (copies, bars, _) in enumerate(batches(solution)):
        where = {"bin": place} if problem.demand is None else {"pattern": place, "bins": bars}
        for item, count in copies.items():
            piece = {"item": problem.label("item", item), "weight": problem.weight[item]}
            yield where | piece | ({} if problem.demand is None else {"copies": count})


def worksheets(problem: "BinPacking", solution: Solution) -> dict[str, Iterable[Row]]:
    cuts, bars = cuts_of(problem, solution), f"{noun(problem)}s"
    plan, order = [], []
    for number, cut in enumerate(cuts, start=1):
        bar = {"pattern": number, bars: cut.bars} | _bar_columns(problem, cut.stock, cut.material)
        left = _left_column(problem, cut)
        for item, copies in cut.pieces:
            piece = _piece_columns(problem, item) | {f"in each {noun(problem)}": copies}
            plan.append(bar | piece | left)
            # Only the first row of a pattern tells of its bar, so that the columns add up.
            bar, left = dict.fromkeys(bar), dict.fromkeys(left)
    for cut in _totals(cuts):
        row = _bar_columns(problem, cut.stock, cut.material) | {bars: cut.bars}
        if (price := problem._stock[cut.stock].cost) is not None:
            row |= {"cost": price, "total": float(exact_sum(price) * cut.bars)}
        order.append(row)
    return {"Plan": plan, "Buy": order}


def cuts_of(problem: "BinPacking", solution: Solution) -> list[Cut]:
    """Return the bars by material and stock, the most frequent first."""
    first_alike: dict[tuple[str, float], int] = {}
    merged: Counter[tuple[int, str | None, tuple[tuple[int, int], ...]]] = Counter()
    for copies, bars, stock in batches(solution):
        pieces: Counter[int] = Counter()
        for item, count in copies.items():
            name = problem.label("item", item) if "item" in problem.names else ""
            pieces[first_alike.setdefault((name, problem.weight[item]), item)] += count
        in_order = sorted(pieces.items(), key=lambda piece: (-problem.weight[piece[0]], piece))
        merged[stock, problem._material_of(next(iter(copies))), tuple(in_order)] += bars
    cuts = [Cut(bars, stock, kind, list(pieces)) for (stock, kind, pieces), bars in merged.items()]
    return sorted(cuts, key=lambda cut: (cut.material or "", cut.stock, -cut.bars))


def bar_words(problem: "BinPacking", cut: Cut) -> str:
    """Return words such as "Offcut, oak, 1200 mm"."""
    entry = problem._stock[cut.stock]
    name = problem.label("stock", cut.stock) if "stock" in problem.names else None
    words = dict.fromkeys([name, cut.material or entry.material])
    length = problem.measure_of("weight", entry.length)
    return ", ".join(
        [*filter(None, words), length if noun(problem) == "bar" else f"bin of {length}"]
    )


def _totals(cuts: list[Cut]) -> list[Cut]:
    bars: Counter[tuple[int, str | None]] = Counter()
    for cut in cuts:
        bars[cut.stock, cut.material] += cut.bars
    return [Cut(count, stock, material, []) for (stock, material), count in bars.items()]


def left_of(problem: "BinPacking", cut: Cut) -> Fraction:
    """Return the offcut: what remains once the trims and the last piece are sawn off."""
    kerfs = exact_sum(problem.kerf or 0) * sum(copies for _, copies in cut.pieces)
    usable = exact_sum(problem._stock[cut.stock].length) - 2 * exact_sum(problem.trim or 0)
    return max(usable - load_of(problem, cut.pieces) - kerfs, Fraction())


def _in_feet(problem: "BinPacking", cut: Cut) -> str:
    """Parts are measured in inches, but stock is sold by the foot."""
    feet, inches = divmod(problem._stock[cut.stock].length, 12)
    return f" ({feet:.0f} ft)" if problem.unit_of("weight") == "in" and feet and not inches else ""


def _piece_columns(problem: "BinPacking", item: int) -> Row:
    name = {"item": problem.label("item", item)} if "item" in problem.names else {}
    return name | {"weight": problem.weight[item]}


def _left_column(problem: "BinPacking", cut: Cut) -> Row:
    return {_sized(problem, "left over"): float(left_of(problem, cut))}


def _bar_columns(problem: "BinPacking", stock: int, material: str | None) -> Row:
    entry, row = problem._stock[stock], dict[str, Any]()
    if "stock" in problem.names:
        row["stock"] = problem.label("stock", stock)
    if problem.material is not None:
        row["material"] = material
    return row | {_sized(problem, "bar length" if noun(problem) == "bar" else "size"): entry.length}


def _money(amount: Fraction) -> str:
    is_cents = amount.denominator > 1 and 100 % amount.denominator == 0
    return f"{float(amount):.2f}" if is_cents else show_measure(amount)


def _size(problem: "BinPacking", item: int) -> str:
    return problem.measure_of("weight", problem.weight[item])


def _sized(problem: "BinPacking", heading: str) -> str:
    return problem.heading_of(heading, like="weight")
