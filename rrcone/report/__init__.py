"""A result beside its alternatives: as data, as figures and as one HTML page."""

from rrcone.report.comparison import Comparison, Portfolio, compare

__all__ = ["Comparison", "Portfolio", "compare"]
