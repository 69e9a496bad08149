"""A regret problem in the coordinates in which its covariance is diagonal."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.tolerances import NEGLIGIBLE
from rrcone.certificate.separable_split import Split, checked_form, checked_spread, evident_widths
from rrcone.methods.context import SolveContext
from rrcone.methods.kernels.split import envelope_of, split_of
from rrcone.problem.covariance import dense, is_factored
from rrcone.problem.decoupled import Decoupled, Spread, decouple
from rrcone.problem.problem import Problem


@dataclass(frozen=True, eq=False)
class Decoupling:
    """The two mandates and the set, as the checker derives them from ``split`` and ``envelope``.

    The ``spread`` is ``exact`` if it is the set itself, and does not merely enclose it.
    """

    rival: Decoupled
    own: Decoupled
    spread: Spread
    exact: bool
    split: Split | None
    residual: Array
    envelope: Array | None

    @classmethod
    def of(cls, problem: Problem, run: SolveContext) -> Self:
        covariance, within, n = problem.covariance, problem.uncertainty, problem.size
        split = None if is_factored(covariance) else Split(*split_of(covariance, run.stopped))
        (rival, residual), envelope = checked_form(problem, split), None
        own = rival
        if problem.own is not problem:
            own = decouple(problem.own, rival.loadings, rival.variances[:n], residual[:n])
        factor = within.axes()[1] if within.round else None
        if factor is not None and evident_widths(factor, rival) is None:
            envelope = envelope_of(dense(factor), dense(covariance), rival)
        spread, probes = (
            checked_spread(problem, rival, envelope),
            np.random.default_rng(0).standard_normal((3, n)),
        )
        exact = factor is None or np.allclose(
            ((probes @ factor) ** 2).sum(axis=1),
            rival.lift(probes) ** 2 @ spread.widths,
            rtol=NEGLIGIBLE,
            atol=0,
        )
        return cls(rival, own, spread, exact, split, residual, envelope)
