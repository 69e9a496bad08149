"""The constraints that mandates have, by asset name, against a grid that applies them directly."""

import numpy as np
import pandas as pd
import pytest

import rrcone as rr
from tests import brute
from tests.brute import COVARIANCE, MEANS

NAMES = ["a", "b", "c"]
PREVIOUS = np.array([0.5, 0.0, 0.5])
# Long and short portfolios, each weight from -0.5.
GRID = brute.simplex(3, 250) * 2.5 - 0.5
TRADES = np.abs(GRID - PREVIOUS).sum(axis=1)
ACTIVE = np.sqrt((((GRID - PREVIOUS) @ COVARIANCE) * (GRID - PREVIOUS)).sum(axis=1))
BY_NAME = {"c": 0.5, "a": 0.5}
MANDATES = {
    "groups": (
        {"groups": [rr.Group(["a", "b"], upper=0.3), rr.Group([1, 2], lower=0.9)]},
        (GRID[:, :2].sum(axis=1) <= 0.3 + 1e-9) & (GRID[:, 0] <= 0.1 + 1e-9),
    ),
    "turnover": ({"previous": BY_NAME, "max_turnover": 0.4}, TRADES <= 0.4 + 1e-9),
    "leverage": ({"max_leverage": 1.2}, np.abs(GRID).sum(axis=1) <= 1.2 + 1e-9),
    "costs": ({"previous": BY_NAME, "costs": 0.02}, TRADES >= 0),
    "tracking": ({"benchmark": BY_NAME, "max_tracking_error": 0.08}, ACTIVE <= 0.08),
    "rows": ({"inequalities": ([{"c": 1, "b": -1}], [0.1])}, GRID[:, 2] - GRID[:, 1] <= 0.1 + 1e-9),
}


@pytest.mark.parametrize("kind", MANDATES)
@pytest.mark.parametrize("objective", [rr.Utility(0.5), rr.Sharpe()], ids=brute.name)
def test_every_criterion_and_the_rival_obey_the_mandate(objective, kind):
    options, allowed = MANDATES[kind]
    mandate = rr.Constraints(lower=-0.5, **options)
    # The ellipsoid is the segment between the two scenarios.
    means = pd.DataFrame(MEANS[:2], columns=NAMES)
    scenarios = rr.Scenarios(means, COVARIANCE)
    segment = rr.Ellipsoid(means.mean(), (MEANS[:1] - MEANS[1:2]).T / 2, COVARIANCE)
    mean, variance = brute.moments(GRID[allowed], [(m, COVARIANCE) for m in MEANS[:2]])
    score = brute.scores(objective, mean - options.get("costs", 0) * TRADES[allowed], variance)[0]
    regret = (score.max(axis=1, keepdims=True) - score).max(axis=0).min()
    step = 0.012 * np.abs(score).max()

    nominal = rr.nominal(objective, means.iloc[0], COVARIANCE, mandate)
    assert score[0].max() - 1e-9 <= nominal.value <= score[0].max() + step
    for uncertainty in (scenarios, segment):
        robust = rr.worst_case(objective, uncertainty, mandate)
        assert score.min(axis=0).max() - 1e-8 <= robust.value <= score.min(axis=0).max() + step
        result = rr.minimax_regret(objective, uncertainty, mandate)
        assert result.lower == pytest.approx(regret, abs=step)
        assert regret - step <= result.upper < np.inf
        rr.verify(result)


def test_leverage_of_one_forbids_shorts_that_no_bound_forbids():
    mandate = rr.Constraints(lower=None, max_leverage=1)
    assert rr.nominal(rr.MaxReturn(), [0.1, 0.2], np.eye(2), mandate).weights == pytest.approx(
        [0, 1]
    )


@pytest.mark.parametrize(
    ("options", "named"),
    [
        (
            {
                "groups": [
                    rr.Group(["a"], lower=0.6, name="x"),
                    rr.Group(["b"], upper=0.9, name="idle"),
                    rr.Group(["b", "c"], lower=0.6, name="y"),
                ]
            },
            "budget; group 'x'; group 'y'.",
        ),
        (
            {"previous": {"a": 1}, "max_turnover": 0.3, "upper": 0.6, "max_leverage": 3},
            "max_turnover; the upper bounds on a.",
        ),
        (
            {"benchmark": {"a": 1}, "max_tracking_error": 0.01, "upper": {"a": 0.5, "b": 0.9}},
            "max_tracking_error; the upper bounds on a.",
        ),
    ],
)
def test_a_conflict_names_a_small_set_of_constraints(options, named):
    scenarios = rr.Scenarios(MEANS, COVARIANCE, assets=NAMES)
    for criterion in (rr.worst_case, rr.minimax_regret):
        with pytest.raises(rr.InfeasibleError) as error:
            criterion(rr.Utility(1), scenarios, rr.Constraints(**options))
        assert f"together: {named}" in str(error.value)


def test_drifted_holdings_are_judged_and_noted():
    scenarios = rr.Scenarios([[0.2, 0.1]], np.eye(2), assets=["a", "b"])
    result = rr.max_regret(
        {"a": 0.7, "b": 0.3}, rr.MaxReturn(), scenarios, rr.Constraints(upper=0.6)
    )
    assert result.upper == pytest.approx(-0.01)
    assert "upper bound on a" in result.notes[0]
