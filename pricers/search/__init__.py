"""The compiled search on a Lagrangean bound, whatever the relaxation.

`pricers.allocation` and `pricers.blocks` each give it a state, a bound and a way to branch.
"""
