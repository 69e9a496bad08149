"""Proofs, and the NumPy arithmetic that turns each into a bound. No solver runs here.

A proof is plain data, and is never trusted: its multipliers are projected onto their cones and its
points into the set before use. A wrong proof therefore gives a weak bound, or raises `ValueError`,
and never a false one. Each bound is widened by the round-off in computing it. Everything here
works on the normalised problem.
"""
