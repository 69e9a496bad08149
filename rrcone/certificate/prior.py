"""Lower bounds on regret: one scenario for given weights, a prior for all weights."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from rrcone.base.arrays import Array
from rrcone.base.memo import remembered
from rrcone.base.tolerances import NEGLIGIBLE
from rrcone.certificate.dual_bound import DualBound
from rrcone.certificate.feasible import relies_on_slack, require_allowed
from rrcone.certificate.perspective import PerspectiveBound
from rrcone.certificate.record import Record
from rrcone.certificate.roundoff import rounding, score_range, score_ranges
from rrcone.certificate.separable import SeparableDualBound
from rrcone.problem.covariance import Covariance, Matrix, dense, root, total
from rrcone.problem.problem import Problem
from rrcone.problem.regret_form import moments_of


def regret_lower_bound(
    problem: Problem, own: float, rival: float, best: float | None = None
) -> float:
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

    In Sharpe regret a rival of all zeros holds cash. ``dual`` is needed only for a scaled
    regret above 1.
    """

    kind = "witness"

    point: Array
    rival: Array
    dual: DualBound | None = None

    def parameters(self, problem: Problem) -> tuple[Array, Array]:
        if not problem.uncertainty.convex and np.count_nonzero(self.point) != 1:
            raise ValueError("a worst case is not one of the scenarios")
        return problem.uncertainty.parameters(self.point)

    def rival_score(self, problem: Problem) -> float:
        """Bound the rival's score from below, after checking that the rival is allowed."""
        parameters = self.parameters(problem)
        if problem.rivals is not None:
            if not (problem.rivals == self.rival).all(axis=1).any():
                raise ValueError("a rival is not one of the given rivals")
        elif problem.homogeneous and not self.rival.any():
            return 0.0
        else:
            point = self.point if problem.adversary == "omniscient" else None
            require_allowed(problem, self.rival, "a rival", point)
            if relies_on_slack(problem, self.rival, parameters[1]):
                return 0.0  # cash is allowed in its place
        return score_range(problem, self.rival, *parameters)[0]

    def best_score(self, problem: Problem) -> float | None:
        """Return an upper bound on any rival's score here, if there is one to hand."""
        parameters = self.parameters(problem)
        if problem.rivals is not None:
            return max(score_range(problem, rival, *parameters)[1] for rival in problem.rivals)
        if self.dual is None:
            return None
        return self.dual.bound(problem, *parameters, robust=problem.adversary == "fortuitous")

    def bound(self, problem: Problem, weights: Array) -> float:
        """Return a lower bound on the maximum regret of ``weights``."""
        own = score_range(problem.own, weights, *self.parameters(problem))[1]
        best = self.best_score(problem) if problem.scaled else None
        return regret_lower_bound(problem, own, self.rival_score(problem), best)


def worst_witness(problem: Problem, weights: Array, witnesses: Sequence[Witness]) -> Witness:
    """Return the witness with the largest `Witness.bound`."""
    if problem.scaled or not _is_alike(problem):
        return max(witnesses, key=lambda witness: witness.bound(problem, weights))
    means, rivals = _stacked(problem, witnesses)
    own = score_ranges(problem.own, weights, means, problem.covariance)[1]
    return witnesses[int(np.argmax(rivals - own))]


def _is_alike(problem: Problem) -> bool:
    """Tell whether the same rivals are allowed at every point, and none stands for cash."""
    plain = problem.rivals is None and problem.target is None and not problem.homogeneous
    return plain and problem.uncertainty.fixed_covariance is not None


def _stacked(problem: Problem, witnesses: Sequence[Witness]) -> tuple[Array, Array]:
    """Return each one's mean and `Witness.rival_score`, for a problem that `_is_alike`."""
    means = np.array([witness.parameters(problem)[0] for witness in witnesses])
    rivals = np.array([witness.rival for witness in witnesses])
    require_allowed(problem, rivals, "a rival")
    return means, score_ranges(problem, rivals, means, problem.covariance)[0]


