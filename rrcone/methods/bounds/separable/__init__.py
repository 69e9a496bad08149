"""The separable bound: regret under real mandates, in time that is linear in the assets."""

from rrcone.methods.bounds.separable.driver import BOUND

__all__ = ["BOUND"]
