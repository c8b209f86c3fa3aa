"""Column generation. To follow it, read in this order:

- `decomposition`, `columns` and `decisions` are what a problem tells the engine. `layout` puts a
  node's rows into one vector.
- `loop` is the algorithm. It asks `generation` for columns, which come from the `pool` or the
  pricers, at duals that `smoothing` and a `box` keep steady.
- `bound` holds the Lagrangean bound, by which every node is closed.
- `diving` runs the loop on an `lp` of its own, to find solutions. The parts share a `context`.
- On its way in, a user's decomposition passes through `checks`, and through a `translation`
  if it maximises (`mirror`) or has ordinary `variables`.
  `unbounded` explains a master that has no optimum.
"""
