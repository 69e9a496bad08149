"""Regret against every feasible rival, over an ellipsoid or a box of means."""

from rrcone.methods.sdp.driver import program, solve

__all__ = ["program", "solve"]
