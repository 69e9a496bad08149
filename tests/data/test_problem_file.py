import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rrcone.data import read_problem
from rrcone.errors import InputError
from rrcone.problem.mandate import resolve
from rrcone.problem.objectives import MaxReturn, MinVariance, Sharpe, Utility
from rrcone.problem.sets import Box, Ellipsoid, FactorSet, Polytope, Scenarios

ROOT = Path(__file__).parents[2]
TOP = 'version = 1\nassets = ["A", "BRK.B"]\n'
Q = [[0.04, 0.01], [0.01, 0.09]]
SET = f'[uncertainty]\nkind = "scenarios"\nmeans = [[0.1, 0.2], [0.3, 0]]\ncovariance = {Q}\n'


@pytest.fixture
def read(save):
    return lambda text: read_problem(save(text, "problem.toml"))


@pytest.fixture
def returns(save):
    dates = pd.date_range("2010-01-31", periods=40, freq="ME")
    draws = np.random.default_rng(0).normal(0.005, 0.04, (40, 3))
    table = pd.DataFrame(draws, dates, ["A", "BRK.B", "Market"])
    save(table.to_csv(), "in/returns.csv")
    return table


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_example_as_windows_saves_it(read, encoding):
    text = (ROOT / "examples" / "problem.toml").read_text().replace("\n", "\r\n")
    problem = read(text.encode(encoding))
    assert (problem.criterion, problem.uncertainty.means.shape) == ("regret", (3, 5))
    assert problem.constraints.upper["Gold"] == 0.25


def test_the_manual_s_files_are_valid(read, save, returns):
    save(returns.rename(columns={"A": "AAPL", "Market": "XOM"}).to_csv(), "prices.csv")
    save("asset,weight\nAAPL,1\n", "held.csv")
    page = (ROOT / "docs" / "problem-files.md").read_text(encoding="utf-8")
    blocks = re.findall(r"```toml\n(.*?)```", page, re.S)
    assert [type(read(block).uncertainty) for block in blocks] == [Ellipsoid, Scenarios]


@pytest.mark.parametrize(
    ("text", "objective"),
    [
        ("", Utility(2)),
        ("risk_aversion = 0", Utility(0)),
        ('kind = "min-variance"\ntarget_return = 0.1', MinVariance(0.1)),
        ('kind = "max_return"\nmax_variance = "none"', MaxReturn()),
        ('kind = "Sharpe"\nrisk_free = 0.02', Sharpe(0.02)),
    ],
)
def test_objectives(read, text, objective):
    assert read(f"{TOP}{SET}[objective]\n{text}").objective == objective


def test_settings(read, save):
    save("BRK.B,100%\n", "rival.csv")
    extra = 'adversary = "fortuitous"\nscaled = true\nrivals = [{ A = 1 }, "rival.csv"]\n'
    problem = read(TOP + extra + SET)
    assert (problem.criterion, problem.adversary, problem.scaled) == (None, "fortuitous", True)
    assert [file.name for file in problem.files] == ["rival.csv"]
    assert problem.rivals == ({"A": 1, "BRK.B": 0}, {"A": 0, "BRK.B": 1})


def test_matrices_from_files_are_aligned_by_name(read, save):
    save("scenario,A,B\nup,0.1,0.2\ndown,0.3,0\n", "means.csv")
    save(";B;A\nB;0,09;0,01\nA;0,01;0,04\n", "q.csv")
    save("B,A\n0.18,0.02\n0.02,0.08\n", "twice.csv")
    text = 'kind = "polytope"\nmeans = "means.csv"\ncovariances = ["q.csv", "twice.csv"]'
    found = read(f"version = 1\n[uncertainty]\n{text}").uncertainty
    assert (type(found), found.assets) == (Polytope, ("A", "B"))
    assert_array_equal(found.means, [[0.1, 0.2], [0.3, 0]])
    assert_array_equal(found.covariances, [Q, 2 * np.array(Q)])


