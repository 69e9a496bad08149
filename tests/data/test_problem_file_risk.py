"""Problem files with a universe, a risk model, views, correlations and units."""

import runpy
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import rrcone as rr
from rrcone.problem.covariance import dense
from rrcone.problem.mandate import resolve

EXAMPLES = Path(__file__).parents[2] / "examples"
UNIVERSE = """Company,Ticker,Sector,Alpha (%),Error,Index,Held,Cap,Specific,f1,f2
"Ash, Inc.",A,Banks,2,1%,50,0.7,,0.2,1,0.5
Birch,B,Banks,-1,2%,30,,0.4,0.3,0.8,-1
Cedar,C,Oil,0.5,3%,20,0.3,,0.1,1.2,0
"""
TOP = 'version = 1\n[universe]\nfile = "u.csv"\n'
RISK = '[risk]\nexposures = { columns = ["f*"] }\nspecific_volatilities = { column = "specific" }\n'
FACTORS = "factor_covariance = { f2 = { f1 = 0.002, f2 = 0.01 }, f1 = [0.04, 0.002] }\n"
SET = (
    '[uncertainty]\ncenter = { column = "Alpha (%)" }\nerrors = { column = "Error" }\nradius = 2\n'
)
WHOLE = TOP + RISK + FACTORS + SET
INDEX = '[constraints]\nbenchmark = { column = "Index", unit = "percent" }\n'
X, F = np.array([[1, 0.5], [0.8, -1], [1.2, 0]]), np.array([[0.04, 0.002], [0.002, 0.01]])
D = np.diag([0.04, 0.09, 0.01])
Q = X @ F @ X.T + D

GIVEN = 'version = 1\nassets = ["A", "B", "C"]\n[uncertainty]\nkind = "scenarios"\n'
MEANS = "means = [[0.07, 0.05, 0.03]]\n"
PERCENT = "means = [[0.07, 0.05, 0.03], [7, 5, 3]]\n"
VOLATILITIES = "volatilities = [0.2, 0.1, 0.05]\n"
R = [[1, 0.5, -0.2], [0.5, 1, 0.1], [-0.2, 0.1, 1]]
S = np.outer([0.2, 0.1, 0.05], [0.2, 0.1, 0.05]) * R


@pytest.fixture
def read(save):
    save(UNIVERSE, "u.csv")
    return lambda text: rr.read_problem(save(text, "problem.toml"))


def test_a_risk_model_and_errors_from_columns(read):
    problem = read(WHOLE)
    found = problem.uncertainty
    assert isinstance(found.covariance, rr.FactorCovariance)
    assert (found.assets, problem.annual) == (("A", "B", "C"), False)
    assert_allclose(dense(found.covariance), Q)
    assert_allclose(found.center, [0.02, -0.01, 0.005])
    assert_allclose(dense(found.factor), np.diag([0.02, 0.04, 0.06]))
    assert [file.name for file in problem.files] == ["u.csv"]


def test_a_vendor_s_files_cover_more_and_are_in_percent(read, save):
    save("asset,f2,f1\nZ,1,1\nC,0,1.2\nB,-1,0.8\nA,0.5,1\n", "x.csv")
    save("factor,f1,f2,f3\nf1,400,20,0\nf2,20,100,0\nf3,0,0,9\n", "f.csv")
    save("asset,risk\nA,20\nB,30\nC,10\nZ,5\n", "d.csv")
    risk = """[risk]
        exposures = "x.csv"
        factor_covariance = "f.csv"
        specific_volatilities = "d.csv"
        unit = "percent"
        covariance_unit = "percent"
    """
    assert_allclose(dense(read(TOP + risk + SET).uncertainty.covariance), Q)


def test_a_column_of_text_is_a_factor_for_each_value(read):
    risk = RISK.replace('"f*"', '"f1", "Sector"')
    risk += "factor_volatilities = { f1 = 0.2, Banks = 0.1, Oil = 0.3 }\n"
    risk += "factor_correlations = [[1], [0, 1], [0, 0, 1]]\n"
    sectors = [[0.01, 0.01, 0], [0.01, 0.01, 0], [0, 0, 0.09]]
    expected = 0.04 * np.outer(X[:, 0], X[:, 0]) + sectors + D
    assert_allclose(dense(read(TOP + risk + SET).uncertainty.covariance), expected)


