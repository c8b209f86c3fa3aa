"""Random instances, in the two classes of Falkenauer (1996)."""

import math

import numpy as np

from bnp import InputError
from bnp.inputs import check_size, number, whole
from problems.bin_packing.instance import BinPacking
from problems.bin_packing.stock import Stock


def generate(
    items: int,
    *,
    capacity: int = 1000,
    smallest: float = 0.1,
    largest: float = 0.7,
    mean_demand: int = 1,
    stock: int = 0,
    kerf: float = 0.0,
    seed: int = 0,
) -> BinPacking:
    """Return an instance with whole weights, drawn uniformly.

    Args:
        items: How many.
        capacity: Of a bin.
        smallest, largest: The range of the weights, as shares of the capacity.
        mean_demand: Above 1, the items get demands from 1 to just under twice this.
        stock: If not 0, so many lengths of priced stock, from half the capacity up to it.
        kerf: Between two pieces.
        seed: The same arguments and seed give the same instance.
    """
    items, capacity = whole("items", items), whole("capacity", capacity, least=1)
    mean_demand = whole("mean_demand", mean_demand, least=1)
    smallest = number("smallest", smallest, least=0)
    if number("largest", largest, least=smallest) > 1:
        raise InputError(f"largest: must be at most 1, found {largest:g}")
    rng = np.random.default_rng(whole("seed", seed))
    low, high = (max(1, round(share * capacity)) for share in (smallest, largest))
    weight = rng.integers(low, high + 1, items).astype(float)
    demand = rng.integers(1, 2 * mean_demand, items) if mean_demand > 1 else None
    if not whole("stock", stock):
        return BinPacking(weight, capacity, demand, kerf=kerf or None)
    check_size("stock", stock)
    lengths = np.linspace(capacity, capacity / 2, stock).round()
    prices = (10 * lengths / capacity * rng.uniform(0.9, 1.1, stock)).round(2)
    bars = list(map(Stock, lengths.tolist(), prices.tolist()))
    return BinPacking(weight, demand=demand, kerf=kerf or None, stock=bars)


def generate_triplets(bins: int, *, capacity: int = 1000, seed: int = 0) -> BinPacking:
    """Return items that fill this many bins exactly, three to a bin."""
    bins, capacity = whole("bins", bins), whole("capacity", capacity, least=100)
    rng = np.random.default_rng(whole("seed", seed))
    first = rng.integers(math.ceil(0.38 * capacity), int(0.49 * capacity) + 1, bins)
    second = rng.integers(capacity // 4, (capacity - first) // 2 + 1)
    weight = np.concatenate([first, second, capacity - first - second])
    return BinPacking(rng.permutation(weight).astype(float), capacity)
