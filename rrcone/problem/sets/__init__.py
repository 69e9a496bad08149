"""Sets of possible means and covariances."""

from rrcone.problem.sets.base import UncertaintySet
from rrcone.problem.sets.box import Box
from rrcone.problem.sets.ellipsoid import Ellipsoid
from rrcone.problem.sets.factor import FactorSet
from rrcone.problem.sets.finite import FiniteSet, Scenarios
from rrcone.problem.sets.polytope import Polytope, SignalRanges
from rrcone.problem.sets.signals import Signals
from rrcone.problem.sets.views import View

__all__ = [
    "Box",
    "Ellipsoid",
    "FactorSet",
    "FiniteSet",
    "Polytope",
    "Scenarios",
    "SignalRanges",
    "Signals",
    "UncertaintySet",
    "View",
]
