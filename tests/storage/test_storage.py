import json
import os
import pickle
import re
import tracemalloc
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest

import rrcone as rr
from rrcone.storage.schema import PROOFS
from tests.saved import SOLVES, solved

# Written by the first release. They are never regenerated: every later one must open them.
VERSION_1 = sorted((Path(__file__).parent / "version-1").glob("*.json"))
VERSION_2 = sorted((Path(__file__).parent / "version-2").glob("*.json"))
VERSION_3 = sorted((Path(__file__).parent / "version-3").glob("*.json"))
KEPT = VERSION_1 + VERSION_2 + VERSION_3


def kinds(text):
    return set(re.findall(r'"kind": "([a-z-]+)"', text))


@pytest.mark.parametrize("name", SOLVES)
def test_a_result_survives_a_file_and_a_pickle_whole(name, tmp_path):
    result = solved(name)
    result.save(path := tmp_path / "result.json")
    for copy in (rr.load(path), pickle.loads(pickle.dumps(result))):
        assert rr.verify(copy).upper == pytest.approx(result.upper, rel=1e-12)
        assert (copy.assets, copy.status, copy.notes) == (
            result.assets,
            result.status,
            result.notes,
        )
        assert copy.stats == result.stats
        np.testing.assert_array_equal(copy.weights, result.weights)
        for part in ("worst_case", "prior"):
            if getattr(result, part) is not None:
                np.testing.assert_equal(asdict(getattr(copy, part)), asdict(getattr(result, part)))


@pytest.mark.parametrize("path", KEPT, ids=lambda path: path.stem)
def test_files_of_every_version_open_whole_and_verify(path, tmp_path):
    document, result = json.loads(path.read_text()), rr.load(path)
    report = rr.verify(result)
    assert (report.lower, report.upper) == pytest.approx((document["lower"], document["upper"]))
    result.save(tmp_path / "again.json")
    stamp = {"version": 3, "written_by": rr.__version__}
    assert json.loads((tmp_path / "again.json").read_text()) == document | stamp


def test_a_file_names_the_release_that_last_wrote_it(tmp_path):
    unsigned = rr.load(VERSION_1[0])
    assert unsigned.written_by is None
    unsigned.save(path := tmp_path / "result.json")
    path.write_text(path.read_text().replace(f'"{rr.__version__}"', '"0.2.9"'))
    assert rr.load(path).written_by == "0.2.9"
    rr.load(path).save(path)
    assert rr.load(path).written_by == rr.__version__


def test_a_file_of_version_1_gets_the_defaults_of_later_keys():
    result = rr.load(VERSION_1[0].with_name("scenarios.json"))
    assert (result.uncertainty.names, result.objective.benchmark) == (None, None)
    assert (result.worst_case.ties, result.prior.names) == ((result.worst_case.scenario,), ())
    assert (result.stats.calls, result.stats.main, result.stats.sources) == ((), None, {})


@pytest.mark.parametrize("objective", [rr.Utility(2.0), rr.Sharpe()], ids=repr)
def test_a_factor_model_is_saved_and_checked_without_a_square_matrix(objective, tmp_path):
    size, rng = 1500, np.random.default_rng(0)
    risk = rr.FactorCovariance(rng.normal(0, 0.1, (size, 2)), np.full(size, 0.05))
    within = rr.Ellipsoid.from_errors(rng.uniform(0.05, 0.1, size), risk, years=100, radius=1)
    result = rr.minimax_regret(objective, within, rivals=np.full(size, 1 / size))
    tracemalloc.start()
    result.save(path := tmp_path / "result.json")
    report = rr.verify(rr.load(path))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * size**2 / 3
    assert (report.lower, report.upper) == pytest.approx((result.lower, result.upper))


def test_the_kept_files_hold_every_kind_of_proof():
    kept = kinds("".join(path.read_text() for path in KEPT))
    assert PROOFS.tables.keys() == kept - {"array", "sparse"}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text[: len(text) // 2], "truncated"),
        (lambda text: "", "truncated"),
        (lambda text: "date,a\n2020-01-01,1\n", "not an rrcone result"),
        (lambda text: '{"weights": [1]}', "not an rrcone result"),
        (lambda text: text.replace('"version": 3', '"version": 4'), "newer.*Upgrade"),
        (lambda text: text.replace('"certificate": ', '"other": '), "lacks 'certificate'"),
        (lambda text: text.replace('"scaled"', '"limit": 1, "scaled"'), "unknown key 'limit'"),
        (lambda text: text.replace('"version": 3', '"version": 1'), "unknown key '(?!written)"),
        (lambda text: text.replace('"kind": "prior"', '"kind": "magic"'), "unknown kind 'magic'"),
    ],
)
def test_a_bad_file_gets_a_clear_error(change, message, tmp_path):
    solved("ellipsoid").save(path := tmp_path / "result.json")
    path.write_text(change(path.read_text()))
    with pytest.raises(rr.InputError, match=message):
        rr.load(path)


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    (path := tmp_path / "result.json").write_text("old")

    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(rr.InputError, match="No space"):
        solved("nominal").save(path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_kept_file_has_its_liabilities_and_its_required_return():
    result = rr.load(Path(__file__).parent / "version-3" / "surplus.json")
    assert result.objective.liabilities.hedge == {"gold": 0.1, "股票": 0.2, "=1+1": 0.7}
    assert result._evidence.problem.own.mandate.required.basis == "compound"
