import itertools

import numpy as np
import pytest

import rrcone as rr
from tests import brute
from tests.brute import COVARIANCE, COVARIANCES, MEANS

CENTER, WIDTH = MEANS.mean(axis=0) + 0.01, np.array([0.02, 0.012, 0.008])
CORNERS = [CENTER + WIDTH * signs for signs in itertools.product((-1, 1), repeat=3)]
CIRCLE = [np.array([np.cos(a), np.sin(a)]) for a in np.linspace(0, 2 * np.pi, 240)]
FACTOR = np.array([[0.02, 0.005], [-0.01, 0.01], [0.0, -0.012]])
FACTORS = {
    "loadings": np.array([[1.2, 0.6, 0.2], [-0.5, 0.7, 0.3]]),
    "factor_covariance": np.array([[0.03, 0.004], [0.004, 0.01]]),
    "residual_variances": np.array([0.02, 0.015, 0.02]),
    "loading_radii": np.array([0.1, 0.3, 0.2]),
    "loading_metric": np.array([[2.0, 0.5], [0.5, 1.0]]),
}


def factor_covariances(signs=(1, 1, 1)):
    """For weights with these signs, the worst loadings all move one way."""
    root = np.linalg.inv(np.linalg.cholesky(FACTORS["loading_metric"])).T
    for direction in CIRCLE:
        v = FACTORS["loadings"] + np.outer(root @ direction, FACTORS["loading_radii"] * signs)
        yield v.T @ FACTORS["factor_covariance"] @ v + np.diag(FACTORS["residual_variances"])


SETS = {
    "scenarios": (rr.Scenarios(MEANS, COVARIANCE), brute.vertices(MEANS, COVARIANCE)),
    "joint scenarios": (rr.Scenarios(MEANS, COVARIANCES), brute.vertices(MEANS, COVARIANCES)),
    "joint polytope": (rr.Polytope(MEANS, COVARIANCES), brute.mixtures(MEANS, COVARIANCES, 20)),
    "ellipsoid": (
        rr.Ellipsoid(CENTER, FACTOR, COVARIANCE),
        [(CENTER + FACTOR @ u, COVARIANCE) for u in CIRCLE],
    ),
    "box": (rr.Box(CENTER - WIDTH, CENTER + WIDTH, COVARIANCE), [(m, COVARIANCE) for m in CORNERS]),
    "covariance box": (
        rr.Box(
            CENTER - WIDTH,
            CENTER + WIDTH,
            covariance_lower=COVARIANCE - 0.004,
            covariance_upper=COVARIANCE + 0.004,
        ),
        [(m, COVARIANCE + step) for m in CORNERS for step in (-0.004, 0.004)],
    ),
    "factors": (
        rr.FactorSet(lower=CENTER - WIDTH, upper=CENTER + WIDTH, **FACTORS),
        [(CENTER - WIDTH, q) for q in factor_covariances()],
    ),
}


@pytest.mark.parametrize("kind", SETS)
@pytest.mark.parametrize(
    "objective",
    [rr.Utility(2), rr.MinVariance(0.071), rr.MaxReturn(0.03), rr.Sharpe(0.01)],
    ids=brute.name,
)
def test_agrees_with_brute_force(objective, kind):
    uncertainty, cases = SETS[kind]
    result = rr.worst_case(objective, uncertainty)
    sign = -1 if isinstance(objective, rr.MinVariance) else 1
    best = brute.worst(objective, brute.simplex(3, 150), cases).max()
    assert sign * result.value == pytest.approx(
        brute.worst(objective, result.weights, cases)[0], rel=3e-4
    )
    assert best - 3e-4 * abs(best) <= sign * result.value <= best + 0.02 * abs(best)
    assert result.gap < 1e-6
    named = [(result.worst_case.mean, result.worst_case.covariance)]
    assert brute.worst(objective, result.weights, named)[0] == pytest.approx(sign * result.value)
    rr.verify(result)


def test_a_covariance_box_is_cut_by_the_semidefinite_cone():
    # The corner [[1, 3], [3, 4]] is indefinite; the worst covariance is [[1, 2], [2, 4]].
    box = rr.Box(
        [1, 3], [1, 3], covariance_lower=[[1, 0], [0, 4]], covariance_upper=[[1, 3], [3, 4]]
    )
    halves = rr.worst_case(rr.MinVariance(), box, rr.Constraints(upper=0.5))
    assert (halves.lower, halves.upper) == pytest.approx((2.25, 2.25), rel=1e-6)
    assert halves.worst_case.covariance[0, 1] == pytest.approx(2, rel=1e-4)