def test_an_active_mandate(read):
    problem = read(f"""{WHOLE}{INDEX}
        previous = {{ column = "Held" }}
        upper = {{ column = "Cap" }}
        max_active = 0.25
        max_turnover = 0.5
        groups = [{{ by = "Sector", relative = true, lower = -0.1, upper = {{ Oil = 0.02 }} }}]
        linear = [{{ coefficients = {{ column = "f1" }}, relative = true, equals = 0 }}]
        [objective]
        benchmark = true
        [rival_constraints]
        without = ["max_turnover", "Oil", "linear"]
        max_active = 0.3
    """)
    limits, theirs = problem.constraints, problem.rival_constraints
    assert problem.objective == rr.Utility(2, benchmark={"A": 0.5, "B": 0.3, "C": 0.2})
    assert limits.previous == {"A": 0.7, "B": 0, "C": 0.3}
    assert limits.upper == {"A": np.inf, "B": 0.4, "C": np.inf}
    banks = rr.Group(["A", "B"], lower=-0.1, name="Banks", relative=True)
    oil = rr.Group(["C"], lower=-0.1, upper=0.02, name="Oil", relative=True)
    assert limits.groups == (banks, oil)
    assert_allclose(limits.equalities[1], [0.5 + 0.24 + 0.24])
    assert (theirs.groups, theirs.max_turnover, theirs.equalities) == ((banks,), None, None)
    assert (theirs.max_active, theirs.upper) == (0.3, limits.upper)


def test_a_rival_s_table_stands_alone_unless_it_says_without(read):
    theirs = read(f"{WHOLE}{INDEX}upper = 0.5\n[rival_constraints]\nlower = -1").rival_constraints
    assert (theirs.lower, theirs.upper, theirs.benchmark) == (-1, None, None)


def test_views(read):
    found = read(f"""{TOP}{RISK}{FACTORS}[uncertainty]
        market_weights = {{ column = "Index", unit = "percent" }}
        unit = "percent"
        tau = 0.1
        views = [{{ portfolio = {{ A = 1, C = -1 }}, value = 3, error = 2 }}]
    """).uncertainty
    p, prior = np.array([1, 0, -1]), np.linalg.inv(0.1 * Q)
    precision = prior + np.outer(p, p) / 0.02**2
    evidence = prior @ (4 * Q @ [0.5, 0.3, 0.2]) + p * 0.03 / 0.02**2
    assert_allclose(found.center, np.linalg.solve(precision, evidence))


def test_scenarios_from_columns_and_their_names(read):
    text = '[uncertainty]\nkind = "scenarios"\nmeans = { columns = ["Alpha (%)", "Error"] }'
    problem = read(TOP + RISK + FACTORS + text)
    assert problem.scenarios == problem.uncertainty.names == ("Alpha (%)", "Error")
    assert_allclose(problem.uncertainty.means, [[0.02, -0.01, 0.005], [0.01, 0.02, 0.03]])
    assert read(f'{GIVEN}{MEANS}names = ["base"]\ncovariance = {S.tolist()}').scenarios == ("base",)


def test_estimates_from_a_history(read, save):
    draws = np.random.default_rng(0).normal(0.005, 0.04, (60, 3))
    returns = pd.DataFrame(draws, pd.date_range("2010-01-31", periods=60, freq="ME"), [*"ABC"])
    save(returns.to_csv(), "r.csv")
    history = TOP + '[history]\nfiles = ["r.csv"]\n'
    problem = read(history + '[uncertainty]\nmean = "grand"\ncovariance = "auto"')
    assert_allclose(problem.uncertainty.center, 12 * draws.mean())
    assert problem.annual
    assert problem.history.years == pytest.approx(5, abs=0.01)
    assert "history.kind overrides this" in " ".join(problem.history.notes)
    own = read(history + '[uncertainty]\nmean = { column = "Error" }').uncertainty
    assert_allclose(own.center, [0.01, 0.02, 0.03])
    fitted = read(history + "[risk]\nfactors = 1\n" + SET)
    assert_allclose(fitted.uncertainty.covariance.diagonal(), 12 * returns.var())
    assert fitted.annual


@pytest.mark.parametrize(
    "correlations",
    [
        R,
        [[1], [0.5, 1], [-0.2, 0.1, 1]],
        [[1, 0.5, -0.2], [1, 0.1], [1]],
        "{ A = { B = 0.5 }, C = { A = -0.2, B = 0.1 } }",
        '"r.csv"',
    ],
)
def test_volatilities_with_correlations(read, save, correlations):
    save(",C,A,B\nC,1\nA,-0.2,1\nB,0.1,0.5,1\n", "r.csv")
    found = read(f"{GIVEN}{MEANS}{VOLATILITIES}correlations = {correlations}").uncertainty
    assert_allclose(found.covariances, S)


def test_rounded_correlations_keep_the_volatilities(read):
    problem = read(f"{GIVEN}{MEANS}{VOLATILITIES}correlations = [[1], [0.9, 1], [0.9, 0.61, 1]]")
    assert_allclose(problem.uncertainty.covariances.diagonal(), S.diagonal())
    assert "nearest correlation matrix" in problem.notes[0]


