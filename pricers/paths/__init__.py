"""Shortest paths with resources, by labelling. To follow it, read in this order:

- `data` has the arrays: a graph in one direction, its prices, and the labels of one pass.
- `dominance` compares labels, and `joining` joins them to those of the opposite direction.
- `sweep` is one pass over the buckets.
- `network` turns a graph into those arrays, and `storage` makes room for a pass.
- `labelling` combines passes into pricing, the fixing of arcs and enumeration.
"""
