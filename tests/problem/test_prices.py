"""A limit's price is the slope of the criterion, by central differences of whole solves."""

from dataclasses import replace

import numpy as np
import pytest

import rrcone as rr

STEP = 1e-4


def market(size):
    rng = np.random.default_rng(3)
    loadings = rng.normal([0.15, 0.0], 0.08, (size, 2))
    risk = rr.FactorCovariance(loadings, rng.uniform(0.01, 0.05, size))
    means = rng.normal(0.08, 0.05, size) + rng.normal(0, 0.02, (3, size))
    held, index = rng.dirichlet(np.full(size, 5.0)), np.full(size, 1 / size)
    limits = rr.Constraints(
        upper=np.full(size, 2.2 / size),
        lower=np.zeros(size),
        previous=held,
        benchmark=index,
        max_trade=np.where(np.arange(size) == 1, 0.1 / size, 1.0),
        buy_costs=0.004,
        sell_costs=0.001,
        borrow_costs=0.002,
        impact=0.01,
        max_turnover=0.5,
        max_tracking_error=0.095 / size**0.5,
        groups=[rr.Group(range(size // 2), lower=-0.01, upper=0.01, relative=True, name="half")],
        linear=[
            rr.Linear(loadings[:, 1], equals=0.0, relative=True, name="size"),
            rr.Linear(loadings[:, 0], lower=0.02, relative=True, name="beta", penalty=0.05),
        ],
    )
    return rr.Scenarios(means, risk), limits


def eased(limits, limit, step):
    move = step if limit.side == "upper" else -step
    if limit.name in ("weight", "max_trade"):
        key = limit.side if limit.name == "weight" else limit.name
        values = getattr(limits, key).copy()
        values[limit.asset] += move if limit.name == "weight" else step
        return replace(limits, **{key: values})
    if limit.group is None and not limit.linear:
        return replace(limits, **{limit.name: limit.limit + step})

    def moved(each):
        side = limit.side if getattr(each, limit.side) is not None else "equals"
        return replace(each, **{side: getattr(each, side) + move})

    key, name = ("linear", limit.name) if limit.linear else ("groups", limit.group)
    return replace(
        limits, **{key: [moved(e) if e.name == name else e for e in getattr(limits, key)]}
    )


def check(solve, limits, sign):
    """Check each named limit, and the dearest on each side of the weights."""
    binding, seen = solve(limits).binding, set()
    for limit in sorted(binding, key=lambda each: -each.price):
        if (limit.name, limit.side) in seen:
            continue
        seen.add((limit.name, limit.side))
        # A bound at 0 lies on the kink of the borrowing fee, and so has two slopes.
        steps = (STEP / 50, 0.0) if limit.asset is not None else (STEP / 5, -STEP / 5)
        ahead, behind = (solve(eased(limits, limit, step)).value for step in steps)
        slope = sign * (ahead - behind) / (steps[0] - steps[1])
        assert limit.price == pytest.approx(slope, rel=0.02, abs=3e-4), limit
    assert sum(limit.price > 1e-3 for limit in binding if limit.asset is None) >= 2
    return {name for name, _ in seen}


OBJECTIVES = [rr.Utility(1.0), rr.MaxReturn(), rr.Sharpe(0.01)]


@pytest.mark.parametrize("size", [8, 110])
@pytest.mark.parametrize("objective", OBJECTIVES, ids=repr)
def test_classical_prices(objective, size):
    within, limits = market(size)
    mean, risk = within.means.mean(axis=0), within.covariances
    names = check(lambda c: rr.nominal(objective, mean, risk, c), limits, 1)
    assert {"size", "beta", "max_trade"} <= names


@pytest.mark.parametrize(("size", "scaled"), [(8, False), (8, True), (110, False)])
def test_prices_in_regret_ease_the_portfolio_alone(size, scaled):
    within, limits = market(size)

    def solve(mine):
        options = {"rival_constraints": limits, "scaled": scaled, "tolerance": 0}
        return rr.minimax_regret(rr.Utility(0.5), within, mine, **options)

    check(solve, limits, -1)
    assert solve(limits).price_note is None


def test_prices_of_the_worst_case_without_impact():
    within, limits = market(8)
    check(lambda c: rr.worst_case(rr.Utility(1.0), within, c), replace(limits, impact=None), 1)


def test_the_prices_of_a_target_and_a_cap_by_hand():
    mean, risk = [0.1, 0.0], np.diag([0.04, 0.0])
    # The variance is 0.04·(t/0.1)², and the return is 0.1·√(v/0.04).
    (target,) = rr.nominal(rr.MinVariance(0.05), mean, risk).binding
    (cap,) = rr.nominal(rr.MaxReturn(0.01), mean, risk).binding
    assert [target.price, cap.price] == pytest.approx([0.4, 2.5], rel=1e-5)


def test_a_passed_limit_costs_its_penalty_and_is_listed(tmp_path):
    limits = rr.Constraints(groups=[rr.Group([0], upper=0.2, name="first", penalty=0.04)])
    # 0.1x − 0.04(x − 0.2) − 0.05x² is largest at 0.6.
    result = rr.nominal(rr.Utility(1), [0.1, 0.0], np.diag([0.05, 0.0]), limits)
    result.save(tmp_path / "r.json")
    for each in (result, rr.load(tmp_path / "r.json")):
        (limit,) = each.passed
        assert (limit.group, limit.penalty) == ("first", 0.04)
        assert [limit.excess, limit.price] == pytest.approx([0.4, 0.04])
        assert each.costs == pytest.approx({"penalties": 0.016})
        assert "passed: group first (upper) by 0.4" in repr(each)
        assert each.price_table()["excess"].tolist() == pytest.approx([0.4])


def test_an_inexact_bracket_has_the_priors_prices():
    within, limits = market(110)
    mean, risk = within.means.mean(axis=0), within.covariances
    ball = rr.Ellipsoid.from_errors(mean, risk, errors=np.full(110, 0.02), radius=2)
    result = rr.minimax_regret(rr.Utility(1.0), ball, limits, tolerance=0.1)
    assert "prior's" in result.price_note
    classical = rr.nominal(
        rr.Utility(1.0), result.prior.probabilities @ result.prior.means, risk, limits
    )
    ours, theirs = ({e.name: e.price for e in r.binding if e.linear} for r in (result, classical))
    assert ours == pytest.approx(theirs, rel=1e-4)
    held = rr.max_regret(result.weights, rr.Utility(1.0), within, limits)
    assert {limit.price for limit in held.binding} == {None}


def test_under_name_limits_the_selection_is_held():
    limits = rr.Constraints(max_assets=2, upper=0.6)
    result = rr.nominal(rr.MaxReturn(), [0.3, 0.1, 0.05], np.eye(3), limits)
    prices = {(e.name, e.asset): e.price for e in result.binding}
    assert prices == {
        ("max_assets", None): None,
        ("weight", 0): pytest.approx(0.2),
        ("weight", 2): 0,
    }


HELD = np.array([0.7, 0.3, 0.0])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"previous": HELD, "max_turnover": 0.1, "upper": 0.5}, r"max_turnover .* 0\.3, to 0\.4\."),
        ({"groups": [rr.Group([0], lower=0.8, name="a")], "upper": 0.5}, r"'a' .* fall by 0\.3\."),
        (
            {"linear": [rr.Linear([2, 3, 4], upper=1.5, name="duration")]},
            r"upper limit of limit 'duration' would have to rise by 0\.5\.",
        ),
        ({"lower": [1.2, -1, -1], "max_leverage": 1.1}, r"max_leverage .* 0\.3, to 1\.4\."),
        (
            {"benchmark": HELD, "max_tracking_error": 0.01, "upper": [0.5, 1, 0]},
            r"max_tracking_error .* to 0\.05657\.",  # 0.2 · √(0.04 + 0.04)
        ),
        (
            {"groups": [rr.Group([0], lower=0.8), rr.Group([1], upper=-0.1)], "upper": 0.5},
            r"by 0\.[13], and other limits",
        ),
    ],
)
@pytest.mark.parametrize("objective", [rr.Utility(1), rr.Utility(1, benchmark=HELD)])
def test_an_infeasible_mandate_says_how_far_a_limit_must_move(objective, options, words):
    with pytest.raises(rr.InfeasibleError, match=words):
        rr.nominal(objective, [0.1, 0.2, 0.3], 0.04 * np.eye(3), rr.Constraints(**options))
