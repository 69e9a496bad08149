"""From data to parameters. Each ``*_data`` returns a constructor's keyword arguments."""

from rrcone.estimation.bootstrap import Resampling
from rrcone.estimation.centres import CENTRES
from rrcone.estimation.regions import box_data, ellipsoid_data, scenario_data
from rrcone.estimation.regression import factor_data
from rrcone.estimation.risk_model import risk_model_data
from rrcone.estimation.shrinkage import ESTIMATORS

__all__ = [
    "CENTRES",
    "ESTIMATORS",
    "Resampling",
    "box_data",
    "ellipsoid_data",
    "factor_data",
    "risk_model_data",
    "scenario_data",
]
