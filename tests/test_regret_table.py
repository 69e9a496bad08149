"""The regret table, against a grid of rivals and a table that was computed without rrcone."""

import json

import numpy as np
import pandas as pd
import pytest

import rrcone as rr
from tests import brute

MEANS = pd.DataFrame(
    [[0.10, 0.04, 0.03], [0.02, 0.08, 0.03], [0.05, 0.05, 0.04]], ["up", "down", "flat"], [*"ABC"]
)
RISK = np.diag([0.04, 0.02, 0.01])
VIEWS = rr.Scenarios(MEANS, RISK)
GRID, HELD, INDEX = brute.simplex(3, 300), np.array([0.7, 0.3, 0.0]), np.array([0.2, 0.3, 0.5])


def variance(x):
    return ((x @ RISK) * x).sum(axis=-1)


@pytest.mark.parametrize(
    ("objective", "score", "scaled"),
    [
        (rr.Utility(2.0), lambda x, m: x @ m - 2 * variance(x), False),
        (rr.Utility(2.0), lambda x, m: x @ m - 2 * variance(x), True),
        (rr.Utility(2.0, benchmark=INDEX), lambda x, m: x @ m - 2 * variance(x - INDEX), False),
        (rr.Sharpe(0.01), lambda x, m: (x @ m - 0.01) / np.sqrt(variance(x)), False),
    ],
)
def test_each_cell_against_a_grid(objective, score, scaled):
    by_name = {"held": {"B": 0.3, "A": 0.7}}
    table = rr.regret_table(
        by_name, objective, VIEWS, rr.Constraints(upper=0.6), optima=True, scaled=scaled
    )
    assert list(table.columns) == ["held", "up optimum", "down optimum", "flat optimum"]
    rivals = GRID[GRID.max(axis=1) <= 0.6 + 1e-12]
    for name, mean in MEANS.iterrows():
        best = score(rivals, mean.to_numpy()).max()
        expected = (best - score(HELD, mean.to_numpy())) / (best if scaled else 1)
        assert table.loc[name, "held"] == pytest.approx(expected, abs=3e-5)
        assert table.loc[name, f"{name} optimum"] == pytest.approx(0, abs=1e-9)


def test_the_rival_keeps_its_own_limits_and_costs():
    costly = rr.Constraints(upper=0.5, previous=INDEX, costs=0.01)
    table = rr.regret_table(
        pd.DataFrame({"held": HELD}, [*"ABC"]),
        rr.MaxReturn(),
        VIEWS,
        costly,
        rival_constraints=rr.Constraints(),
    )
    np.testing.assert_allclose(table["held"], MEANS.max(axis=1) - MEANS @ HELD + 0.01, atol=1e-9)


def test_the_committee_s_table_and_its_ties(shared):
    folder = shared / "cases" / "assumptions"
    expected = json.loads((folder / "expected.json").read_text())["2-committee"]["regret_table"]
    given = rr.read_assumptions(folder / "2-committee.xlsx")
    portfolios = {
        "minimax": rr.minimax_regret(*given.problem),
        "current": given.constraints.previous,
    }
    table = rr.regret_table(portfolios, *given.problem, optima=True)
    pd.testing.assert_frame_equal(table, pd.DataFrame(expected).T, check_names=False, atol=2e-7)
    assert table.attrs["worst"]["minimax"] == ["Provider A", "Provider B", "Provider C"]
    assert table.attrs["worst"]["current"] == ["Provider D"]


def test_rows_without_names_count_and_repeated_names_are_told_apart():
    for names, rows in ((None, [0, 1, 2]), ("aab", ["a (1)", "a (2)", "b"])):
        views = rr.Polytope(MEANS.to_numpy(), RISK, names=names and [*names])
        assert list(rr.regret_table({"x": HELD}, rr.MaxReturn(), views).index) == rows


@pytest.mark.parametrize(
    ("portfolios", "within", "words"),
    [
        ([HELD], VIEWS, "must name each portfolio"),
        ({"x": {"D": 1.0}}, VIEWS, "The portfolio 'x' has unknown assets: D"),
        ({"up optimum": HELD}, VIEWS, "adds the column 'up optimum'"),
        ({"x": HELD}, rr.Box(HELD, HELD, RISK), "not Box"),
    ],
)
def test_bad_arguments(portfolios, within, words):
    with pytest.raises(rr.InputError, match=words):
        rr.regret_table(portfolios, rr.MaxReturn(), within, optima=True)
