"""The mirror against closed forms and brute force, never against the main path."""

import numpy as np
import pytest

import rrcone as rr
from rrcone import mirror

I2 = np.eye(2)
MEAN = np.array([0.10, 0.15, 0.07, 0.12])
ROOT = np.random.default_rng(0).normal(size=(4, 6)) / 8
Q = ROOT @ ROOT.T
FREE = rr.Constraints(lower=None)
SHARE = np.linspace(0, 1, 20001)
PAIRS = np.column_stack([SHARE, 1 - SHARE])


def near(value, tolerance=1e-6):
    return pytest.approx(value, abs=tolerance)


def test_classical_closed_forms():
    least, tangent = np.linalg.solve(Q, np.ones(4)), np.linalg.solve(Q, MEAN - 0.02)
    answer = mirror.nominal(rr.MinVariance(), MEAN, Q, FREE)
    assert answer.value == near(1 / least.sum(), 1e-8)
    assert answer.weights == near(least / least.sum(), 1e-4)
    answer = mirror.nominal(rr.Sharpe(0.02), MEAN, Q, FREE)
    assert answer.value == near(np.sqrt((MEAN - 0.02) @ tangent))
    assert answer.weights == near(tangent / tangent.sum(), 1e-4)
    anything, gain = rr.Constraints(lower=None, budget=None), MEAN @ np.linalg.solve(Q, MEAN)
    assert mirror.nominal(rr.Utility(3), MEAN, Q, anything).value == near(gain / 12)
    assert mirror.nominal(rr.MaxReturn(0.04), MEAN, Q, anything).value == near(0.2 * gain**0.5)
    assert mirror.nominal(rr.MinVariance(0.1), MEAN, Q, anything).value == near(0.01 / gain)


@pytest.mark.parametrize(
    ("limits", "first", "value"),
    [
        ({"upper": 0.7}, 0.7, 0.7),
        ({"groups": [rr.Group(["b"], lower=0.4)]}, 0.6, 0.6),
        ({"inequalities": ([[2, 1]], [1.55])}, 0.55, 0.55),
        ({"previous": {"b": 1.0}, "max_turnover": 0.5}, 0.25, 0.25),
        ({"previous": {"b": 1.0}, "costs": 0.1}, 1.0, 0.8),
        ({"previous": {"b": 1.0}, "costs": 0.6}, 0.0, 0.0),
        ({"lower": None, "max_leverage": 2.0}, 1.5, 1.5),
        ({"benchmark": {"b": 1.0}, "max_tracking_error": 0.5}, 0.125**0.5, 0.125**0.5),
    ],
)
def test_each_constraint_binds(limits, first, value):
    answer = mirror.nominal(rr.MaxReturn(), {"a": 1.0, "b": 0.0}, I2, rr.Constraints(**limits))
    assert answer.assets == ("a", "b")
    assert (answer.weights[0], answer.value) == near((first, value))


def test_worst_means():
    centre, M, width = np.array([0.3, 0.2]), np.array([[0.2, 0.0], [-0.1, 0.05]]), [0.2, 0.05]
    utility = PAIRS @ centre - (PAIRS**2).sum(axis=1)
    ellipsoid, box = rr.Ellipsoid(centre, M, I2), rr.Box(centre - width, centre + width, I2)
    spread = np.linalg.norm(PAIRS @ M, axis=1)
    assert mirror.worst_case(rr.Utility(1), ellipsoid).value == near((utility - spread).max())
    assert mirror.worst_case(rr.Utility(1), box).value == near((utility - PAIRS @ width).max())


def test_a_covariance_box_holds_only_semidefinite_matrices():
    limits = {"covariance_lower": [[0, -9], [-9, 0]], "covariance_upper": [[1, 9], [9, 4]]}
    box = rr.Box([0, 0], [0, 0], **limits)
    held = rr.Constraints(lower=[2, -1], upper=[2, -1])
    assert mirror.worst_case(rr.MinVariance(), box, held).value == near((2 * 1 + 1 * 2) ** 2, 1e-5)


def test_factor_variance_against_a_scan_of_the_loadings():
    V, Phi = np.array([[1.0, 0.4], [-0.3, 0.8]]), np.array([[0.05, 0.01], [0.01, 0.02]])
    Gamma, radii, x = np.array([[2.0, -0.5], [-0.5, 1.0]]), np.array([0.3, 0.2]), [1.5, -0.5]
    factors = rr.FactorSet(
        lower=[0, 0],
        upper=[0, 0],
        loadings=V,
        factor_covariance=Phi,
        residual_variances=[0.01, 0.02],
        loading_radii=radii,
        loading_metric=Gamma,
    )
    circle = np.column_stack([np.cos(2 * np.pi * SHARE), np.sin(2 * np.pi * SHARE)])
    exposures = V @ x + radii @ np.abs(x) * circle @ np.linalg.inv(np.linalg.cholesky(Gamma))
    worst = (exposures @ Phi * exposures).sum(axis=1).max() + np.square(x) @ [0.01, 0.02]
    answer = mirror.worst_case(rr.MinVariance(), factors, rr.Constraints(lower=x, upper=x))
    assert answer.value == near(worst)


