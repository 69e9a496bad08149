"""Cases that may hurt the portfolio, as the rows of a few arrays."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rrcone.base.arrays import Array, Indices, Mask
from rrcone.certificate.prior import Witness
from rrcone.problem.problem import Problem


@dataclass(eq=False)
class Cases:
    """Each is a rival and a mean, and so a cut: a function of the weights below their regret.

    Attributes
    ----------
    rivals, points, exposures
        ``y``, ``u`` and ``Mᵀy``, of shapes ``(m, n)``, ``(m, k)`` and ``(m, k)``. Scenarios have
        no exposures.
    scores
        The rival's score: at the centre if its mean may move, and otherwise at that mean.
    prices
        A row from which the oracle can restart.
    witnesses
        The oracle's own record of a case whose mean may not move.
    shares
        The probabilities in the latest prior.
    """

    rivals: Array
    points: Array
    exposures: Array
    scores: Array
    prices: Array
    witnesses: NDArray[np.object_]
    shares: Array

    def __len__(self) -> int:
        return len(self.scores)

    def __getitem__(self, which: Indices | Mask | slice) -> "Cases":
        return Cases(*(column[which] for column in vars(self).values()))

    def __setitem__(self, which: Indices, other: "Cases") -> None:
        for name, column in vars(self).items():
            column[which] = getattr(other, name)

    def __add__(self, other: "Cases") -> "Cases":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Cases(*map(np.concatenate, pairs)) if len(other) else self


def checked_score(problem: Problem, case: Witness) -> float:
    """Return the rival's score, or ``−∞`` if the checker would refuse the case."""
    try:
        return case.rival_score(problem)
    except ValueError:
        return -np.inf
