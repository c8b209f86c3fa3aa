"""Location with split demand: a Lagrangean bound on the choice of sites, and the transport problem.

Read `data`, `relaxation`, `ascent`, `nodes` and `transport`, in that order.
"""
