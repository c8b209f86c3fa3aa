"""Pack triplets that first-fit cannot, then cut an order of millions of pieces from rolls."""

import bnp
from problems.bin_packing import BinPacking, generate_triplets

triplets = generate_triplets(40, seed=1)
result = bnp.solve(triplets, time_limit=10)
print(f"{triplets.describe()}: {result.objective} bins, {result.status}")

order = BinPacking(
    weight=[1.38, 1.52, 1.71, 1.93, 2.2],
    capacity=5.6,
    demand=[220_000, 1_250_000, 140_000, 600_000, 200_000],
)
result = bnp.solve(order, time_limit=10)
print(f"{order.describe()}: {result.objective} rolls, {result.status}")
assert result.solution is not None
print(order.report(result.solution))
