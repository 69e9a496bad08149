"""Choosing which assets to hold, under ``max_assets`` and ``min_position``."""

from rrcone.methods.selection.driver import solve

__all__ = ["solve"]
