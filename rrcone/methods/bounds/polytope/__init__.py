"""An upper bound from a polytope around an ellipsoid of few dimensions."""

from rrcone.methods.bounds.polytope.driver import BOUND

__all__ = ["BOUND"]