@dataclass(frozen=True, eq=False)
class PriorProof(Record):
    """No portfolio's worst regret is below its expected regret under a prior.

    Scores are linear in the parameters, so ``min R ≥ Σ π_j score_j(y_j) − z*(Σ π_j (μ_j, Q_j))``,
    and ``dual`` bounds the last term. In Sharpe regret, cash at the centre of an ellipsoid
    stands for cash at the portfolio's own worst mean, which costs it `least_exposure` more.
    """

    kind = "prior"

    probabilities: Array
    atoms: tuple[Witness, ...]
    dual: DualBound | SeparableDualBound | PerspectiveBound

    def shares(self) -> Array:
        shares = np.maximum(self.probabilities.reshape(len(self.atoms)), 0.0)
        if not shares.sum() > 0:
            raise ValueError("the prior has no positive probability")
        return np.asarray(shares / shares.sum())

    def bound(self, problem: Problem) -> float:
        """Return a lower bound on the maximum regret of every feasible portfolio."""
        shares = self.shares()
        mean, covariance = expected_parameters(problem, shares, self.atoms)
        own = self.dual.bound(problem.own, mean, covariance, robust=True)
        if _is_alike(problem):
            rivals = _stacked(problem, self.atoms)[1]
        else:
            rivals = np.array([atom.rival_score(problem) for atom in self.atoms])
        cash = [not (atom.rival.any() or atom.point.any()) for atom in self.atoms]
        rivals[cash] += any(cash) and least_exposure(problem)
        rivals[shares == 0] = 0.0  # a ratio may be infinite
        rival = float(shares @ rivals) - rounding(len(shares), float(shares @ np.abs(rivals)))
        best = None
        if problem.scaled:
            scores = [s for atom in self.atoms if (s := atom.best_score(problem)) is not None]
            best = float(shares @ scores) if len(scores) == len(shares) else None
        return regret_lower_bound(problem, own, rival, best)


@remembered
def least_exposure(problem: Problem) -> float:
    """Bound ``‖Mᵀx‖ / σ(x)`` from below over all portfolios, for unscaled Sharpe regret.

    A prior alone cannot tell that every portfolio bears this much, as it mixes them with cash.
    """
    if not (problem.homogeneous and problem.uncertainty.round) or problem.scaled:
        return 0.0
    if problem.is_large:
        if _variance_floor(problem.own) <= NEGLIGIBLE:
            return 0.0  # some portfolio may be riskless, as the empty one is
        return _least_multiple(problem.uncertainty.axes()[1], problem.covariance)
    (_, factor, covariance), region = moments_of(problem), problem.own.region
    variances, axes = np.linalg.eigh(covariance)
    shortest = (np.abs(region.b) / np.linalg.norm(dense(region.A), axis=1)).max(initial=0.0)
    if variances[0] * min(shortest, 1.0) ** 2 <= NEGLIGIBLE:
        return 0.0  # some portfolio may be riskless
    whitened = axes.T @ factor / np.sqrt(variances)[:, None]
    squares = np.linalg.eigvalsh(whitened @ whitened.T)
    error = rounding(len(factor) * sum(factor.shape), squares[-1] * variances[-1] / variances[0])
    return float(np.sqrt(max(squares[0] - error, 0.0)))


def _variance_floor(problem: Problem) -> float:
    """Bound a factor form's variance from below, by what keeps the weights from being all 0."""
    mandate, covariance = problem.mandate, problem.covariance
    specific = covariance.specific_variances
    if not specific.min() > 0:
        return 0.0
    # By Cauchy–Schwarz, |aᵀx| ≥ b needs a specific variance of b² / Σ(a²/d).
    sides = np.maximum(mandate.row_lower, -mandate.row_upper)
    floors = list(1 / ((mandate.rows[sides > 0] / sides[sides > 0, None]) ** 2 @ (1 / specific)))
    floors.append(specific @ np.clip(0.0, mandate.lower, mandate.upper) ** 2)
    for limit in mandate.distances:
        floors.append(min(limit.room(mandate.empty), 0.0) ** 2 / (1 / specific).sum())
    for _, centre, level in mandate.risk_limits:
        floors.append(max(np.sqrt(abs(centre @ covariance @ centre)) - level, 0.0) ** 2)
    return float(max(floors))


def _least_multiple(factor: Matrix, covariance: Covariance) -> float:
    """Return `least_exposure` with no square matrix: 0, unless ``M`` is nearly ``κUᵀ``."""
    rows, least = root(covariance), float(covariance.specific_variances.min())
    if factor.shape != rows.T.shape or not least > 0:
        return 0.0
    factor = sparse.csr_array(factor)
    size = float(np.linalg.norm(factor.data))
    multiple = size / np.linalg.norm(rows.data)
    error = np.linalg.norm((factor - multiple * rows.T).data) + rounding(0, size)
    return float(max(multiple - error / np.sqrt(least), 0.0))


def expected_parameters(
    problem: Problem, shares: Array, atoms: tuple[Witness, ...]
) -> tuple[Array, Array]:
    """Return the mean and the covariance, averaged over a prior."""
    uncertainty = problem.uncertainty
    mean = shares @ np.array([uncertainty.mean_at(atom.point) for atom in atoms])
    covariance = uncertainty.fixed_covariance
    if covariance is None:
        each = (uncertainty.covariance_at(atom.point) for atom in atoms)
        covariance = total(zip(shares, each, strict=True))
    return mean, covariance
