"""Share out the bandwidth of a peer-to-peer network, and follow it as peers come and go."""

import bnp
from problems.overlay import generate

network = generate(500)
for step in range(4):
    result = bnp.solve(network, method="lagrangean", gap=0.005)
    rounds = result.work["lagrangean"].counts["subproblems"]
    print(f"{network.describe()}: {result.objective:.0f}, gap {result.gap:.2%}, {rounds} rounds")
    network = network.resume(result.solution).leave([step, 100 + step])
    network = network.join(bandwidth=800, uptime=0.7, neighbours=range(step, 400, 30), min_rate=16)
