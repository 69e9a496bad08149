"""Uncertainty sets from a history. Each ``*_data`` returns a constructor's keyword arguments."""

from rrcone.estimation.bootstrap import Resampling
from rrcone.estimation.regions import box_data, ellipsoid_data, scenario_data
from rrcone.estimation.regression import factor_data

__all__ = ["Resampling", "box_data", "ellipsoid_data", "factor_data", "scenario_data"]
