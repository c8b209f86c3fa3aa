"""Times cutting lists of 50 lengths, 1,000 pieces and 5 stock lengths, with a kerf of 3 mm."""

import argparse
import statistics

import numpy as np

import bnp
from problems.bin_packing import BinPacking, Stock

_USUAL = (2400, 3000, 3600, 4800, 6000)
KINDS = ("usual", "priced", "limited", "offcuts", "short", "long", "any lengths", "any priced")


def cutting_list(kind, seed):
    """Return a list of a kind. Without prices, the objective is the length used."""
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    least, most = {"short": (100, 900), "long": (900, 3000)}.get(kind, (200, 2400))
    weight = rng.choice(np.arange(least, most), 50, replace=False)
    demand = 1 + rng.multinomial(950, rng.dirichlet(np.full(50, 3)))
    lengths, counts, prices = list(_USUAL), [None] * 5, [None] * 5
    if kind.startswith("any"):
        lengths = rng.integers(2500, 6500, 5).tolist()
    if kind == "offcuts":
        lengths[:3], counts[:3] = rng.integers(1200, 4000, 3).tolist(), rng.integers(1, 20, 3)
    if kind == "limited":
        counts[1:] = rng.integers(10, 80, 4)
    if kind in ("priced", "limited", "any priced") or (kind in ("short", "long") and seed % 2):
        prices = [round(0.004 * length * rng.uniform(0.92, 1.08), 2) for length in lengths]
    return BinPacking(
        weight, demand=demand, kerf=3, stock=list(map(Stock, lengths, prices, counts))
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--time-limit", type=float, default=5.0)
    parser.add_argument("kinds", nargs="*", default=KINDS)
    args = parser.parse_args()
    print("| Stock | Proved | Median, s | Slowest proof, s | Widest gap |\n|---|---|---|---|---|")
    for kind in args.kinds:
        lists = (cutting_list(kind, seed) for seed in range(args.seeds))
        results = [bnp.solve(each, time_limit=args.time_limit) for each in lists]
        proofs = [result.seconds for result in results if result.reason == "proved"]
        median = statistics.median(result.seconds for result in results)
        gap = max(result.gap or 0.0 for result in results)
        times = f"{median:.2f} | {max(proofs, default=0):.2f}"
        print(f"| {kind} | {len(proofs)} of {args.seeds} | {times} | {gap:.4%} |", flush=True)


if __name__ == "__main__":
    main()
