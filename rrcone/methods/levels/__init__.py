"""Sharpe regret for many assets: the separable bound at a few levels of the rival's risk."""

from rrcone.methods.levels.driver import NAME, solve

__all__ = ["NAME", "solve"]
