"""The worst case and the prior that a result shows, in the user's units, from its certificate."""

from dataclasses import replace

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.inputs import frozen
from rrcone.base.tolerances import FLAT, NEGLIGIBLE
from rrcone.certificate.check import Certificate
from rrcone.certificate.finite import scenario_regrets
from rrcone.certificate.prior import PriorProof
from rrcone.certificate.saddle import Saddle, worst_score
from rrcone.problem.covariance import stacked
from rrcone.problem.problem import Criterion, Problem
from rrcone.problem.sets import UncertaintySet
from rrcone.storage.records import Evidence, Prior, WorstCase

# Scenarios whose values agree to four digits tie: no table would tell them apart.
TIE = 1e-4


def worst_case_of(
    evidence: Evidence, problem: Problem, weights: Array, value: float, named: int | None = None
) -> WorstCase | None:
    """Return the worst case. ``problem`` is the normalised one.

    Round-off picks among scenarios that score alike, so one of them that is ``named`` is kept.
    """
    within, certificate = evidence.problem.uncertainty, evidence.certificate
    if problem.criterion is Criterion.NOMINAL:
        return None
    rival = regret = None
    if certificate.witness is not None:
        poor = risky = certificate.witness.point
        rival, regret = frozen(problem.outward(certificate.witness.rival).copy()), value
    else:
        _, poor, risky = worst_score(problem, weights, certificate.slacks[0])
        if not within.finite and within.fixed_covariance is None:
            risky = _riskiest(problem, weights, risky, certificate)
    scenario, ties = _row(within, poor), tuple[int, ...]()
    if scenario is not None:
        harms = _harms(problem, weights, certificate)
        worst = harms[scenario]
        if named in range(len(harms)) and rival is None and harms[named] >= worst - FLAT:
            scenario = named
        tied = (harms >= worst) | np.isclose(harms, worst, TIE, NEGLIGIBLE)
        ties = tuple(map(int, np.flatnonzero(tied)))
    covariance = within.fixed_covariance
    if scenario is not None:
        given = evidence.problem.scenarios
        mean, covariance = given.means_of(scenario), given.covariance_of(scenario)
        poor = given.vertex(scenario)
    else:
        mean = problem.uncertainty.mean_at(poor) * problem.units.returns
    if covariance is None and within.factor_form is not None:
        covariance = within.covariance_at(risky)
    if covariance is None:
        covariance = frozen(problem.uncertainty.covariance_at(risky) * problem.units.variances)
    names = _names(evidence.problem, ties)
    case = WorstCase(frozen(mean), covariance, rival, regret, scenario, ties, names)
    if (signals := within.signals) is None:
        return case
    worth, share = within.signals_at(poor)
    return replace(
        case,
        signals=signals.names,
        signal_estimates=signals.weights,
        signal_weights=frozen(worth),
        independent_share=share,
    )


def prior_of(evidence: Evidence) -> Prior | None:
    """Return the least favourable prior."""
    proof, within = evidence.certificate.optimum, evidence.problem.uncertainty
    if not isinstance(proof, PriorProof):
        return None
    shares = proof.shares()
    order = [j for j in np.argsort(-shares, kind="stable") if shares[j] > 0]
    points = [within.restored(proof.atoms[j].point, evidence.units.returns) for j in order]
    covariances = within.fixed_covariance
    if covariances is None:
        covariances = stacked([within.covariance_at(point) for point in points])
    rivals = np.array([proof.atoms[j].rival for j in order])
    origin = evidence.problem.objective.origin
    prior = Prior(
        frozen(shares[order]),
        frozen(np.array([within.mean_at(point) for point in points])),
        covariances,
        frozen(rivals if origin is None else rivals + origin),
        _names(evidence.problem, tuple(_row(within, point) for point in points)),
    )
    if within.signals is None:
        return prior
    worth, taken = zip(*map(within.signals_at, points), strict=True)
    return replace(
        prior,
        covariances=covariances,
        signals=within.signals.names,
        signal_weights=frozen(np.array(worth)),
        independent_shares=None if taken[0] is None else frozen(np.array(taken)),
    )


def _row(within: UncertaintySet, point: Array) -> int | None:
    """Return the scenario that a point stands for, unless it is a mixture."""
    return int(np.argmax(point)) if within.finite and np.count_nonzero(point) == 1 else None


def _names(problem: Problem, rows: tuple[int | None, ...]) -> tuple[str, ...]:
    names = problem.scenarios.names if problem.uncertainty.finite else None
    return () if names is None else tuple("a mixture" if i is None else names[i] for i in rows)


def _harms(problem: Problem, weights: Array, certificate: Certificate) -> Array:
    """Return a floor under the harm in each scenario: the regret, or else minus the score."""
    scenarios, witness, prior = problem.scenarios, certificate.witness, certificate.optimum
    if witness is None:
        return -problem.combined(problem.scenario_returns(weights), scenarios.variances(weights))
    known = (witness, *(prior.atoms if isinstance(prior, PriorProof) else ()))
    least = witness.bound(problem, weights)
    least -= 2 * (TIE * abs(least) + NEGLIGIBLE)
    return scenario_regrets(problem, weights, certificate.guarantee, known, least)


def _riskiest(problem: Problem, weights: Array, corner: Array, certificate: Certificate) -> Array:
    """The worst covariance of a box has no closed form; the dual's may be worse than a corner."""
    points, saddle = [corner], certificate.optimum
    if isinstance(saddle, Saddle) and problem.uncertainty.kind == "box":
        points += [p for p in (saddle.point, saddle.dual.limit_point) if p is not None]
    return max(points, key=lambda p: weights @ problem.uncertainty.covariance_at(p) @ weights)
