"""The worst case and the prior as weights of signals, and signals in problem files."""

import json
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose

import rrcone as rr
from rrcone.api.signals import in_words
from rrcone.cli import main
from rrcone.problem.covariance import dense
from tests.saved import solved
from tests.signals.desks import RISK, SCORES, WEIGHTS

UTILITY = rr.Utility(2.0)
UNIVERSE = """ticker,value,momentum,vol,beta,carry
A,1,0.5,0.2,0.1,0.01
B,-1,1,0.3,0.2,0.02
C,0,-2,0.1,0.15,0.03
"""
HISTORY = "year,Momentum,value,other\n2021,0.1,0,9\n2022,-0.02,0.04,9\n2023,0.04,0.05,9\n"
TOP = """version = 1
[universe]
file = "u.csv"
[risk]
exposures = { columns = ["beta"] }
specific_volatilities = { column = "vol" }
[uncertainty]
"""
COLUMNS = 'signals = { columns = ["value", "momentum"] }\n'
GIVEN = COLUMNS + "weights = { momentum = 0.01, value = 0.02 }\nradius = 2\n"
A = SCORES.to_numpy()


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def written(keys, history=HISTORY, universe=UNIVERSE):
        for name, text in {"u.csv": universe, "ic.csv": history, "p.toml": TOP + keys}.items():
            Path(name).write_text(text, encoding="utf-8")
        return rr.read_problem("p.toml").uncertainty

    return written


@pytest.mark.parametrize("solve", [rr.minimax_regret, rr.worst_case])
@pytest.mark.parametrize("kind", ["ellipsoid", "errors", "ranges"])
def test_the_told_weights_give_the_means(solve, kind):
    errors = 0.01 if kind == "errors" else None
    within = rr.Ellipsoid.from_signals(
        SCORES, WEIGHTS, RISK, weight_errors=[0.02, 0.01], errors=errors, base=0.05, radius=2
    )
    if kind == "ranges":
        within = rr.Polytope.from_signals(SCORES, 0, 2 * WEIGHTS, RISK, base=0.05)
    result = pickle.loads(pickle.dumps(solve(UTILITY, within, tolerance=0.05)))
    worst, prior = result.worst_case, result.prior
    frame = worst.signal_frame()
    assert frame["estimate"].to_dict() == WEIGHTS.to_dict()
    cases = [(frame["weight"], worst.mean, worst.independent_share)]
    if prior is not None:
        assert_allclose(prior.signal_frame()["probability"], prior.probabilities)
        rows = prior.signal_frame().iterrows()
        cases += [(r[frame.index], prior.means[j], r.get("independent_share")) for j, r in rows]
    for weights, mean, share in cases:
        rest = (mean - 0.05 - SCORES @ weights) / 0.02
        assert rest @ rest == pytest.approx(share or 0, abs=1e-12)
        assert (share is not None) == (kind == "errors")
    assert "worth" in repr(result) and ("squared radius" in repr(result)) == (kind == "errors")


def test_one_signal_has_its_worst_case_at_the_end_that_hurts():
    within = rr.Ellipsoid.from_signals(
        {"value": [1, 2]}, 0.04, np.eye(2), weight_errors=0.02, radius=2
    )
    assert "worst case: value is worth nothing" in repr(rr.worst_case(UTILITY, within))
    with pytest.raises(rr.InputError, match="no signals"):
        solved("scenarios").prior.signal_frame()


@pytest.mark.parametrize(
    ("weights", "words"),
    [
        ([1, 1, 0], "every signal is worth about your estimate"),
        ([0, 0, 0], "a and b are worth nothing"),
        ([0.5, -0.3, 0], "b is worth -0.3 times your estimate, and a half your estimate"),
        ([1.02, 1, 0.25], "c is worth 0.25 in place of 0"),
        (
            [4, 3, 1],
            "a is worth 4 times your estimate, b 3 times your estimate, and 1 more differs",
        ),
    ],
)
def test_words(weights, words):
    signals = dict(zip("abc", np.eye(3), strict=True))
    within = rr.Ellipsoid.from_signals(signals, [1, 1, 0], np.eye(3), weight_errors=1)
    assert in_words(within, np.array(weights), 2) == words


@pytest.mark.parametrize(
    ("part", "change"),
    [
        ("worst_case", {"signals": ("signal 2", "signal 1")}),
        ("worst_case", {"signal_weights": np.zeros(2)}),
        ("worst_case", {"signal_estimates": np.ones(2)}),
        ("worst_case", {"independent_share": 0.999}),
        ("worst_case", {"independent_share": None}),
        ("prior", {"signals": ()}),
        ("prior", {"signal_weights": None}),
        ("prior", {"independent_shares": np.ones(1)}),
    ],
)
def test_a_false_statement_is_refused(part, change):
    result = solved("signals")
    with pytest.raises(rr.CertificateError, match=part):
        rr.verify(replace(result, **{part: replace(getattr(result, part), **change)}))


