"""Sharpe regret for many assets: the separable bound at a few levels of the rival's risk."""

from rrcone.methods.bounds.levels.driver import BOUND

__all__ = ["BOUND"]
