"""The layouts of BPPLIB and of the OR-Library."""

from typing import Any

from bnp.inputs import Source

Fields = dict[str, Any]


def read_bpplib(source: Source) -> list[Fields]:
    """Read the number of items, the capacity, and each weight or each line `weight demand`."""
    numbers = source.numbers()
    count = numbers.whole("the number of items")
    capacity = numbers.take(1, "the capacity", least=0)[0]
    # Only the lines tell demands from a file with twice as many weights as it declares.
    rows = source.lines()[1 if len(source.lines()[0][1]) > 1 else 2 :]
    in_pairs = all(len(words) == 2 for _, words in rows)
    if in_pairs and len(rows) > 1 and len(rows) != count:
        message = f"{len(rows)} lines of a weight and a demand follow, for {count} items"
        raise source.error(rows[0][0], message)
    if in_pairs and len(rows) == count:
        weight, demand = [], []
        for _ in range(count):
            weight.append(numbers.take(1, "a weight", least=0)[0])
            demand.append(numbers.whole("a demand"))
        fields = {"weight": weight, "demand": demand}
    else:
        fields = {"weight": list(numbers.take(count, "the weights", least=0))}
    numbers.end()
    return [{**fields, "capacity": capacity}]


def read_orlib(source: Source) -> list[Fields]:
    """Read a count of problems, and for each a name, `capacity items best`, and the weights."""
    numbers = source.numbers()
    instances = []
    for _ in range(numbers.whole("the number of problems", least=1)):
        name = numbers.word("a problem's name")
        if name.replace(".", "", 1).isdigit():
            raise numbers.error(f"expected a problem's name, found the number {name[:40]}")
        capacity = numbers.take(1, "the capacity", least=0)[0]
        count = numbers.whole("the number of items")
        numbers.whole("the best known number of bins")
        weight = numbers.take(count, "the weights", least=0)
        instances.append({"weight": weight, "capacity": capacity})
    numbers.end()
    return instances