@pytest.mark.parametrize(
    "change", [{"weights": [0.4, 0.2]}, {"axes": [[1, 0], [0, 1]]}, {"names": ["a"]}, {"base": []}]
)
def test_saved_signals_must_give_the_saved_ellipsoid(change, tmp_path):
    solved("signals").save(path := tmp_path / "result.json")
    document = json.loads(path.read_text())
    document["problem"]["uncertainty"]["signals"] |= change
    path.write_text(json.dumps(document))
    with pytest.raises(rr.InputError, match="its signals"):
        rr.load(path)


@pytest.mark.parametrize(
    "errors",
    [
        "[0.01, 0.03]",
        "{ momentum = 0.03, value = 0.01 }",
        "[[1e-4, 0], [0, 9e-4]]",
        "{ momentum = { momentum = 9e-4, value = 0 }, value = [1e-4, 0] }",
    ],
)
def test_a_file_gives_weights_and_their_errors(read, errors):
    found = read(f'{GIVEN}weight_errors = {errors}\nbase = {{ column = "carry" }}\nerrors = 0.01')
    assert_allclose(found.center, [0.035, 0.01, 0.01])
    expected = 4 * (A @ np.diag([1e-4, 9e-4]) @ A.T + 1e-4 * np.eye(3))
    assert_allclose(dense(found.factor @ found.factor.T), expected)


def test_a_file_estimates_them_from_a_history(read):
    found = read(COLUMNS.replace("]", '], times = "vol"') + 'weight_history = "ic.csv"\nradius = 1')
    scores = A * [[0.2], [0.3], [0.1]]
    assert_allclose(found.center, scores @ [0.03, 0.04])
    errors = np.array([[7e-4, -12e-4], [-12e-4, 36e-4]]) / 3
    assert_allclose(dense(found.factor @ found.factor.T), scores @ errors @ scores.T)


def test_a_file_gives_ranges_and_its_unit_is_that_of_the_signals(read):
    keys = 'kind = "polytope"\nunit = "percent"\nlower = 0\nupper = [2, 4]\nmax_wrong = 1\n'
    corners = np.array([[0, 2], [2, 2], [1, 0], [1, 4]])
    assert_allclose(read(COLUMNS + keys).means, corners @ A.T / 100, atol=1e-15)


@pytest.mark.parametrize(
    ("keys", "history", "message"),
    [
        (GIVEN, "", "weight_errors or uncertainty.weight_history is missing"),
        (GIVEN + "weight_errors = { size = 1 }", "", "uncertainty.weight_errors has unknown sig"),
        (GIVEN + 'weight_errors = { column = "vol" }', "", "no column of assets"),
        (GIVEN + 'weight_history = "ic.csv"', HISTORY, "both weights and weight_history"),
        (COLUMNS + 'weight_history = "ic.csv"', HISTORY + "Mean,1,1,1\n", "no period"),
        (COLUMNS + 'weight_history = "ic.csv"', HISTORY.rpartition("2023")[0], "2 periods"),
        (COLUMNS + 'weight_history = "ic.csv"', HISTORY.replace("value", "v"), "no column 'value'"),
        (COLUMNS + 'weight_history = "ic.csv"', HISTORY.replace("0.05", ""), "line 4"),
        (COLUMNS + "lower = 0\nupper = 1", "", "kind = "),
        (COLUMNS + 'kind = "polytope"\nlower = 1\nupper = 0', "", "uncertainty.lower is above"),
    ],
)
def test_faults_in_a_file(read, keys, history, message):
    with pytest.raises(rr.InputError, match=message):
        read(keys, history)


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        'kind = "polytope"\nlower = 0\nupper = 0.1',
        "weights = 0.05\nweight_errors = 0.02\nerrors = 0.01",
    ],
)
def test_the_command_tells_signals_whose_names_stay_text(read, keys, capfd):
    names = ["=1+1", "<b>[red]m"]
    universe = UNIVERSE.replace("value,momentum", ",".join(names))
    read(f"signals = {{ columns = {json.dumps(names)} }}\n{keys}", universe=universe)
    solve = ["solve", "p.toml", "--tolerance", "0.05"]
    assert main([*solve, "--report", "r.html", "--output", "r.xlsx", "--output", "r.json"]) == 0
    shown, page = " ".join(capfd.readouterr().out.split()), Path("r.html").read_text("utf-8")
    assert "In the worst case," in shown and all(name in shown for name in names)
    assert "Its likeliest scenarios" in shown
    assert ("of the squared radius" in shown) == ("errors" in keys)
    assert "<b>[red]" not in page and "&lt;b&gt;[red]m" in page and 'id="signals"' in page
    result, book = rr.load("r.json"), openpyxl.load_workbook("r.xlsx")
    assert [(c.value, c.data_type) for c in book["Signals"]["A"][1:]] == [(n, "s") for n in names]
    assert_allclose([c.value for c in book["Signals"]["E"][1:]], result.worst_case.signal_weights)
    assert (book["Prior"]["B1"].value, book["Prior"]["B1"].data_type) == (names[0], "s")
    assert main([*solve, "--json", "--no-compare"]) == 0
    document = json.loads(capfd.readouterr().out)
    assert document["signals"] == dict.fromkeys(names, 0.05)
    told = [document["worst_case"]["signals"][name] for name in names]
    assert_allclose(told, result.worst_case.signal_weights)
    assert [*document["prior"][0]["signals"]] == names
