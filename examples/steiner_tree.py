"""The cheapest tree that reaches each terminal from node 0 within a delay (Leitner et al., 2011).

A block is a terminal, and its columns are paths of cost 0. The arcs are variables of the master:

    minimise  Σ cost[arc] × bought[arc]
    so that   Σ the terminal's paths over the arc ≤ bought[arc]   for each terminal and arc
              Σ bought[arc] over the arcs into the node ≤ 1       for each node

The LP leaves most duals at 0, so paths over dear arcs look free. The alternative duals share out
each arc's reduced cost among the terminals. They are optimal too, and lead to useful paths.
"""

import numpy as np
from scipy.sparse.csgraph import shortest_path

import bnp
from pricers import Resource, shortest_paths
from problems.paths import AvoidArcs, Path


class SteinerTree(bnp.Problem):
    """`cost` and `delay` are whole and positive, as [from, to], and infinite for no arc."""

    name, cost_step = "delay-constrained Steiner tree", 1

    def __init__(self, cost, delay, terminals, limit, alternative=True):
        self.cost, self.delay, self.terminals, self.limit = cost, delay, list(terminals), limit
        self.alternative = alternative
        i, j = self.tail, self.head = np.nonzero((delay < np.inf) & (np.arange(len(cost)) > 0))
        c, d, quickest = cost[i, j], delay[i, j], shortest_path(delay)
        arrival = quickest[0, i] + d
        # No tree needs an arc if a detour, or the root's arc to its head, is as cheap and as quick.
        beaten = ((cost[i].T + cost[:, j] <= c) & (delay[i].T + delay[:, j] <= d)).any(axis=0)
        beaten |= (i > 0) & (cost[0, j] <= c) & (delay[0, j] <= arrival)
        in_time = [(arrival + quickest[j, t] <= limit) & (i != t) for t in self.terminals]
        self.uses = uses = in_time & ~beaten  # as [terminal, arc]: these pairs have a row
        self.row, links = uses.cumsum().reshape(uses.shape) - 1, int(uses.sum())
        rows = [[*self.row[uses[:, arc], arc], links + j[arc]] for arc in range(len(c))]
        signs = [[-1] * (len(each) - 1) + [1] for each in rows]
        # The first paths are cheap ones, and the quickest, which form a tree.
        first, root = [], bnp.Node((), block_count=len(uses), row_count=links + len(cost))
        for tolls in (np.zeros(links), d[uses.nonzero()[1]]):
            at = {"rows": np.append(-tolls, [0] * len(cost)), "blocks": np.full(len(uses), 1e9)}
            first += self.price(bnp.Duals(**at, cost_weight=not tolls.any()), root).columns
        self.master = bnp.Decomposition(
            columns=first,
            rows=[(-np.inf, 0.0)] * links + [(-np.inf, 1.0)] * len(cost),
            blocks=[(1, 1)] * len(uses),
            variables=[
                bnp.Variable(cost=c[arc], rows=rows[arc], coefficients=signs[arc], upper=1)
                for arc in range(len(c))
            ],
            pricer=self.price,
            branching=[self.one_way_in],
            solution=self.union,
            heuristics=[lambda relaxation: [self.union(relaxation)]],
        )

    def evaluate(self, solution):
        ends, delay = tuple(np.transpose(solution["arcs"])), np.zeros(self.delay.shape)
        delay[ends] = self.delay[ends]
        if shortest_path(delay, indices=0)[self.terminals].max() > self.limit:
            raise bnp.InvalidSolution("a terminal is not reached in time")
        return self.cost[ends].sum()

    def methods(self):  # the pricer moves the duals itself, so the engine should not
        switches = {"smoothing": False, "ascent": False}
        return {"auto": lambda run: bnp.branch_and_price(run, self.master, **switches)}

    def price(self, duals, node):
        toll, entry = np.zeros(self.uses.shape), duals.rows[-len(self.cost) :]
        toll[self.uses] = -duals.rows[: -len(self.cost)]
        slack = self.cost[self.tail, self.head] - toll.sum(axis=0) - entry[self.head]
        if is_moved := self.alternative and duals.cost_weight:
            toll += slack.clip(min=0) / self.uses.sum(axis=0).clip(min=1)
        for avoided in node.of(AvoidArcs):
            toll[avoided.block, avoided.arcs] = np.inf
        columns, least = [], duals.blocks.copy()
        for block, terminal in enumerate(self.terminals):
            own = np.flatnonzero(self.uses[block])
            i, j = self.tail[own], self.head[own]
            time = Resource(self.delay[i, j], upper=self.limit)
            wanted = {"source": 0, "sink": terminal, "below": least[block], "count": 30}
            for path in shortest_paths(i, j, toll[block, own], resources=[time], **wanted):
                arcs, least[block] = own[list(path.arcs)], min(least[block], path.cost)
                rows, payload = self.row[block, arcs], Path(path.vertices, tuple(arcs.tolist()))
                columns.append(bnp.Column(cost=0, rows=rows, block=block, payload=payload))
        if not is_moved:
            return bnp.Priced(columns, bounds=least - duals.blocks)
        # It claims nothing at the engine's duals, and gives the Lagrangean bound of its own.
        bound = least.sum() + entry.sum() + slack.clip(max=0).sum()
        return bnp.Priced(columns, gave_up=True, node_bound=bound)

    def one_way_in(self, relaxation):
        """A tree enters a node by one arc: by a chosen one, or by another."""
        flow = np.zeros(self.uses.shape)
        for path, value in relaxation:
            flow[path.block, list(path.payload.arcs)] += value
        flow = flow.max(axis=0)
        doubt = flow * (np.bincount(self.head, flow)[self.head] - flow)
        rivals = np.setdiff1d(np.flatnonzero(self.head == self.head[arc := doubt.argmax()]), arc)
        blocks, sides = range(len(self.uses)), (rivals, [arc]) if doubt[arc] > 1e-9 else ()
        return [[AvoidArcs(arcs, block=block) for block in blocks] for arcs in sides]

    def union(self, relaxation):
        """Any paths, one for each terminal, make a solution. Take those that the LP uses most."""
        paths = {path.block: path for path, _ in sorted(relaxation, key=lambda pair: pair[1])}
        arcs = sorted({arc for path in paths.values() for arc in path.payload.arcs})
        return {"arcs": np.column_stack([self.tail[arcs], self.head[arcs]]).tolist()}


def generate(nodes, kind="r", seed=0):
    """Costs are random (r), or distances with the root in the centre (c) or at a corner (e)."""
    rng = np.random.default_rng(seed)
    points = np.vstack([[50 * (kind == "c")] * 2, rng.uniform(0, 100, (nodes, 2))[1:]])
    cost, delay = np.triu(rng.integers(1, 101, (2, nodes, nodes)), 1)
    distance = np.ceil(np.linalg.norm(points[:, None] - points, axis=2))
    cost = cost + cost.T if kind == "r" else distance
    return np.where(np.eye(nodes), np.inf, [cost, delay + delay.T])


if __name__ == "__main__":
    result = bnp.solve(SteinerTree(*generate(15), terminals=range(5, 15), limit=100), time_limit=20)
    print(f"{result.status}: cost {result.objective}, bound {result.bound}, {result.solution}")
