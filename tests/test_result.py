"""What a result tells a reader, against values worked out by hand."""

import numpy as np
import pandas as pd
import pytest

import rrcone as rr

ASSETS = ["a", "b", "c", "d"]
VIEWS = pd.DataFrame(
    [[0.3, 0.0, 0.0, 0.0], [0.1, 0.1, 0.0, 0.0], [0.0, 0.1, 0.0, 0.0]],
    index=["boom", "calm", "bust"],
    columns=ASSETS,
)


@pytest.fixture(params=["solved", "loaded"])
def either(request, tmp_path):
    def reloaded(result):
        result.save(tmp_path / "result.json")
        rr.verify(loaded := rr.load(tmp_path / "result.json"))
        return loaded

    return reloaded if request.param == "loaded" else lambda result: result


def test_the_figures_the_limits_and_the_frame(either):
    """Assets are filled in the order of their means: to a cap, a group's, then the budget."""
    mandate = rr.Constraints(
        upper=0.4,
        groups=[rr.Group(["a", "b"], upper=0.7, name="it's big"), rr.Group(["d"], upper=0.3)],
        previous=[0.25] * 4,
        costs=0.001,
        max_turnover=0.9,
        benchmark={"a": 1.0},
    )
    mean = pd.Series([0.4, 0.3, 0.2, 0.1], ASSETS)
    result = either(rr.nominal(rr.MaxReturn(), mean, np.eye(4) / 100, mandate))
    assert (result.expected_return, result.net_return) == pytest.approx((0.31, 0.3095))
    assert (result.volatility**2, result.tracking_error**2) == pytest.approx((0.0034, 0.0054))
    assert result.turnover == pytest.approx(0.5)
    assert result.binding == (
        rr.Limit("group", "upper", 0.7, pytest.approx(0.7), group="it's big"),
        rr.Limit("weight", "upper", 0.4, pytest.approx(0.4), asset=0),
        rr.Limit("weight", "lower", 0.0, 0.0, asset=3),
    )
    frame = result.to_frame()
    assert frame.loc["a"].to_dict() == pytest.approx(
        {"weight": 0.4, "previous": 0.25, "trade": 0.15, "benchmark": 1, "active": -0.6}
        | {"lower": 0, "upper": 0.4, "binding": "upper"}
    )
    assert list(frame["binding"]) == ["upper", "", "", "lower"]


@pytest.mark.parametrize(
    ("objective", "limits", "name", "level"),
    [
        (rr.MaxReturn(0.6), {}, "max_variance", 0.6),
        (rr.MinVariance(0.18), {}, "target_return", 0.18),
        (rr.MaxReturn(), {"previous": [1, 0], "max_turnover": 0.5}, "max_turnover", 0.5),
        (rr.MaxReturn(), {"lower": None, "max_leverage": 2}, "max_leverage", 2),
        (
            rr.MaxReturn(),
            {"benchmark": [1, 0], "max_tracking_error": 0.2},
            "max_tracking_error",
            0.2,
        ),
        (rr.MaxReturn(), {"inequalities": ([[-2, 2]], [1])}, "row 0 of inequalities", 1),
    ],
)
def test_each_kind_of_limit_can_bind(objective, limits, name, level):
    result = rr.nominal(objective, [0.1, 0.2], np.eye(2), rr.Constraints(**limits))
    [limit] = result.binding
    assert (limit.name, limit.limit, limit.value) == (name, level, pytest.approx(level))


def test_every_scenario_that_ties_is_named(either):
    """At (¾, ¼) the regrets are 0.075, 0 and 0.075; at (¼, ¾) the returns 0.075, 0.1 and 0.075."""
    views = rr.Scenarios(VIEWS, np.eye(4))
    for criterion in (rr.minimax_regret, rr.worst_case):
        result = either(criterion(rr.MaxReturn(), views))
        assert (result.worst_case.ties, result.worst_case.names) == ((0, 2), ("boom", "bust"))
        assert result.worst_case.name == VIEWS.index[result.worst_case.scenario]
        assert result.uncertainty.names == tuple(VIEWS.index)
    assert either(rr.minimax_regret(rr.MaxReturn(), views)).prior.names == ("bust", "boom")
    for options in ({}, {"rivals": np.eye(4)}):
        audit = either(rr.max_regret([0.75, 0.25, 0, 0], rr.MaxReturn(), views, **options))
        assert audit.worst_case.names == ("boom", "bust")
    alone = either(rr.max_regret([1, 0, 0, 0], rr.MaxReturn(), views)).worst_case
    assert (alone.ties, alone.name) == ((2,), "bust")


def test_the_repr_is_short_and_absent_figures_are_none():
    result = rr.nominal(rr.MinVariance(), np.zeros(100), np.eye(100))
    assert (result.tracking_error, result.turnover, result.binding) == (None, None, ())
    assert list(result.to_frame()) == ["weight", "lower", "upper", "binding"]
    assert len(repr(result).splitlines()) == 3
    assert "nominal, optimal: value 0.01 " in repr(result) and "and 95 more" in repr(result)
