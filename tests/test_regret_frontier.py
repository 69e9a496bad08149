import pickle

import numpy as np
import pytest

import rrcone as rr

STEPS = 150
GRID = np.array([(a, b, STEPS - a - b) for a in range(STEPS + 1) for b in range(STEPS + 1 - a)])
GRID = GRID / STEPS
Q = np.array([[0.04, 0.006, 0.0], [0.006, 0.09, 0.01], [0.0, 0.01, 0.02]])
CENTRE = np.array([0.09, 0.08, 0.11])
MEANS = np.array([[8, 5, 14], [8, 19, 21], [16, 7, 12], [23, 11, 7]]) / 100
STACK = np.array([Q, 2 * Q, Q, np.diag([0.1, 0.05, 0.01])])
FACTOR = np.array([[0.14, -0.07], [-0.14, -0.04], [0.01, 0.01]])
WIDTHS = np.array([0.12, 0.12, 0.02])
ANGLES = np.linspace(0, 2 * np.pi, 240, endpoint=False)
SIGNS = np.array(np.meshgrid(*[[-1, 1]] * 3)).reshape(3, -1).T
# Each set, with the means and covariances among which its worst case lies.
SETS = {
    "scenarios": (rr.Scenarios(MEANS, Q), MEANS, [Q] * 4),
    "polytope": (rr.Polytope(MEANS, STACK), MEANS, STACK),
    "box": (rr.Box(CENTRE - WIDTHS, CENTRE + WIDTHS, Q), CENTRE + SIGNS * WIDTHS, [Q] * 8),
    "ellipsoid": (
        rr.Ellipsoid(CENTRE, FACTOR, Q),
        CENTRE + np.c_[np.cos(ANGLES), np.sin(ANGLES)] @ FACTOR.T,
        [Q] * len(ANGLES),
    ),
}
HELD = np.array([0.2, 0.2, 0.6])


def variances(x, covariance):
    return ((x @ covariance) * x).sum(axis=-1)


def utility(x, mean, covariance):
    return x @ mean - 0.5 * variances(x, covariance)


def costly(x, mean, covariance):
    return utility(x, mean, covariance) - 0.01 * np.abs(x - HELD).sum(axis=-1)


def active(x, mean, covariance):
    return utility(x - HELD, mean, covariance)


def sharpe(x, mean, covariance):
    return x @ (mean + 0.1) / variances(x, covariance) ** 0.5


def gain(x, mean, covariance):
    return x @ mean


def safety(x, mean, covariance):
    return -variances(x, covariance)


UTILITY, EVERY = rr.Utility(0.5), GRID[:, 0] >= 0
CAPPED, CALM = (GRID <= 0.8).all(axis=1), variances(GRID, Q) <= 0.03
NEAR = variances(GRID - HELD, Q) <= 0.15**2
TRACKED = rr.Constraints(benchmark=HELD, max_tracking_error=0.15)
# The set, the objective and its score, the grid's allowed rows, and further arguments.
CASES = [
    *((name, UTILITY, utility, EVERY, {}) for name in SETS),
    *((name, rr.MaxReturn(0.03), gain, CALM, {}) for name in ("scenarios", "box", "ellipsoid")),
    *((name, rr.Sharpe(-0.1), sharpe, EVERY, {}) for name in ("scenarios", "ellipsoid")),
    ("scenarios", rr.MaxReturn(), gain, EVERY, {}),
    ("scenarios", UTILITY, utility, EVERY, {"scaled": True}),
    ("polytope", rr.MinVariance(), safety, EVERY, {}),
    ("ellipsoid", UTILITY, utility, CAPPED, {"constraints": rr.Constraints(upper=0.8)}),
    ("ellipsoid", UTILITY, utility, NEAR, {"constraints": TRACKED}),
    ("ellipsoid", UTILITY, utility, EVERY, {"solver": "clarabel"}),
    ("ellipsoid", UTILITY, utility, EVERY, {"rivals": np.eye(3)}),
    ("ellipsoid", rr.Utility(0.5, benchmark=HELD), active, EVERY, {}),
    (
        "ellipsoid",
        UTILITY,
        costly,
        EVERY,
        {"constraints": rr.Constraints(previous=HELD, costs=0.01)},
    ),
    (
        "ellipsoid",
        UTILITY,
        utility,
        CAPPED,
        {"constraints": rr.Constraints(upper=0.8), "rival_constraints": rr.Constraints()},
    ),
]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "objective", "score", "allowed", "options"), CASES)
def test_no_portfolio_on_a_grid_beats_a_point(name, objective, score, allowed, options):
    within, means, covariances = SETS[name]
    points = rr.regret_frontier(objective, within, points=5, **options)
    weights = np.vstack([[point.weights for point in points], GRID[allowed]])
    rivals = options.get("rivals", GRID if "rival_constraints" in options else GRID[allowed])
    regrets = np.full(len(weights), -np.inf)
    for case in zip(means, covariances, strict=True):
        best = score(rivals, *case).max()
        unit = best if options.get("scaled") else 1.0
        regrets = np.maximum(regrets, (best - score(weights, *case)) / unit)
    central = score(weights, np.mean(means, axis=0), np.mean(covariances, axis=0))
    uppers = np.array([point.upper for point in points])
    assert (np.diff(uppers) > 0).all() and (np.diff(central[:5]) > 0).all()
    assert central[4] >= central.max() - 1e-7
    assert (regrets[:5] <= uppers + 1e-9).all()
    assert regrets[:5] == pytest.approx(uppers, rel=0.02)
    # In a 50th of the frontier's height and width, which a straight blend of its ends misses.
    width, height = np.ptp(regrets[:5]), np.ptp(central[:5])
    for regret, value in zip(regrets[:5], central[:5], strict=True):
        assert not ((regrets < regret - width / 50) & (central > value + height / 50)).any()
    for point in points:
        rr.verify(point)


