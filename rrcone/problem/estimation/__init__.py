"""Uncertainty sets from a history. Each ``*_data`` returns a constructor's keyword arguments."""

from rrcone.problem.estimation.bootstrap import Resampling
from rrcone.problem.estimation.regions import box_data, ellipsoid_data, scenario_data
from rrcone.problem.estimation.regression import factor_data

__all__ = ["Resampling", "box_data", "ellipsoid_data", "factor_data", "scenario_data"]
