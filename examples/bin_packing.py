"""Pack triplets that first-fit cannot, cut millions of pieces from rolls, and saw some frames."""

import bnp
from problems.bin_packing import BinPacking, Stock, generate_triplets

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

frames = BinPacking(
    weight=["2.1 m", "900 mm", "1.45 m"],
    demand=[6, 3, 5],
    kerf="3 mm",
    material=["oak", "oak", "pine"],
    stock=[
        Stock("4.8 m", cost=31, material="oak"),
        Stock("2.4 m", cost=0, count=2, material="oak"),
        Stock("3 m", cost=9, material="pine"),
    ],
).with_names(item=["Post", "Head", "Sill"])
result = bnp.solve(frames, time_limit=10)
assert result.solution is not None
print(f"\n{frames.headline(result.solution)}, {result.status}\n{frames.report(result.solution)}")
