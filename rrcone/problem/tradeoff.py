"""A weight on the score at the centre of the set, which turns minimax regret into its frontier."""

from dataclasses import dataclass

from rrcone.base.arrays import Array
from rrcone.problem.problem import Problem


@dataclass(frozen=True)
class TradeOff:
    """Minimise ``R(x) + weight · (best − central score of x)``, where no score exceeds ``best``.

    A method's bounds are then on that sum, but its guarantee is the usual one on ``R(x)``.
    """

    weight: float = 0.0
    best: float = 0.0

    def __bool__(self) -> bool:
        return self.weight > 0

    def charge(self, problem: Problem, x: Array) -> float:
        return self.weight * (self.best - central_score(problem, x)) if self else 0.0


def central_score(problem: Problem, x: Array) -> float:
    return problem.own.score(x, *problem.uncertainty.parameters(problem.uncertainty.middle))
