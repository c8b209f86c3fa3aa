"""The bars that may be cut, where they are not all alike."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, fields
from numbers import Integral, Real
from typing import Any

from bnp import InputError
from bnp.inputs import number, whole
from problems._shared.shortfall import listed


@dataclass(frozen=True)
class Stock:
    """Bars of one length. A dictionary with these keys does as well, and so does a length."""

    length: float
    cost: float | None = None
    """Of one bar. An offcut at a cost of 0 goes first."""
    count: int | None = None
    """How many there are. None is no limit."""
    material: str | None = None
    """None serves every material."""


def stock_entries(stock: Any) -> list[dict[str, Any]]:
    """Return each entry as a dictionary, with its values still to be checked."""
    if isinstance(stock, str | Mapping) or not isinstance(stock, Iterable):
        raise InputError(
            f'stock: expected a list such as [{{"length": 6000}}], found {stock!r:.40}'
        )
    keys, entries = [field.name for field in fields(Stock)], []
    for position, entry in enumerate(stock):
        entry = asdict(entry) if isinstance(entry, Stock) else entry
        entry = {"length": entry} if isinstance(entry, str | Real) else entry
        if not isinstance(entry, Mapping) or "length" not in entry:
            raise InputError(f"stock[{position}]: expected a length and perhaps {listed(keys[1:])}")
        for key in entry.keys() - keys:
            raise InputError(f"stock[{position}]: unknown field {key!r}; stock has {listed(keys)}")
        entries.append(dict.fromkeys(keys) | dict(entry))
    return entries


def checked_stock(entries: list[dict[str, Any]]) -> tuple[Stock, ...]:
    has_costs = any(entry["cost"] is not None for entry in entries)
    stock = []
    for position, entry in enumerate(entries):
        name, count = f"stock[{position}]", entry["count"]
        if has_costs and entry["cost"] is None:
            raise InputError(f"{name}.cost: is missing, though others have one; 0 makes it free")
        stock.append(
            Stock(
                length=number(f"{name}.length", entry["length"], least=0),
                cost=number(f"{name}.cost", entry["cost"], least=0) if has_costs else None,
                count=None if count in (None, float("inf")) else whole(f"{name}.count", count),
                material=checked_material(f"{name}.material", entry["material"]),
            )
        )
    return tuple(stock)


def checked_material(name: str, material: Any) -> str | None:
    if isinstance(material, Integral) and not isinstance(material, bool):
        return str(material)
    if material is not None and not (isinstance(material, str) and material.isprintable()):
        raise InputError(f"{name}: expected a text, found {material!r:.40}")
    return str(material) if material else None
