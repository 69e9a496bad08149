import io
import pickle

import numpy as np
import pandas as pd
import pytest

import rrcone as rr
from tests.backtesting import histories
from tests.backtesting.histories import RETURNS, estimate, run


@pytest.fixture(scope="module")
def record():
    return run(costs=0.01)


def test_the_weights_are_those_of_each_criterion(record):
    region, utility = estimate(RETURNS[8:32], 12), rr.Utility(2)
    expected = {
        "minimax regret": rr.minimax_regret(utility, region).weights,
        "classical": rr.nominal(utility, region.center, region.covariance).weights,
        "absolute robust": rr.worst_case(utility, region).weights,
        "minimum variance": rr.nominal(rr.MinVariance(), region.center, region.covariance).weights,
        "equal weight": np.full(3, 1 / 3),
    }
    assert list(record.table.index) == list(expected)
    for name, weights in expected.items():
        assert record.weights[name].loc[RETURNS.index[32]].to_numpy() == pytest.approx(weights)


def test_no_weight_depends_on_its_own_date_or_a_later_one(record):
    changed = RETURNS.copy()
    changed.iloc[40:] += np.random.default_rng(1).normal(0, 0.1, (14, 3))
    other = run(changed, costs=0.01)
    for name, weights in record.weights.items():
        assert weights[:3].equals(other.weights[name][:3])
    assert record.returns[:16].equals(other.returns[:16])
    assert not np.allclose(*(r.weights["minimax regret"][3:] for r in (record, other)))


def test_the_table_agrees_with_an_account_kept_in_money(record):
    for name, weights in record.weights.items():
        money, path, traded = weights.iloc[0].to_numpy(), [], 0.0
        for date, row in RETURNS[24:].iterrows():
            wealth, trade = money.sum(), 0.0
            if date in weights.index:
                wanted = wealth * weights.loc[date].to_numpy()
                trade, money = np.abs(wanted - money).sum() / wealth, wanted
            money = money * (1 + row.to_numpy())
            path.append(money.sum() / wealth - 1 - 0.01 * trade)
            traded += trade
        mean, variance, found = 12 * np.mean(path), 12 * np.var(path), record.table.loc[name]
        assert record.returns[name].to_numpy() == pytest.approx(path)
        assert found.drop("regret").to_numpy() == pytest.approx(
            [mean, variance**0.5, mean - 2 * variance, traded / 2.5, 0.01 * traded / 2.5]
        )
    assert record.table.turnover["equal weight"] > 0


def test_realised_regret_agrees_with_a_grid(record):
    grid = np.array([(a, b, 200 - a - b) for a in range(201) for b in range(201 - a)]) / 200

    def utility(weights, future):
        path = future @ weights.T
        return 12 * (path.mean(axis=0) - 2 * path.var(axis=0))

    futures = [RETURNS[row : row + 8].to_numpy() for row in (24, 32, 40, 48)]
    for name, weights in record.weights.items():
        pairs = zip(weights.to_numpy(), futures, strict=True)
        regrets = [utility(grid, future).max() - utility(x, future) for x, future in pairs]
        expected = np.average(regrets, weights=[8, 8, 8, 6])
        assert record.table.regret[name] == pytest.approx(expected, abs=1e-5)


def test_with_only_a_budget_minimax_regret_is_classical():
    free = run(constraints=rr.Constraints(lower=None), hold=1, window=51)
    assert np.allclose(free.weights["minimax regret"], free.weights["classical"], atol=1e-6)
    assert np.isinf(free.table.regret).all() and "infinite" in free.notes[0]
    free.plot().savefig(io.BytesIO())


def test_constraints_costs_and_sets_go_by_name():
    options = {"constraints": rr.Constraints(upper={"C": 0.2}), "costs": {"A": 0.01}}
    straight = run(**options)
    reverse = run(uncertainty=lambda x, **year: estimate(x[list("CBA")], **year), **options)
    assert straight.weights["classical"].C.max() == 0.2
    assert np.allclose(straight.table, reverse.table, atol=5e-3)
    assert straight.table.equals(run(**options | {"costs": [0.01, 0, 0]}).table)
    assert straight.table.costs["equal weight"] > 0
    assert "Equal weight breaks the upper bound on C" in straight.notes[-1]


def test_a_ruined_portfolio_is_closed_and_reported():
    returns = RETURNS.copy()
    returns.iloc[49] = -0.6
    ruined = run(returns, constraints=rr.Constraints(budget=2.0))
    assert (ruined.returns.iloc[25] < -1).all() and (ruined.returns[26:] == 0).all(axis=None)
    assert "Everything was lost" in ruined.notes[-1]


def test_a_failed_window_loses_no_other():
    histories.assert_only_one_window_is_lost(run(uncertainty=histories.raising), "KeyError")


def test_the_error_is_raised_if_no_window_succeeds():
    with pytest.raises(rr.InfeasibleError, match="No window has a result"):
        run(constraints=rr.Constraints(groups=[rr.Group(["A"], lower=2)]))


def test_progress_counts_and_can_stop(record):
    calls = []
    stopped = run(progress=lambda *call: calls.append(call) or call[0] == 2, costs=0.01)
    assert calls == [(0, 4), (1, 4), (2, 4)]
    assert stopped.returns.equals(record.returns[:16]) and "Stopped after 2" in stopped.notes[0]
    assert run(progress=lambda *_: True).windows == 1


def test_the_defaults_fit_a_short_unlabelled_history():
    short = rr.backtest(RETURNS.to_numpy(), periods_per_year=252, workers=1)
    assert (short.window, short.hold, len(short.returns)) == (27, 6, 27)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"returns": RETURNS[::-1]}, rr.InputError, "oldest to newest"),
        ({"returns": RETURNS.shift()}, rr.InputError, "NaN"),
        ({"window": 54}, rr.InputError, "leaves none"),
        ({"hold": 0}, rr.InputError, "hold"),
        ({"costs": -1}, rr.InputError, "costs"),
        ({"solver": "simplex"}, rr.InputError, "solver"),
        ({"workers": 0}, rr.InputError, "workers"),
        ({"executor": "dask"}, rr.InputError, "Executor"),
        ({"uncertainty": estimate(RETURNS, 12)}, rr.InputError, "function"),
        ({"uncertainty": lambda x, **_: x}, rr.InputError, "must return a set"),
        ({"constraints": rr.Constraints(upper=0.1)}, rr.InfeasibleError, "budget"),
        ({"constraints": rr.Constraints(previous=[1, 0, 0])}, rr.UnsupportedError, "apart"),
    ],
)
def test_bad_input_is_refused(options, error, message):
    with pytest.raises(error, match=message):
        run(**options)


def test_the_record_pickles_and_plots(record):
    figure = pickle.loads(pickle.dumps(record)).plot()
    growth = figure.axes[0].lines
    assert [line.get_label() for line in growth] == list(record.table.index)
    assert growth[1].get_ydata()[-1] == pytest.approx((1 + record.returns.classical).prod())
    assert [bar.get_width() for bar in figure.axes[3].patches] == list(record.table.turnover)


def test_periods_are_plotted_as_dates():
    figure = run(RETURNS.to_period("M"), window=50).plot()
    assert pd.Timestamp(figure.axes[0].lines[0].get_xdata()[-1]).year == 2014