def test_sharpe_over_a_joint_polytope():
    means, variances = np.array([[0.3, 0.1], [0.1, 0.4]]), np.array([[0.2, 1.0], [2.0, 0.5]])
    mixtures, x = PAIRS[::20], PAIRS[::20]
    ratios = mixtures @ means @ x.T / np.sqrt(mixtures @ variances @ x.T**2)
    polytope = rr.Polytope(means, [np.diag(row) for row in variances])
    assert mirror.worst_case(rr.Sharpe(), polytope).value == near(ratios.min(axis=0).max(), 1e-5)


@pytest.mark.parametrize("scaled", [False, True])
@pytest.mark.parametrize("adversary", ["omniscient", "fortuitous"])
@pytest.mark.parametrize("objective", [rr.Utility(0.1), rr.MinVariance(1.7), rr.MaxReturn(1.5)])
def test_scenario_regret_against_a_scan(objective, adversary, scaled):
    means, variances = np.array([[2.0, 1.0], [1.5, 2.6]]), np.array([[1.0, 3.0], [2.0, 0.8]])
    returns, risks = means @ PAIRS.T, variances @ PAIRS.T**2
    scores, allowed = {
        rr.Utility: (returns - 0.1 * risks, risks > 0),
        rr.MinVariance: (-risks, returns >= 1.7),
        rr.MaxReturn: (returns, risks <= 1.5),
    }[type(objective)]
    always = allowed.all(axis=0)
    best = np.where(allowed if adversary == "omniscient" else always, scores, -np.inf).max(axis=1)
    regrets = (best[:, None] - scores) / (np.abs(best[:, None]) if scaled else 1)
    scenarios = rr.Scenarios(means, [np.diag(row) for row in variances])
    answer = mirror.minimax_regret(objective, scenarios, adversary=adversary, scaled=scaled)
    assert answer.value == near(regrets.max(axis=0)[always].min(), 3e-4)


def test_a_slack_sharpe_model_is_only_a_lower_bound():
    slack = mirror.minimax_regret(rr.Sharpe(), rr.Scenarios([[4, -3], [-3, 1]], I2))
    assert (slack.kind, slack.value) == ("lower", near(16 / 7))
    exact = mirror.minimax_regret(rr.Sharpe(), rr.Scenarios(I2, I2))
    assert (exact.kind, exact.value) == ("optimum", near(1 - 0.5**0.5))


def test_arrp_is_the_closed_form_without_inequalities():
    M = np.random.default_rng(1).normal(size=(4, 3)) / 20
    H = np.vstack([np.eye(3), -np.ones(3)])
    P = H @ np.linalg.solve(H.T @ Q @ H, H.T)
    answer = mirror.minimax_regret(rr.Utility(3), rr.Ellipsoid(MEAN, M, Q), FREE)
    assert (answer.kind, answer.value) == (
        "optimum",
        near(np.linalg.eigvalsh(M.T @ P @ M)[-1] / 12),
    )


@pytest.mark.parametrize("costs", [None, 0.02])
@pytest.mark.parametrize("rivals", [None, [[1, 0], [0.2, 0.8]]])
def test_ellipsoid_regret_against_a_scan(costs, rivals):
    centre, M = np.array([0.3, 0.1]), np.array([[0.3, 0.1], [-0.2, 0.15]])
    x = PAIRS[::20]
    y = x if rivals is None else np.array(rivals)

    def utility(w):
        return w @ centre - 0.4 * (w**2).sum(axis=1) - (costs or 0) * np.abs(w - 0.5).sum(axis=1)

    regrets = utility(y) - utility(x)[:, None] + np.linalg.norm(y @ M - (x @ M)[:, None], axis=2)
    limits = rr.Constraints(previous=[0.5, 0.5], costs=costs)
    ellipsoid = rr.Ellipsoid(centre, M, I2)
    answer = mirror.minimax_regret(rr.Utility(0.4), ellipsoid, limits, rivals=rivals)
    assert answer.kind == ("upper" if rivals is None else "optimum")
    assert answer.value == near(regrets.max(axis=1).min(), 3e-4)