@pytest.mark.parametrize(
    ("text", "factor"),
    [
        ("factor = [[1], [2]]", [[1], [2]]),
        ('factor = { "BRK.B" = [3, 4], A = [1, 2] }', [[1, 2], [3, 4]]),
        ('factor = "m.csv"', [[1], [2]]),
        ("radii = { A = 1, BRK.B = 2 }", [[1, 0], [0, 2]]),
    ],
)
def test_ellipsoid(read, save, text, factor):
    save(",u\nBRK.B,2\nA,1\n", "m.csv")
    parts = f"center = {{ BRK.B = 0.2, A = 0.1 }}\ncovariance = {Q}\n{text}"
    found = read(f"{TOP}[uncertainty]\n{parts}").uncertainty
    assert_array_equal(found.center, [0.1, 0.2])
    assert_array_equal(found.factor, factor)


def test_box(read):
    found = read("""version = 1
        [uncertainty]
        kind = "box"
        lower = { A = 0, B = 0.1 }
        upper = { B = 0.3, A = 0.2 }
        covariance_lower = { B = [0.09, 0], A = [0, 0.04] }
        covariance_upper = { A = { A = 0.05, B = 0.01 }, B = { B = 0.1, A = 0.01 } }
    """).uncertainty
    assert_array_equal(found.upper, [0.2, 0.3])
    assert_array_equal(found.covariance_lower, [[0.04, 0], [0, 0.09]])
    assert_array_equal(found.covariance_upper, [[0.05, 0.01], [0.01, 0.1]])


@pytest.mark.parametrize("loadings", ["{ x = [1, 2], y = [3, 4] }", "[[1, 2], [3, 4]]"])
def test_factor_set(read, loadings):
    found = read(f"""{TOP}[uncertainty]
        kind = "factor"
        lower = [0, 0]
        upper = [0.1, 0.2]
        loadings = {loadings}
        factor_covariance = {Q}
        residual_variances = [0.01, 0.02]
        loading_radii = [0.1, 0.1]
        loading_metric = [[1, 0], [0, 1]]
    """).uncertainty
    assert_array_equal(found.loadings, [[1, 2], [3, 4]])
    assert_array_equal(found.factor_covariance, Q)


HISTORY = "[history]\nfiles = 'in\\returns.csv'\nstart = 2011-01-01\n"


@pytest.mark.parametrize(
    ("text", "kind", "options", "field"),
    [
        ("", Ellipsoid, {}, "factor"),
        ('radius = 1\nshape = "diagonal"', Ellipsoid, {"radius": 1, "shape": "diagonal"}, "factor"),
        ('kind = "box"\nconfidence = 0.5', Box, {"confidence": 0.5}, "upper"),
        ('kind = "scenarios"\nperiods = 2', Scenarios, {"periods": 2}, "means"),
    ],
)
def test_estimated_sets_are_annual(read, returns, text, kind, options, field):
    problem = read(f"{TOP}{HISTORY}[uncertainty]\n{text}")
    expected = kind.from_returns(returns.iloc[12:, :2], periods_per_year=12, **options)
    assert_allclose(getattr(problem.uncertainty, field), getattr(expected, field))
    assert problem.history.observations == 28
    assert [file.name for file in problem.files] == ["returns.csv"]


def test_estimated_factor_set(read, returns):
    factors = '[factors]\nfiles = ["in/returns.csv"]\nassets = ["Market"]\n'
    found = read(f'{TOP}{HISTORY}{factors}[uncertainty]\nkind = "factor"').uncertainty
    slopes = np.polyfit(returns["Market"][12:], returns.iloc[12:, :2], 1)[0]
    assert isinstance(found, FactorSet)
    assert_allclose(found.loadings, [slopes])


def test_own_means_with_an_estimated_covariance(read, returns):
    found = read(TOP + HISTORY + SET.replace(str(Q), '"sample"')).uncertainty
    assert_allclose(found.covariances, 12 * returns.iloc[12:, :2].cov())


