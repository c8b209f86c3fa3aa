"""Branch-and-price. To follow one solve, read in this order:

- `method` starts everything, and `schedule` lets the tree, the closers and the heuristics take
  turns. They share a `context` and a `pool` of columns.
- `tree` takes open nodes from the `ledger`. For one of them, `subtree` runs SCIP on a `master`,
  and is called back through `plugins`.
- `generation` turns an LP's duals into columns, steadied by `smoothing` and a `box`. `tracker`
  turns them into the bound that closes a node. `layout` says which row each dual belongs to.
- `diving` and `column_mip` look for solutions. `enumeration` is a closer, with `cutoffs`,
  `cuts` and a `pair_rule`. Dives and enumeration have an `lp` of their own.
- On its way in, a user's decomposition passes through `checks`, and through `mirror` if it
  maximises. `unbounded` explains a master that has no optimum.
"""
