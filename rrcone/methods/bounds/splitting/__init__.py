"""Utility regret over an ellipsoid, without a cone solver. See docs/fast-path.md."""

from rrcone.methods.bounds.splitting.driver import solve

__all__ = ["solve"]
