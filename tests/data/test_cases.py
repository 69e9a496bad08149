"""Vendors' and brokers' layouts, against readings that were computed apart from rrcone."""

import json
import re

import numpy as np
import pytest

import rrcone as rr


def listed(folder):
    found = json.loads((folder / "expected.json").read_text(encoding="utf-8"))
    return {name: c | {"files": [folder / f for f in c["files"]]} for name, c in found.items()}


@pytest.fixture
def cases(shared):
    return listed(shared / "cases" / "files")


def test_risk_models(shared):
    models = [c for c in listed(shared / "cases" / "desk-files").values() if c["kind"] == "risk"]
    assert len(models) >= 3
    for case in models:
        found = rr.read_problem(*case["files"]).uncertainty
        volatilities = np.sqrt(np.diag(np.asarray(found.covariance)))
        assert dict(zip(found.assets, volatilities, strict=True)) == pytest.approx(
            case["volatilities"], abs=1e-9
        )


def test_histories(shared, cases):
    both = cases | listed(shared / "cases" / "desk-files")
    histories = {name: case for name, case in both.items() if case["kind"] == "history"}
    assert len(histories) >= 20
    for name, case in histories.items():
        history = rr.read_history(case["files"])
        returns, pair = history.returns, case["correlation"]
        assert (len(returns), history.periods_per_year) == (
            case["returns"],
            case["periods_per_year"],
        ), name
        assert returns.mean().to_dict() == pytest.approx(case["means"], abs=1e-10), name
        assert returns[pair["of"]].corr().iloc[0, 1] == pytest.approx(pair["value"]), name
        for pattern in case.get("says", ()):
            assert re.search(pattern, " ".join(history.notes + history.warnings), re.I), name


def test_weights(cases):
    files = {name: case for name, case in cases.items() if case["kind"] == "weights"}
    assert len(files) >= 8
    for name, case in files.items():
        weights = rr.read_weights(*case["files"])
        tolerance = case.get("tolerance", 1e-6)
        assert weights.to_dict() == pytest.approx(case["weights"], abs=tolerance), name
        for pattern in case.get("says", ()):
            said = " ".join(weights.attrs["notes"] + weights.attrs["warnings"])
            assert re.search(pattern, said, re.I), name


def test_the_desks_holdings(shared):
    folder = shared / "cases" / "desk-files"
    found = json.loads((folder / "expected.json").read_text(encoding="utf-8"))
    files = {name: case for name, case in found.items() if case["kind"] == "weights"}
    assert len(files) >= 7
    for name, case in files.items():
        weights = rr.read_weights(folder / case["files"][0])
        assert weights.to_dict() == pytest.approx(case["weights"], abs=1e-9), name
