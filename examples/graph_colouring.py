"""Graph colouring with Ryan-Foster branching (Mehrotra and Trick, 1996).

A row is a vertex, and a column is a set of vertices that can share a colour.
"""

import itertools

import numpy as np

import bnp
import branching


def colouring(vertices, edges):
    def candidates(duals, node):
        """Merge vertices that go together, and treat those that go apart as neighbours.

        Return (worth, members, neighbours) for each group worth taking, the best first.
        """
        neighbours = [set() for _ in range(vertices)]
        for a, b in [*edges, *((pair.first, pair.second) for pair in node.of(bnp.Apart))]:
            neighbours[a].add(b)
            neighbours[b].add(a)
        groups = [
            (duals.rows[group].sum(), set(group), set().union(*(neighbours[v] for v in group)))
            for group in node.groups
        ]
        useful = [group for group in groups if group[0] > 0 and not group[1] & group[2]]
        return sorted(useful, key=lambda group: -group[0])

    def greedy(duals, node):
        """One colour from each starting group."""
        groups, colours = candidates(duals, node), set()
        for first in groups:
            colour = set()
            for _, members, neighbours in [first, *groups]:
                if not colour & neighbours:
                    colour |= members
            colours.add(tuple(sorted(colour)))
        return [bnp.Column(cost=1, rows=colour) for colour in colours]

    def exact(duals, node):
        worth, colour = heaviest(candidates(duals, node), 0.0, set(), (0.0, set()))
        column = bnp.Column(cost=1, rows=sorted(colour))
        return bnp.Priced([column], bounds=1 - worth - duals.blocks[0])

    return bnp.Decomposition(
        rows=[(1, 1)] * vertices,
        blocks=[(0, vertices)],
        heuristic_pricers=[greedy],
        pricer=exact,
        branching=[branching.ryan_foster],
        cost_step=1,
    )


def heaviest(groups, worth, colour, best):
    """Extend a colour by the heaviest independent groups, unless it cannot beat `best`."""
    if worth > best[0]:
        best = worth, colour
    left = sum(group[0] for group in groups)
    for k, (gain, members, neighbours) in enumerate(groups):
        if worth + left <= best[0]:
            break
        rest = [group for group in groups[k + 1 :] if not group[1] & neighbours]
        best = heaviest(rest, worth + gain, colour | members, best)
        left -= gain
    return best


if __name__ == "__main__":
    rng = np.random.default_rng(0)
    edges = [edge for edge in itertools.combinations(range(40), 2) if rng.random() < 0.5]
    result = bnp.solve(colouring(40, edges), time_limit=30)
    print(f"{result.status}: {result.objective} colours; nodes: {result.nodes}")
    for colour, _ in result.solution["columns"]:
        print(" ", *colour.rows)
