"""A regret problem in the coordinates in which its covariance is diagonal."""

import math
from functools import cached_property

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.memo import remembered
from rrcone.base.tolerances import TINY
from rrcone.certificate.separable_split import Split, checked_form, checked_spread, evident_widths
from rrcone.methods.context import SolveContext
from rrcone.methods.kernels.split import envelope_of, split_of
from rrcone.problem.covariance import Matrix, dense, is_factored
from rrcone.problem.decoupled import Decoupled, Spread, decouple, plain_form
from rrcone.problem.problem import Problem


class Decoupling:
    """The two mandates and the set, as the checker derives them from ``split`` and `envelope`."""

    def __init__(self, problem: Problem, run: SolveContext) -> None:
        self.problem, covariance, n = problem, problem.covariance, problem.size
        self.split = None if is_factored(covariance) else Split(*split_of(covariance, run.stopped))
        self.rival, self.residual = rival, residual = checked_form(problem, self.split)
        self.own = rival
        if problem.own is not problem:
            self.own = decouple(problem.own, rival.loadings, rival.variances[:n], residual[:n])

    @cached_property
    def envelope(self) -> Array | None:
        """Widths that enclose an ellipsoid, unless some are evident. They take square matrices."""
        within = self.problem.uncertainty
        if not within.round or evident_widths(within.axes()[1], self.rival) is not None:
            return None
        return envelope_of(dense(within.axes()[1]), dense(self.problem.covariance), self.rival)

    @cached_property
    def spread(self) -> Spread:
        return checked_spread(self.problem, self.rival, self.envelope)

    @property
    def excess(self) -> float:
        """See `evident_excess`. On a dense covariance, an envelope may be used."""
        within = self.problem.uncertainty
        if self.split is None or not within.round:
            return evident_excess(self.problem)
        return _excess(within.axes()[1], self.rival, self.spread.widths)


@remembered
def evident_excess(problem: Problem) -> float:
    """Return about the share by which evident widths overstate squared distances in the set."""
    if not problem.uncertainty.round:
        return 0.0
    factor, form = problem.uncertainty.axes()[1], plain_form(problem)
    widths = evident_widths(factor, form)
    return math.inf if widths is None else _excess(factor, form, widths)


def _excess(factor: Matrix, form: Decoupled, widths: Array) -> float:
    probes = np.random.default_rng(0).standard_normal((8, form.assets))
    true = ((probes @ factor) ** 2).sum()
    return float(((form.lift(probes) ** 2 @ widths).sum() - true) / (true + TINY))
