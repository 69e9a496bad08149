"""An upper bound from prices that are affine in the weights of the signals."""

from rrcone.methods.bounds.affine.driver import BOUND

__all__ = ["BOUND"]