def test_factor_risk_with_short_positions():
    weights = np.array([-0.4, 0.9, 0.5])
    model = rr.FactorSet(lower=CENTER, upper=CENTER, **FACTORS)
    result = rr.worst_case(rr.MinVariance(), model, rr.Constraints(lower=weights, upper=weights))
    scanned = max(weights @ q @ weights for q in factor_covariances(np.sign(weights)))
    assert (result.lower, result.upper) == pytest.approx((scanned, scanned), rel=1e-4)


def test_a_mixture_can_have_a_worse_sharpe_ratio_than_every_scenario():
    # One asset with (mean, variance) = (1, 1) or (3, 9): both ratios are 1; mixtures reach √3/2.
    data = [[1.0], [3.0]], [[[1.0]], [[9.0]]]
    assert rr.worst_case(rr.Sharpe(), rr.Scenarios(*data)).upper == pytest.approx(1)
    assert rr.worst_case(rr.Sharpe(), rr.Polytope(*data)).upper == pytest.approx(3**0.5 / 2)


@pytest.mark.parametrize(
    "objective",
    [rr.Utility(2), rr.MinVariance(0.08), rr.MaxReturn(0.01), rr.Sharpe()],
    ids=brute.name,
)
def test_a_working_set_of_assets_gives_the_whole_program_s_answer(objective):
    rng = np.random.default_rng(3)
    loadings = rng.normal(0, 0.1, (90, 4))
    covariance = loadings @ loadings.T + np.diag(rng.uniform(0.01, 0.09, 90))
    ellipsoid = rr.Ellipsoid(rng.normal(0.06, 0.05, 90), 0.02 * np.eye(90), covariance)
    quick, whole = (rr.worst_case(objective, ellipsoid, solver=s) for s in ("auto", "clarabel"))
    assert quick.value == pytest.approx(whole.value, rel=1e-6)
    assert quick.gap < 1e-6


@pytest.mark.parametrize("rank", [0, 1, 90])
def test_reweighting_gives_the_cone_program_s_answer_or_hands_over(rank):
    rng = np.random.default_rng(rank)
    factor, covariance = rng.normal(0, 0.05, (90, rank)), np.diag(rng.uniform(0.01, 0.09, 90))
    problem = rr.Utility(2), rr.Ellipsoid(rng.normal(0.06, 0.05, 90), factor, covariance)
    mandate = rr.Constraints(lower=-0.01, previous=np.full(90, 1 / 90), costs=0.01)
    quick, whole = (rr.worst_case(*problem, mandate, solver=s) for s in ("auto", "clarabel"))
    assert quick.value == pytest.approx(whole.value, rel=1e-6)
    # With one uncertain direction the optimum hedges it fully, which is the norm's kink.
    assert quick.stats.method == ("active set" if rank == 90 else "cone program")


def singular_scenarios(seed):
    rng = np.random.default_rng(seed)
    n, count = rng.integers(3, 7), rng.integers(2, 5)
    roots = [rng.normal(size=(n, rng.integers(1, n))) for _ in range(count)]
    return rng.uniform(0.02, 0.2, (count, n)), [root @ root.T for root in roots]


@pytest.mark.parametrize("kind", [rr.Scenarios, rr.Polytope])
@pytest.mark.parametrize("seed", [3, 75])
def test_a_portfolio_that_is_riskless_in_every_scenario_makes_sharpe_unbounded(kind, seed):
    with pytest.raises(rr.UnboundedError, match="no risk"):
        rr.worst_case(rr.Sharpe(), kind(*singular_scenarios(seed)), rr.Constraints(lower=-0.3))


def test_sharpe_is_bounded_when_each_scenario_has_its_own_riskless_asset():
    scenarios = rr.Scenarios([[1, 1], [1, 1]], [np.diag([1, 0]), np.diag([0, 4])])
    result = rr.worst_case(rr.Sharpe(), scenarios)
    assert (result.lower, result.upper) == pytest.approx((1.5, 1.5), rel=1e-6)
