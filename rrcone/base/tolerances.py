"""The tolerances that several layers share. All are for data that is normalised to order 1.

A constant that only tunes one algorithm is named in that algorithm's file.
"""

# The default relative gap: finer than the precision of any forecast.
GAP = 1e-3

# An interior-point iterate stops about this far short of a bound that is active.
NEAR = 1e-7

# Constraints other than bounds hold to this, for rows whose largest coefficient is 1. It leaves a
# cone solver room to miss `ACCURACY` a hundredfold.
FEASIBILITY = 1e-8

# Bounds and gains this close to zero are zero: weights that are only feasible to `FEASIBILITY`
# cannot tell them apart.
NEGLIGIBLE = 1e-8

# Along a direction in which no weight is limited, a slope this small is taken for round-off.
FLAT = 1e-9

# What cone solvers are asked for: about the best that they reach in double precision.
ACCURACY = 1e-10

# The residual of an active-set solution, which comes from one linear system.
EXACT = 1e-12

# The relative error of a sum of some hundred products.
ROUND_OFF = 1e-14

# Figures from a file that should be equal differ by this much once they are parsed and scaled.
AS_READ = 1e-9

# Keeps a divisor from being zero, and leaves room to square the quotient.
TINY = 1e-100
