"""Cases at fixed parameters, whose regrets are exact and make one cone program."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rrcone.base.arrays import Array, Indices
from rrcone.certificate.prior import Witness
from rrcone.errors import InputError, arg
from rrcone.models.limits import Limits
from rrcone.models.regret import finite_model
from rrcone.problem.covariance import Covariance, stacked, total
from rrcone.problem.problem import Problem
from rrcone.problem.tradeoff import TradeOff


@dataclass(frozen=True, eq=False)
class Cuts:
    """``means`` of shape ``(m, n)``, one covariance or a stack, and a rival's score in each."""

    means: Array
    covariances: Covariance
    best: Array
    witness: Callable[[int], Witness]

    def weighted(self, problem: Problem, tradeoff: TradeOff) -> "Cuts":
        """Return cuts whose worst regret ranks weights as these do in a trade-off.

        A score is linear in the parameters, so it is enough to move each case toward the centre.
        """
        if not tradeoff:
            return self
        mean, covariance = problem.uncertainty.parameters(problem.uncertainty.middle)
        pull = tradeoff.weight * (np.abs(self.best) if problem.scaled else np.ones(len(self.best)))
        kept, covariances = 1 / (1 + pull), self.covariances
        if covariances.ndim == 3:
            pairs = zip(kept, covariances, strict=True)
            covariances = stacked(
                [total([(share, q), (1 - share, covariance)]) for share, q in pairs]
            )
        means = mean + kept[:, None] * (self.means - mean)
        return Cuts(means, covariances, kept * self.best, self.witness)

    def regrets(self, problem: Problem, x: Array) -> Array:
        shortfall = self.best - problem.own.scores(x, self.means, self.covariances)
        return shortfall / np.abs(self.best) if problem.scaled else shortfall

    def worst(self, problem: Problem, x: Array) -> Witness:
        return self.witness(int(np.argmax(self.regrets(problem, x))))

    def model(self, problem: Problem, used: Indices | slice, *, bind: bool = True) -> Limits:
        covariances = self.covariances if self.covariances.ndim == 2 else self.covariances[used]
        return finite_model(problem, self.means[used], covariances, self.best[used], bind=bind)


def not_positive(where: str) -> InputError:
    """Return the error for scaled regret when the best objective is not always positive."""
    return InputError(
        "Scaled regret divides by the best objective value, which must be positive on the whole "
        f"set, but {where}. Use {arg('scaled', False)}, a smaller set or a lower risk aversion."
    )
