"""Lower bounds on regret: one scenario for given weights, a prior for all weights."""

from dataclasses import dataclass

import numpy as np

from rrcone.base.arrays import Array
from rrcone.certificate.dual_bound import DualBound
from rrcone.certificate.record import Record
from rrcone.problem.mandate import FEASIBILITY
from rrcone.problem.problem import Problem
from rrcone.problem.sets import Scenarios


def regret_floor(problem: Problem, own: float, rival: float, best: float | None = None) -> float:
    """Bound regret from below, given a portfolio's score and ``rival ≤ best score ≤ best``."""
    if not problem.scaled:
        return rival - own
    if not problem.reward:
        return own / rival - 1 if rival < 0 else -1.0
    if own < 0:
        # A losing portfolio's scaled regret falls as the best score rises.
        return 1.0 if best is None or best <= 0 else 1 - own / best
    return 1 - own / rival if rival > 0 else -np.inf


@dataclass(frozen=True, eq=False)
class Witness(Record):
    """A point of the set and a rival who is allowed there.

    In Sharpe regret a rival of all zeros holds cash. ``ceiling`` is needed only for a scaled
    regret above 1.
    """

    kind = "witness"

    point: Array
    rival: Array
    ceiling: DualBound | None = None

    def parameters(self, problem: Problem) -> tuple[Array, Array]:
        uncertainty = problem.uncertainty
        if isinstance(uncertainty, Scenarios) and np.count_nonzero(self.point) != 1:
            raise ValueError("a worst case is not one of the scenarios")
        return uncertainty.mean_at(self.point), uncertainty.covariance_at(self.point)

    def rival_score(self, problem: Problem) -> float:
        """Return the rival's score, after checking that the rival is allowed."""
        parameters = self.parameters(problem)
        if problem.rivals is not None:
            if not (problem.rivals == self.rival).all(axis=1).any():
                raise ValueError("a rival is not one of the given rivals")
        elif problem.is_sharpe and not self.rival.any():
            return 0.0
        else:
            point = self.point if problem.adversary == "omniscient" else None
            for breach in problem.breaches(self.rival, point=point, bound_slack=FEASIBILITY):
                raise ValueError(f"a rival breaks {breach}")
        return problem.score(self.rival, *parameters)

    def best_score(self, problem: Problem) -> float | None:
        """Return an upper bound on any rival's score here, if there is one to hand."""
        parameters = self.parameters(problem)
        if problem.rivals is not None:
            return max(problem.score(rival, *parameters) for rival in problem.rivals)
        if self.ceiling is None:
            return None
        return self.ceiling.bound(problem, *parameters, robust=problem.adversary == "fortuitous")

    def bound(self, problem: Problem, weights: Array) -> float:
        """Return a lower bound on the maximum regret of ``weights``."""
        own = problem.score(weights, *self.parameters(problem))
        best = self.best_score(problem) if problem.scaled else None
        return regret_floor(problem, own, self.rival_score(problem), best)


@dataclass(frozen=True, eq=False)
class PriorProof(Record):
    """No portfolio's worst regret is below its expected regret under a prior.

    Scores are linear in the parameters, so ``min R ≥ Σ π_j score_j(y_j) − z*(Σ π_j (μ_j, Q_j))``,
    and ``ceiling`` bounds the last term.
    """

    kind = "prior"

    probabilities: Array
    atoms: tuple[Witness, ...]
    ceiling: DualBound

    def shares(self) -> Array:
        shares = np.maximum(self.probabilities.reshape(len(self.atoms)), 0.0)
        if not shares.sum() > 0:
            raise ValueError("the prior has no positive probability")
        return np.asarray(shares / shares.sum())

    def bound(self, problem: Problem) -> float:
        """Return a lower bound on the maximum regret of every feasible portfolio."""
        shares = self.shares()
        mean, covariance = expected_parameters(problem, shares, self.atoms)
        own = self.ceiling.bound(problem, mean, covariance, robust=True)
        rival = float(shares @ [atom.rival_score(problem) for atom in self.atoms])
        best = None
        if problem.scaled:
            scores = [s for atom in self.atoms if (s := atom.best_score(problem)) is not None]
            best = float(shares @ scores) if len(scores) == len(shares) else None
        return regret_floor(problem, own, rival, best)


def expected_parameters(
    problem: Problem, shares: Array, atoms: tuple[Witness, ...]
) -> tuple[Array, Array]:
    """Return the mean and the covariance, averaged over a prior."""
    uncertainty = problem.uncertainty
    mean = shares @ np.array([uncertainty.mean_at(atom.point) for atom in atoms])
    covariance = uncertainty.fixed_covariance
    if covariance is None:
        covariance = np.zeros((problem.size, problem.size))
        for share, atom in zip(shares, atoms, strict=True):
            covariance += share * uncertainty.covariance_at(atom.point)
    return mean, covariance
