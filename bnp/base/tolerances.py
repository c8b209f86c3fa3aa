"""Every tolerance of the engine."""

# `optimal` means that no solution is better by more than this fraction of the objective.
# With whole costs and an objective under 1e9, that leaves no better solution at all.
OPTIMALITY = 1e-9

# A bound is rounded up to the next whole cost only from this fraction of a step above the last.
ROUNDING = 1e-6

# Relative rounding error allowed for in a sum of floats, such as a Lagrangean bound.
SUMMATION = 1e-13

# SoPlex's limit on negative reduced costs, in the LP's scaled costs.
LP_DUAL = 1e-8

# A column must beat this reduced cost. Anything tighter than the LP's own limit would
# price the same column for ever.
REDUCED_COST = 2 * LP_DUAL

# A fully priced LP bounds its node to within this fraction of the sum of its terms.
PRICED_LP = 1e-9

# A user's pricer may miss a column by this fraction of the terms of its reduced cost, as one with
# a threshold or an LP of its own does, before that is reported as a mistake.
PRICER = 1e-6

# A row that holds a continuous value may be broken by this much, which is SCIP's own default, and
# by `PRICED_LP` of its terms.
FEASIBILITY = 1e-6

# An LP value this close to a whole number counts as whole. It is SCIP's own default.
INTEGRALITY = 1e-6
