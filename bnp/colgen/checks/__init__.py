"""Checks on what a user's functions return, so that a slip cannot become a false proof.

`rules.guarded` wraps a whole decomposition. The pricers' wrapper is in `pricers`, which holds their
claims against earlier columns (`witnesses`) and against the duals that they read (`unread`).
`rays` keeps a false `infeasible` out, and `claims` doubts the parts that prune on their own word.
"""
