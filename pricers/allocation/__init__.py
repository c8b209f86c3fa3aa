"""Kernels for putting items into blocks: assignment and location are both of this shape.

Each item takes exactly one *option*: a block, with a cost and a weight. A block has a capacity and
a fixed cost, and *counts* limit how many blocks of a set are open. Relaxing "exactly one" with a
multiplier for each item leaves a knapsack for each block, and a choice of blocks.
"""
