"""The separable bound: regret under real mandates, in time that is linear in the assets."""

from rrcone.methods.separable.driver import program, solve

__all__ = ["program", "solve"]
