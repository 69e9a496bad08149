"""Utility regret over an ellipsoid, without a cone solver. See docs/fast-path.md."""

from rrcone.methods.fast.driver import closed_form, solve

__all__ = ["closed_form", "solve"]
