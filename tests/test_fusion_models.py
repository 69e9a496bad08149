"""Every model that is one cone program: its MOSEK task has the library's optimum and weights."""

import itertools

import numpy as np
import pytest
from mosek.fusion import Domain, Expr, Model, ObjectiveSense

import rrcone as rr
from tests.fusion_task import optimiser_double, skip_without_licence, solve_task

MEAN = np.array([0.16, 0.13, 0.11, 0.09])
MEANS = MEAN + np.array([[3, -5, -2, -1], [-7, 3, 0, -1], [-1, -3, 3, -2]]) / 100
LOADINGS = np.array([[0.22, 0.15, 0.08, 0.05], [0.05, -0.08, 0.1, -0.03]])
Q = LOADINGS.T @ LOADINGS + np.diag([0.03, 0.02, 0.015, 0.012])
QS = np.array([Q + np.diag(extra) for extra in 0.012 * np.eye(4)[:3]])
FACTOR = np.array([[4, 1, 0], [-2, 3, 0], [0, -1, 3], [1, 0, -2]]) / 100
RADIUS = np.array([0.04, 0.03, 0.02, 0.01])
RIVALS = [[0.25] * 4, [0.5, 0.3, 0.1, 0.1], [0.1, 0.1, 0.4, 0.4]]

OBJECTIVES = {
    "utility": rr.Utility(2.0),
    "variance": rr.MinVariance(0.1),
    "return": rr.MaxReturn(0.034),
    "sharpe": rr.Sharpe(0.01),
}
SETS = {
    "scenarios": rr.Scenarios(MEANS, Q),
    "polytope": rr.Polytope(MEANS, Q),
    "joint scenarios": rr.Scenarios(MEANS, QS),
    "joint polytope": rr.Polytope(MEANS, QS),
    "ellipsoid": rr.Ellipsoid(MEAN, FACTOR, Q),
    "box": rr.Box(MEAN - RADIUS, MEAN + RADIUS, Q),
    "covariance box": rr.Box(
        MEAN - RADIUS, MEAN + RADIUS, covariance_lower=Q - 0.002, covariance_upper=Q + 0.002
    ),
    "factors": rr.FactorSet(
        lower=MEAN - RADIUS,
        upper=MEAN + RADIUS,
        loadings=LOADINGS,
        factor_covariance=np.eye(2),
        residual_variances=[0.03, 0.02, 0.015, 0.012],
        loading_radii=[0.01] * 4,
        loading_metric=np.diag([1.0, 2.0]),
    ),
}
VARIANTS = {
    "nominal": {"criterion": "nominal"},
    "worst-case": {"criterion": "worst-case"},
    "regret": {},
    "fortuitous": {"adversary": "fortuitous"},
    "scaled": {"scaled": True},
    "rivals": {"rivals": RIVALS},
}
MANDATES = {
    "plain": None,
    "mandate": rr.Constraints(
        lower=-0.1,
        upper=0.45,
        groups=[rr.Group([0, 1], upper=0.6)],
        previous=[0.3, 0.3, 0.2, 0.2],
        max_turnover=0.35,
        costs=0.002,
        max_leverage=1.1,
        benchmark=[0.25] * 4,
        max_tracking_error=0.04,
    ),
}


def is_posed(objective, kind, variant):
    """Leave out repeats, and what has no method at all."""
    if variant == "nominal":
        return kind == "ellipsoid"
    if variant == "worst-case":
        return True
    if variant == "fortuitous" and objective in ("utility", "sharpe"):
        return False
    return kind not in ("covariance box", "factors") and not (
        objective == "sharpe" and "joint" in kind
    )


def is_single(objective, kind, variant):
    if variant == "worst-case":
        return (objective, kind) != ("sharpe", "joint scenarios")
    on_edges = objective in ("variance", "return") and variant in ("regret", "scaled")
    return not (on_edges and kind == "joint polytope")


CASES = [case for case in itertools.product(OBJECTIVES, SETS, VARIANTS) if is_posed(*case)]
SINGLE = [case for case in CASES if is_single(*case)]


