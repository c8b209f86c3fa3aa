"""The compiled search for any model of blocks, each known only by a function that prices it.

With a multiplier λ for each linking row `A x = b`, every solution costs at least

    λ b + Σ over blocks of min (cost - λ A) x, over the block's own solutions.

Calls of the blocks' functions are what a search costs. So each answer is kept in a pool, the
ascent climbs on the pool, and the functions are asked only to confirm what it has found.

Read `data`, `pointers`, `oracle`, `pool`, `propagation`, `relaxation`, `ascent`, `fixing` and
`search` in that order. `knapsack` is such a function, for the blocks that are recognised.
"""
