"""The cheapest spanning tree within a limit on its weight (Requejo and Santos, 2011).

With the limit relaxed, what is left is a minimum spanning tree at cost + multiplier × weight.
For one multiplier, cutting planes are the paper's first update: the next multiplier is the one at
which the best light tree and the best heavy tree tie.
"""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree

import bnp
from bnp.lagrangean import Relaxed, solve_lagrangean


class LightTree(bnp.Problem):
    """`edges` holds pairs of nodes, each pair once. Costs and weights are whole."""

    name, cost_step = "weight-constrained spanning tree", 1

    def __init__(self, nodes, edges, cost, weight, limit):
        self.nodes, self.edges = nodes, edges
        self.cost, self.weight, self.limit = cost, weight, limit

    def evaluate(self, solution):
        tree = solution["edges"]
        if len(tree) != self.nodes - 1 or self.components(tree).any():
            raise bnp.InvalidSolution("the edges are no spanning tree")
        if self.weight[tree].sum() > self.limit:
            raise bnp.InvalidSolution("the tree is too heavy")
        return self.cost[tree].sum()

    def methods(self):
        return {"auto": self.search}

    def search(self, run):
        lightest = self.kruskal(self.weight)
        if self.components(lightest).any() or self.weight[lightest].sum() > self.limit:
            return run.infeasible("no spanning tree is light enough")
        run.offer({"edges": lightest})

        def relax(multipliers):
            tree = self.kruskal(self.cost + multipliers[0] * self.weight)
            if (excess := self.weight[tree].sum() - self.limit) <= 0:
                run.offer({"edges": tree})
            point = np.bincount(tree, minlength=len(self.edges))
            return Relaxed(point=point, cost=self.cost[tree].sum(), violation=[excess])

        solve_lagrangean(run, relax, [0.0], update="cutting-planes")
        while not run.stopped and run.offer({"edges": self.exchange(run.solution["edges"])}):
            pass

    def exchange(self, tree):
        """Return the cheapest tree within the limit that differs in at most one edge."""
        best, spare = tree, self.limit - self.weight[tree].sum()
        for leaving in tree:
            rest = [edge for edge in tree if edge != leaving]
            one, other = self.components(rest)[self.edges.T]
            fits = np.flatnonzero((one != other) & (self.weight - self.weight[leaving] <= spare))
            entering = int(fits[self.cost[fits].argmin()])
            best = min(best, [*rest, entering], key=lambda edges: self.cost[edges].sum())
        return best

    def kruskal(self, lengths):
        """scipy takes a zero for no edge, so it gets each edge's rank, which also names it."""
        order = np.argsort(lengths, kind="stable")
        return order[minimum_spanning_tree(self.ranked(order)).data.astype(int) - 1].tolist()

    def components(self, edges):
        return connected_components(self.ranked(edges), directed=False)[1]

    def ranked(self, edges):
        ends = tuple(self.edges[edges].T.astype(np.int32))
        return csr_array((1.0 + np.arange(len(edges)), ends), shape=(self.nodes, self.nodes))


def generate(nodes, seed=0):
    """Points in a square, with the limit halfway from the lightest tree to the cheapest."""
    rng = np.random.default_rng(seed)
    points, edges = rng.uniform(0, 100, (nodes, 2)), np.column_stack(np.triu_indices(nodes, 1))
    cost = np.linalg.norm(points[edges[:, 0]] - points[edges[:, 1]], axis=1).round()
    problem = LightTree(nodes, edges, cost, weight := rng.integers(1, 101, len(edges)), limit=0)
    problem.limit = sum(weight[problem.kruskal(each)].sum() for each in (cost, weight)) // 2
    return problem


if __name__ == "__main__":
    result = bnp.solve(generate(100), time_limit=10)
    print(f"{result.status}: cost {result.objective}, bound {result.bound}")