def solve(objective, uncertainty, constraints, solver, criterion="regret", **options):
    if criterion == "nominal":
        return rr.nominal(objective, MEAN, Q, constraints, solver=solver)
    function = rr.worst_case if criterion == "worst-case" else rr.minimax_regret
    return function(objective, uncertainty, constraints, solver=solver, **options)


def weights_in(values):
    return values["x"] if "x" in values else values["y"] / values["t"]


@pytest.mark.parametrize("mandate", MANDATES)
@pytest.mark.parametrize(("objective", "kind", "variant"), SINGLE)
def test_the_task_has_the_optimum_and_the_weights(objective, kind, variant, mandate):
    problem = OBJECTIVES[objective], SETS[kind], MANDATES[mandate]
    # ARRP is solved as finely at any tolerance. What ends sooner is the search for a lower bound.
    searches = kind == "ellipsoid" and variant in ("regret", "fortuitous", "scaled")
    early = {"tolerance": 0.03} if searches and objective != "variance" else {}
    result = solve(*problem, "clarabel", **VARIANTS[variant], **early)
    with rr.fusion.build(*problem, **VARIANTS[variant]) as model:
        task = solve_task(model)
    assert task.optimum == pytest.approx(task.values["gamma"][0])
    assert task.optimum == pytest.approx(result.upper, rel=1e-5, abs=1e-9)
    np.testing.assert_allclose(weights_in(task.values), result.weights, atol=5e-4)


@pytest.mark.parametrize(("objective", "kind", "variant"), sorted({*CASES} - {*SINGLE}))
def test_a_sequence_of_programs_is_refused(objective, kind, variant):
    with pytest.raises(rr.UnsupportedError, match="cone"):
        rr.fusion.build(OBJECTIVES[objective], SETS[kind], **VARIANTS[variant])


@pytest.fixture(params=["double", pytest.param("mosek", marks=pytest.mark.mosek)])
def _optimiser(request):
    if request.param == "mosek":
        yield skip_without_licence()
    else:
        with optimiser_double():
            yield


@pytest.mark.usefixtures("_optimiser")
@pytest.mark.parametrize(
    ("objective", "kind", "variant"),
    [
        ("utility", "ellipsoid", "regret"),
        ("utility", "joint scenarios", "scaled"),
        ("variance", "joint polytope", "fortuitous"),
        ("return", "covariance box", "worst-case"),
        ("sharpe", "factors", "worst-case"),
        ("sharpe", "ellipsoid", "rivals"),
    ],
)
def test_a_solve_through_fusion_is_proved(objective, kind, variant):
    problem = OBJECTIVES[objective], SETS[kind], rr.Constraints(lower=-0.1)
    result = solve(*problem, "mosek", **VARIANTS[variant])
    expected = solve(*problem, "clarabel", **VARIANTS[variant])
    rr.verify(result)
    assert result.stats.solver == "mosek"
    assert (result.lower, result.upper) == pytest.approx((expected.lower, expected.upper), rel=1e-4)
    np.testing.assert_allclose(result.weights, expected.weights, atol=5e-4)


@pytest.mark.usefixtures("_optimiser")
@pytest.mark.parametrize("kind", ["scenarios", "polytope", "ellipsoid"])
def test_a_users_model_with_a_regret_budget_solves(kind):
    problem = OBJECTIVES["utility"], SETS[kind]
    budget = 1.5 * rr.minimax_regret(*problem).upper
    with Model() as model:
        x = model.variable("x", 4, Domain.greaterThan(0.0))
        model.constraint(Expr.sum(x), Domain.equalsTo(1.0))
        gamma = rr.fusion.add_regret_bound(model, x, *problem)
        model.constraint(gamma, Domain.lessThan(budget))
        model.objective(ObjectiveSense.Maximize, Expr.dot(MEAN, x))
        model.solve()
        weights, bound = x.level(), gamma.level()[0]
    assert bound == pytest.approx(budget, rel=1e-5)
    assert rr.max_regret(weights, *problem).value == pytest.approx(budget, rel=1e-3)
