import numpy as np
import pytest

import rrcone as rr
from tests.backtesting import histories
from tests.backtesting.histories import RETURNS, run

GRID = np.array([(a, b, 200 - a - b) for a in range(201) for b in range(201 - a)]) / 200
SOLVED = ["minimax regret", "classical", "absolute robust", "minimum variance"]


def scenarios(returns, periods_per_year):
    return rr.Scenarios.from_returns(
        returns, periods_per_year=periods_per_year, periods=2, covariance="sample"
    )


def drifted(record, name):
    """What is held just before each rebalancing after the first, from an account in money."""
    growth = (1 + RETURNS[24:]).groupby(np.arange(30) // 8).prod().to_numpy()
    money = (record.weights[name].to_numpy() * growth)[:-1]
    return money / money.sum(axis=1, keepdims=True)


def test_the_tail_is_of_the_whole_periods():
    record = run(uncertainty=scenarios)
    assert list(record.regrets.index) == list(RETURNS.index[[24, 32, 40]])
    for name, weights in record.weights.items():
        regrets = []
        for row, x in zip((24, 32, 40), weights.to_numpy(), strict=False):
            paths = RETURNS[row : row + 8].to_numpy() @ np.vstack([x, GRID]).T
            utilities = 12 * (paths.mean(axis=0) - 2 * paths.var(axis=0))
            regrets.append(utilities.max() - utilities[0])
        _, second, worst = sorted(regrets)
        found = record.summary.loc[name, ["regret_90", "worst_regret"]].to_numpy()
        assert found == pytest.approx([0.2 * second + 0.8 * worst, worst], abs=1e-5)
    assert len(run(uncertainty=scenarios, window=50).regrets) == 1


def test_an_infinite_tail_is_infinite():
    free = run(constraints=rr.Constraints(lower=None), hold=1, window=51)
    assert np.isinf(free.summary[["regret_90", "worst_regret"]]).all(axis=None)


def test_at_the_grand_mean_the_classical_portfolio_has_the_least_variance():
    weights = run(uncertainty=rr.Scenarios.from_returns, mean="grand").weights
    assert np.allclose(weights["classical"], weights["minimum variance"], atol=1e-6)


def test_the_notes_of_the_estimates_reach_the_record():
    record = run(RETURNS * [0.01, 1, 1], uncertainty=rr.Scenarios.from_returns)
    assert "In 4 of 4 windows" in record.notes[0] and "volatility of A" in record.notes[0]


def test_each_solve_trades_from_its_own_drifted_weights():
    record = run(uncertainty=scenarios, sequential=True, costs=0.01, max_turnover=0.1)
    for name in SOLVED:
        trades = np.abs(record.weights[name][1:] - drifted(record, name)).sum(axis=1)
        assert trades.max() <= 0.1 + 1e-7
    held, sets = drifted(record, "classical")[1], scenarios(RETURNS[16:40], 12)
    traded = np.abs(GRID - held).sum(axis=1)

    def utility(x, traded):
        # Three holding periods take two years.
        risk = ((x @ sets.covariances) * x).sum(axis=-1)
        return x @ sets.means.mean(axis=0) - 2 * risk - 1.5 * 0.01 * traded

    x = record.weights["classical"].iloc[2].to_numpy()
    best = utility(GRID, traded)[traded <= 0.1].max()
    assert 0 <= utility(x, np.abs(x - held).sum()) - best + 1e-9 < 1e-3


def test_costs_are_spread_over_the_years_that_a_trade_is_held():
    start = rr.Constraints(previous=[0.6, 0.2, 0.2])
    record = run(RETURNS[:32], constraints=start, sequential=True, costs=0.01)
    sets = histories.estimate(RETURNS[:24], 12)
    priced = rr.Constraints(previous=[0.6, 0.2, 0.2], costs=0.015)
    expected = rr.nominal(rr.Utility(2), sets.center, sets.covariance, priced).weights
    assert record.weights["classical"].to_numpy()[0] == pytest.approx(expected, abs=1e-6)
    assert record.table.costs["equal weight"] == pytest.approx(0.015 * 8 / 15)


def test_a_turnover_limit_gives_way_to_the_other_limits():
    start = rr.Constraints(upper=0.5, previous={"A": 0.8, "B": 0.2}, max_turnover=0.3)
    record = run(RETURNS[:32], uncertainty=scenarios, constraints=start, sequential=True)
    assert record.table.turnover[SOLVED].to_numpy() == pytest.approx(1.5 * 0.6, rel=2e-3)
    assert "max_turnover was too little" in record.notes[0]


def test_a_set_may_reorder_or_drop_assets():
    options = {"sequential": True, "max_turnover": 0.5, "costs": {"B": 0.01}}
    options["constraints"] = rr.Constraints(previous=[0.2, 0.1, 0.7])
    record = run(RETURNS[:32], uncertainty=lambda x, **y: scenarios(x[["C", "B"]], **y), **options)
    assert record.table.turnover["minimum variance"] == pytest.approx(1.5 * 0.5)
    assert record.weights["minimum variance"].to_numpy()[0] == pytest.approx([0, 0.35, 0.65])


def test_a_sequence_survives_a_failed_window():
    record = run(uncertainty=histories.raising, sequential=True, costs=0.01, tolerance=0.1)
    assert (record.windows, len(record.failures)) == (3, 1)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"max_turnover": 0.1}, rr.UnsupportedError, "sequential=True"),
        ({"sequential": True, "max_turnover": -1}, rr.InputError, "at least 0"),
        ({"sequential": True, "workers": 2}, rr.InputError, "Leave out workers"),
        ({"sequential": True, "costs": 0.1, "constraints": rr.Constraints(previous=0, costs=0.1)},
         rr.InputError, "once each"),
    ],
)  # fmt: skip
def test_bad_terms_of_trade_are_refused(options, error, message):
    with pytest.raises(error, match=message):
        run(**options)