def test_every_constraint(read):
    problem = read(f"""{TOP}{SET}[constraints]
        budget = 0.9
        lower = {{ default = -0.1, A = "none" }}
        upper = {{ BRK.B = 0.7 }}
        previous = {{ A = 1 }}
        benchmark = [0.5, 0.5]
        costs = {{ A = 0.01 }}
        max_turnover = 0.4
        max_leverage = 1.5
        max_tracking_error = 0.1
        groups = [{{ name = "g", assets = ["A"], lower = 0.2 }}]
        linear = [
            {{ coefficients = {{ A = 2 }}, lower = 0.1, upper = 1.8 }},
            {{ coefficients = [1, -1], equals = 0 }},
        ]
    """)
    found = resolve(problem.constraints, problem.uncertainty.assets, 2)
    assert_array_equal([found.lower, found.upper], [[-np.inf, -0.1], [np.inf, 0.7]])
    assert_array_equal([found.previous, found.benchmark], [[1, 0], [0.5, 0.5]])
    assert_array_equal(found.costs, [0.01, 0])
    assert (found.max_turnover, found.max_leverage, found.max_tracking_error) == (0.4, 1.5, 0.1)
    assert_array_equal(found.rows, [[1, 1], [1, 0], [1, -1], [-2, 0], [2, 0]])
    assert_array_equal(found.row_lower[:3], [0.9, 0.2, 0])
    assert_array_equal(found.row_upper, [0.9, np.inf, 0, -0.1, 1.8])


def test_no_limit(read):
    given = read(f'{TOP}{SET}[constraints]\nbudget = "none"\nlower = -inf').constraints
    assert (given.budget, given.lower) == (None, None)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SET, "version = 1"),
        ("version = 2\nnovelty = 1", "version 2.*Upgrade"),
        ("version = true", "must be a whole number"),
        (TOP, r"\[history\]"),
        (TOP + "critrion = 1", "Unknown key critrion. Did you mean 'criterion'"),
        (TOP + 'criterion = "regrets"', "Did you mean 'regret'"),
        (TOP + 'scaled = "yes"\n' + SET, "scaled must be true or false"),
        (TOP + "a = “b”", "line 3.*straight quotes"),
        (TOP + "[objective]\nrisk_free = 0", 'belongs to kind = "sharpe"'),
        (TOP + "[objective]\nscaled = true", "belongs at the top"),
        (TOP + SET + "confidence = 0.9", 'belongs to kind = "ellipsoid"'),
        (TOP + SET + "periods = 3", "for an estimated set"),
        (TOP + SET.replace("0.3, 0", "0.3"), r"uncertainty.means\[2\] has 1 entries"),
        (TOP + SET.replace("0.3", '"x"'), r"means\[2\]\[1\] must be a number"),
        ("version = 1\n" + SET, "need an order"),
        (TOP + SET + "[constraints]\nuper = 1", "constraints.uper. Did you mean 'upper'"),
        (TOP + SET + "[constraints]\nupper = nan", "must be a number"),
        (TOP + SET + '[constraints]\nupper = "10%"', "must be a number"),
        (TOP + SET + "[constraints]\nupper = { BRKB = 1 }", "Did you mean 'BRK.B'"),
        (TOP + SET + '[[constraints.groups]]\nasset = ["A"]', r"groups\[1\].asset. Did you"),
        (TOP + SET + "[[constraints.linear]]\ncoefficients = [1, 1]", "limits nothing"),
        (TOP + '[history]\nfiles = ["absent.csv"]', "absent.csv: Cannot read"),
        (TOP + '[history]\nfiles = ["x"]\nunit = "bp"', "history.unit is 'fraction' or"),
    ],
)
def test_faults(read, text, message):
    with pytest.raises(InputError, match=rf"problem\.toml: .*{message}"):
        read(text)
