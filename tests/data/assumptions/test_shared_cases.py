"""Workbooks whose readings and answers were worked out apart from rrcone."""

import json

import numpy as np
import pytest

import rrcone as rr

CASES = ["1-one-sheet", "2-committee", "3-survey", "4-ranges", "5-compound", "6-rounded"]


def case(shared, name):
    folder = shared / "cases" / "assumptions"
    expected = json.loads((folder / "expected.json").read_text())[name]
    return [folder / file for file in expected["files"]], expected


@pytest.mark.parametrize("name", CASES)
def test_reading_and_answer(shared, name):
    files, expected = case(shared, name)
    read = rr.read_assumptions(*files)
    within = read.uncertainty
    assert (list(read.assets), within.kind) == (expected["assets"], expected["set"])
    assert list(read.scenarios) == (expected["scenarios"] or [])
    means = expected.get("means") or [expected["mean_lower"], expected["mean_upper"]]
    np.testing.assert_allclose(read.returns.T, means, atol=1e-12)
    np.testing.assert_allclose(within.fixed_covariance, expected["covariance"], atol=1e-8)
    assert read.constraints.previous == expected["current"]
    groups = [
        {"name": g.name, "assets": list(g.assets), "lower": g.lower, "upper": g.upper}
        for g in read.constraints.groups
    ]
    assert (groups, read.warnings) == (expected["groups"], ())
    result = rr.minimax_regret(*read.problem)
    assert result.upper == pytest.approx(expected["minimax_regret"], rel=1e-3, abs=1e-8)
    np.testing.assert_allclose(result.weights, list(expected["weights"].values()), atol=5e-3)
    with pytest.raises(rr.InputError, match="not a history"):
        rr.read_history(files, periods_per_year=1)


def test_a_blank_cell_is_named(shared):
    with pytest.raises(rr.InputError, match="Returns, C6: Provider B has no return for Infra"):
        rr.read_assumptions(case(shared, "7-blank")[0])
