"""Assumptions at the command line."""

import numpy as np
import pytest

import rrcone as rr
from tests.data.assumptions.books import COVARIANCE, NORTH, RETURNS, RISK, SOUTH, workbook


def test_the_template_solves_as_it_stands_and_is_never_overwritten(run):
    run("template book.xlsx")
    given = rr.read_assumptions("book.xlsx")
    assert (len(given.assets), len(given.scenarios), len(given.constraints.groups)) == (8, 4, 3)
    assert not given.warnings
    assert not [note for note in given.notes if "Did not use" in note or "consistent" in note]
    answer = run("solve book.xlsx --json --no-compare").json
    expected = rr.minimax_regret(*given.problem)
    np.testing.assert_allclose(list(answer["weights"].values()), expected.weights, atol=1e-6)
    assert "Provider D" in run("inspect book.xlsx").out
    assert "exists" in run("template book.xlsx", status=2).err
    assert ".xlsx" in run("template book.csv", status=2).err


def test_assumptions_are_never_a_history(run):
    workbook("book.xlsx", Returns=RETURNS, Risk=RISK)
    workbook("half.xlsx", Returns=RETURNS)
    for line, message in [
        ("solve book.xlsx --periods-per-year 1", "holds annual assumptions"),
        ("solve book.xlsx --bootstrap", "holds annual assumptions"),
        ("backtest book.xlsx --periods-per-year 1", "not a history"),
        ("solve half.xlsx", "no correlations"),
        ("solve book.xlsx abc.csv", "This is a history"),
        ("solve abc.csv --years 5", "its own length"),
    ]:
        error = " ".join(run(line, status=2).err.split())
        assert message in error
        assert "--periods-per-year" not in error or "--periods-per-year" in line


def test_flags_choose_the_set(run):
    workbook("book.xlsx", Returns=RETURNS, Risk=RISK)
    workbook("lone.xlsx", Returns="Asset|Return\nEquity|7%\nHigh Yield|5%\nCash|2%", Risk=RISK)

    def regret(line):
        return run(f"solve {line} --json --no-compare").json["upper"]

    assert regret("book.xlsx --set polytope") == pytest.approx(regret("book.xlsx"), rel=1e-4)
    box = rr.Box(np.minimum(NORTH, SOUTH), np.maximum(NORTH, SOUTH), COVARIANCE)
    expected = rr.minimax_regret(rr.Utility(2), box).upper
    assert regret("book.xlsx --set box") == pytest.approx(expected, rel=1e-4)
    assert "--years 20" in " ".join(run("solve lone.xlsx --no-compare").err.split())
    around = rr.read_assumptions("lone.xlsx").ellipsoid(years=20, radius=1)
    expected = rr.minimax_regret(rr.Utility(2), around).upper
    assert regret("lone.xlsx --years 20 --radius 1") == pytest.approx(expected, rel=1e-2)
    assert "--years" in run("solve lone.xlsx --radius 1", status=2).err
