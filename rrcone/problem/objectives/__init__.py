"""The objectives, a file for each. ``μᵀx`` is always net of trading costs."""

from rrcone.problem.objectives.base import Objective, Units
from rrcone.problem.objectives.max_return import MaxReturn
from rrcone.problem.objectives.min_variance import MinVariance
from rrcone.problem.objectives.sharpe import Sharpe
from rrcone.problem.objectives.utility import Utility

__all__ = ["MaxReturn", "MinVariance", "Objective", "Sharpe", "Units", "Utility"]
