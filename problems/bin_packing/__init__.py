"""Bin packing, and cutting stock: bin packing with a demand for each item."""

from problems.bin_packing.generator import generate, generate_triplets
from problems.bin_packing.instance import BinPacking
from problems.bin_packing.stock import Stock

__all__ = ["BinPacking", "Stock", "generate", "generate_triplets"]