def test_units_are_resolved_once(read, save):
    save("scenario,A,B,C\nbase,7%,5%,3%\n", "m.csv")
    units = 'unit = "percent"\ncovariance_unit = "percent"\n'
    for means in ("[[7, 5, 3]]", '"m.csv"'):
        found = read(f"{GIVEN}{units}means = {means}\ncovariance = {(1e4 * S).tolist()}")
        assert_allclose(found.uncertainty.means, [[0.07, 0.05, 0.03]])
        assert_allclose(found.uncertainty.covariances, S)
    meant = read(f"check_units = false\n{GIVEN}{PERCENT}covariance = {S.tolist()}")
    harmless = read(f'{GIVEN}{PERCENT}covariance = {S.tolist()}\n[objective]\nkind = "max-return"')
    assert meant.uncertainty.means.max() == harmless.uncertainty.means.max() == 7


@pytest.mark.parametrize(
    ("means", "covariance", "note"),
    [
        ([7, 5, 3], S, "divide the means by 100"),
        ([0.6, 0.4, 0.25], S / 12, "divide the means by 100"),
        ([0.07, 0.05, 0.03], 1e4 * S, "divide the covariance"),
        ([0.07, 0.05, 0.03], R, "diagonal of ones"),
        ([7, 5, 3], 1e4 * S, None),
        ([0.03, 0.02, 0.01], 1e4 * S / 252, None),
        ([0.07, 0.05, 0.03], np.eye(3), None),
        ([0.04, 0.04, 0.03], S / 1e3, None),
        ([-0.6, -0.3, 0.1], S, None),
    ],
)
def test_in_python_a_slip_gets_a_note(means, covariance, note):
    notes = rr.nominal(rr.Utility(2), means, covariance).notes
    assert [note in text for text in notes] == ([True] if note else [])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{GIVEN}{PERCENT}covariance = {S.tolist()}", 'as large as 7.*uncertainty.unit = "perc'),
        (f"{GIVEN}{MEANS}covariance = {(1e4 * S).tolist()}", "uncertainty.covariance_unit"),
        (f"{GIVEN}{MEANS}covariance = {R}", "ones.*uncertainty.correlations"),
        (f"{GIVEN}{MEANS}volatilities = [20, 10, 5]\ncorrelations = {R}", "looks like percent"),
        (f"{GIVEN}{MEANS}{VOLATILITIES}", "uncertainty.correlations is missing"),
        (f"{GIVEN}{MEANS}{VOLATILITIES}correlations.A.B = 0.5", "lacks A with C"),
        (f"{GIVEN}{MEANS}{VOLATILITIES}correlations = {S.tolist()}", "with itself is"),
        (TOP + RISK + "factor_covariance = [[1, 0.2], [0.2, 1]]\n" + SET, "factor_correlations"),
        (WHOLE.replace('"Error"', '"Eror"'), "no column 'Eror'. Did you mean 'Error'"),
        (WHOLE.replace('"Error"', '"Cap"'), "no number for A, column Cap, line 2"),
        (WHOLE.replace("radius = 2", "radius = -2"), "uncertainty.radius must"),
        (WHOLE + "years = 5", "either uncertainty.errors or uncertainty.years"),
        (WHOLE + "tau = 0.1", "made from market_weights"),
        (WHOLE + 'covariance = "q.csv"', r"and \[risk\] both"),
        (WHOLE.replace(TOP, "version = 1\n"), r"Add \[universe\]"),
        (WHOLE + INDEX.replace(', unit = "percent"', ""), "sums to 100"),
        (WHOLE + "[constraints]\nmax_active = 0.1", "constraints.max_active .* constraints.bench"),
        (WHOLE + INDEX + 'groups = [{ by = "Sector", upper = { Oyl = 1 } }]', "no value of Sector"),
        (WHOLE + "[objective]\nbenchmark = true", "needs constraints.benchmark"),
        (WHOLE + "[objective]\nrisk_aversion = -1", "objective.risk_aversion must"),
        (WHOLE + '[rival_constraints]\nwithout = ["uper"]', "Did you mean 'upper'"),
    ],
)  # fmt: skip
def test_faults(read, text, message):
    with pytest.raises(rr.InputError, match=message):
        read(text)


def test_the_equity_example_is_what_its_script_writes(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["simulate_equity.py", str(tmp_path)])
    runpy.run_path(str(EXAMPLES / "simulate_equity.py"), run_name="__main__")
    for name in ("universe.csv", "factor_covariance.csv", "coefficients.csv"):
        tables = (pd.read_csv(folder / name) for folder in (tmp_path, EXAMPLES))
        pd.testing.assert_frame_equal(*tables, atol=2e-6)
    problem = rr.read_problem(EXAMPLES / "active_equity.toml")
    assert problem.uncertainty.covariance.exposures.shape == (500, 13)
    mandate = resolve(problem.constraints, problem.uncertainty.assets, 500)
    assert_allclose([mandate.benchmark.sum(), mandate.previous.sum()], 1)
    assert len(problem.constraints.groups) == 9