def test_a_straight_blend_of_the_ends_is_beaten():
    within = SETS["scenarios"][0]
    first, middle, last = rr.regret_frontier(UTILITY, within, points=3)
    line = np.linspace(first.weights, last.weights, 1000)
    best = np.array([utility(GRID, mean, Q).max() for mean in MEANS])
    regrets = (best[:, None] - [utility(line, mean, Q) for mean in MEANS]).max(axis=0)
    values = utility(np.vstack([middle.weights, line[regrets <= middle.upper]]), MEANS.mean(0), Q)
    assert values[0] > values[1:].max() + 1e-4


def test_points_are_saved_pickled_and_carry_the_set_s_notes(tmp_path):
    returns = np.random.default_rng(0).normal([0.02, 0.01, 0.002], [0.04, 0.09, 0.001], (40, 3))
    within = rr.Ellipsoid.from_returns(returns)
    points = rr.regret_frontier(rr.Utility(1, benchmark=HELD), within, tolerance=0.02)
    assert len(points) == 11 and "blend" in {point.stats.method for point in points}
    for point in pickle.loads(pickle.dumps(points)):
        point.save(tmp_path / "point.json")
        assert rr.verify(rr.load(tmp_path / "point.json")).upper == pytest.approx(point.upper)
        assert within.notes[0] in point.notes


def test_without_a_trade_off_every_point_is_the_classical_one():
    free, within = rr.Constraints(lower=None), SETS["ellipsoid"][0]
    points = rr.regret_frontier(UTILITY, within, free, points=3)
    classical = rr.nominal(UTILITY, CENTRE, Q, free).weights
    assert np.allclose([point.weights for point in points], [classical] * 3, atol=1e-6)
    assert "One portfolio" in points[-1].notes[-1]


def test_of_several_classical_portfolios_the_end_has_the_least_regret():
    within = rr.Scenarios([[0.3, 0.0, 0.0], [0.0, 0.3, 0.0], [0.0, 0.0, 0.28]], Q)
    last = rr.regret_frontier(rr.MaxReturn(), within, points=4)[-1]
    assert (last.upper, last.expected_return) == pytest.approx((0.28, 0.1))


def test_a_target_holds_in_every_scenario_at_every_point():
    for point in rr.regret_frontier(rr.MinVariance(0.09), SETS["polytope"][0], points=3):
        assert (MEANS @ point.weights).min() >= 0.09 - 1e-8


@pytest.mark.parametrize("name", ["scenarios", "ellipsoid"])
@pytest.mark.parametrize("options", [{"time_limit": 0}, {"progress": lambda step: True}])
def test_a_frontier_that_is_stopped_keeps_valid_bounds(name, options):
    within, means, _ = SETS[name]
    points = rr.regret_frontier(UTILITY, within, points=4, **options)
    assert "cut short" in points[-1].notes[-1]
    for point in points:
        regret = max(utility(GRID, m, Q).max() - utility(point.weights, m, Q) for m in means[::8])
        assert regret <= rr.verify(point).upper + 1e-9


def test_name_limits_are_refused():
    with pytest.raises(rr.UnsupportedError, match="With max_assets"):
        rr.regret_frontier(UTILITY, SETS["scenarios"][0], rr.Constraints(max_assets=2))


def test_an_averaged_proof_is_as_good_as_a_solve_of_its_own():
    returns = np.random.default_rng(1).normal(0.01, np.linspace(0.03, 0.09, 14), (60, 14))
    problem = rr.Utility(2), rr.Ellipsoid.from_returns(returns), rr.Constraints(upper=0.2)
    points = rr.regret_frontier(*problem, tolerance=0.01)
    blends = [point for point in points if point.stats.method == "blend"]
    assert len(blends) >= 5 and max(point.gap for point in points) < 0.03
    alone = rr.max_regret(blends[2].weights, *problem, tolerance=0.01)
    assert alone.lower <= blends[2].upper <= 1.02 * alone.upper


def test_the_separable_bound_beats_a_straight_blend_of_the_ends():
    rng, size = np.random.default_rng(0), 150
    risk = rr.FactorCovariance(rng.normal(0, 0.1, (size, 3)), rng.uniform(0.02, 0.2, size))
    errors = rng.uniform(0.01, 0.15, size)
    within = rr.Ellipsoid.from_errors(rng.normal(0.08, 0.04, size), risk, errors=errors, radius=3)
    problem = rr.Utility(2), within, rr.Constraints(upper=0.03)
    first, middle, last = rr.regret_frontier(*problem, points=3, tolerance=0.01)
    assert first.stats.method == last.stats.method == "separable"
    line = np.vstack([middle.weights, np.linspace(first.weights, last.weights, 200)])
    values = line @ within.center - 2 * variances(line, risk)
    alike = line[1 + np.argmax(values[1:] >= values[0])]
    assert rr.verify(middle).upper < rr.max_regret(alike, *problem, tolerance=0.01).upper
