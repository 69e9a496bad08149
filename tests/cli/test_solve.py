import re
from pathlib import Path

import numpy as np
import pytest

import rrcone as rr
from tests.cli.inputs import grid, regrets, returns_of, simulate, weights_of

OBJECTIVES = {
    "utility --risk-aversion 3": rr.Utility(3.0),
    "min-variance --target-return 9%": rr.MinVariance(0.09),
    "max-return --max-volatility 12%": rr.MaxReturn(0.12**2),
    "sharpe --risk-free 0.01": rr.Sharpe(0.01),
}
SETS = {
    "ellipsoid --radius 1 --shape diagonal": (rr.Ellipsoid, {"radius": 1, "shape": "diagonal"}),
    "box --confidence 20%": (rr.Box, {"confidence": 0.2}),
    "scenarios --periods 2": (rr.Scenarios, {"periods": 2}),
    "polytope --periods 2 --covariance sample": (
        rr.Polytope,
        {"periods": 2, "covariance": "sample"},
    ),
}


def assert_same(document, result):
    assert document["criterion"] == result.criterion
    assert document["value"] == pytest.approx(result.value, rel=2e-3, abs=1e-9)
    np.testing.assert_allclose(weights_of(document), result.weights, atol=2e-3)


def test_the_answer_is_the_minimax_of_a_grid(run):
    found = run("solve abc.csv --covariance sample --json").json
    best = regrets("abc.csv", grid(40), grid(40)).min()
    assert found["lower"] <= best * 1.001 and best <= found["upper"] * 1.03
    assert regrets("abc.csv", weights_of(found), grid(200))[0] <= found["upper"] + 1e-12
    for baseline in found["comparison"].values():
        regret = regrets("abc.csv", weights_of(baseline), grid(200))[0]
        assert baseline["regret"]["lower"] - 1e-4 <= regret <= baseline["regret"]["upper"] + 1e-12


def test_the_json_contract(run):
    outcome = run("solve prices.csv --json")
    found = outcome.json
    assert list(found["weights"]) == list(returns_of("prices.csv").columns)
    assert sum(found["weights"].values()) == pytest.approx(1, abs=1e-8)
    assert found["lower"] <= found["value"] <= found["upper"]
    assert (found["status"], found["criterion"]) == ("optimal", "minimax_regret")
    assert found["objective"] == {"kind": "utility", "risk_aversion": 2.0}
    expected = {"observations": 1304, "periods_per_year": 252, "start": "2020-01-02"}
    assert found["data"].items() >= (expected | {"end": "2024-12-31"}).items()
    assert list(found["comparison"]) == ["minimax_regret", "classical", "equal_weight"]
    assert sum(entry["probability"] for entry in found["prior"]) == pytest.approx(1)
    assert found["worst_case"]["regret"] == pytest.approx(found["value"])
    assert outcome.err == "".join(f"Note: {note}\n" for note in found["notes"])
    manual = (Path(__file__).parents[2] / "docs" / "command.md").read_text(encoding="utf-8")
    assert [key for key in found if f"`{key}`" not in manual] == []


def test_a_person_gets_weights_bounds_meaning_and_scenario(run):
    found, outcome = run("solve prices.csv --json").json, run("solve prices.csv")
    for name, weight in found["weights"].items():
        assert re.search(rf"^{name} +{weight:.2%}$", outcome.out, re.MULTILINE)
    low, high = re.search(r"Maximum regret: (\S+)% to (\S+)% a year", outcome.out).groups()
    assert 0 <= 100 * found["lower"] - float(low) < 0.01
    assert 0 <= float(high) - 100 * found["upper"] < 0.01
    for words in ("Classical", "Equal weight", "not an expected loss", "5.0 years", "hurts most"):
        assert words in outcome.prose
    assert "\x1b" not in outcome.out + outcome.err
    assert "Note" not in outcome.out


@pytest.mark.parametrize("criterion", ["regret", "worst-case"])
@pytest.mark.parametrize("within", SETS, ids=lambda flags: flags.split()[0])
@pytest.mark.parametrize("objective", OBJECTIVES, ids=lambda flags: flags.split()[0])
def test_every_model_is_the_one_that_python_solves(run, objective, within, criterion):
    flags = f"--objective {objective} --set {within} --criterion {criterion}"
    kind, options = SETS[within]
    # Only regret over an ellipsoid searches, and the last of its gap takes most of its time.
    tolerance = 0.02 if (kind, criterion) == (rr.Ellipsoid, "regret") else 0.001
    run(f"solve abc.csv {flags} --tolerance {tolerance} --no-compare --output saved.json")
    uncertainty = kind.from_returns(returns_of("abc.csv"), periods_per_year=12, **options)
    solve = rr.minimax_regret if criterion == "regret" else rr.worst_case
    expected = solve(OBJECTIVES[objective], uncertainty, tolerance=tolerance)
    saved = rr.load("saved.json")
    assert saved.value == pytest.approx(expected.value, rel=2e-3, abs=1e-9)
    np.testing.assert_allclose(saved.weights, expected.weights, atol=2e-3)
    assert "Verified" in run("verify saved.json").out


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_classical_portfolio(run, objective):
    line = f"solve abc.csv --criterion nominal --covariance sample --objective {objective}"
    returns = returns_of("abc.csv")
    expected = rr.nominal(OBJECTIVES[objective], 12 * returns.mean(), 12 * returns.cov())
    assert_same(run(line, "--json", "--no-compare").json, expected)


def test_factor_sets_and_uncertain_covariances(run):
    simulate("FG", seed=1).to_csv("factors.csv")
    returns, factors = returns_of("abc.csv"), returns_of("factors.csv")
    for flags, within in {
        "factor --factors factors.csv": rr.FactorSet.from_returns(
            returns, factors, periods_per_year=12
        ),
        "box --uncertain-covariance": rr.Box.from_returns(
            returns, periods_per_year=12, uncertain_covariance=True
        ),
        "scenarios --uncertain-covariance": rr.Scenarios.from_returns(
            returns, periods_per_year=12, shared_covariance=False
        ),
        "ellipsoid --bootstrap --resamples 200 --seed 3": rr.Ellipsoid.from_returns(
            returns, periods_per_year=12, method="bootstrap", resamples=200, seed=3
        ),
    }.items():
        found = run(f"solve abc.csv --criterion worst-case --json --set {flags}").json
        assert_same(found, rr.worst_case(rr.Utility(2.0), within))


def test_the_standards_of_regret(run):
    within = rr.Scenarios.from_returns(returns_of("abc.csv"), periods_per_year=12, periods=2)
    line, utility = "solve abc.csv --set scenarios --periods 2 --json", rr.Utility(2.0)
    assert_same(run(line, "--scaled").json, rr.minimax_regret(utility, within, scaled=True))
    expected = rr.minimax_regret(utility, within, rivals=[[0.7, 0.3, 0.0]])
    assert_same(run(line, "--rivals", "held.csv").json, expected)
    line += " --objective min-variance --target-return 16% --adversary"
    values = []
    for adversary in ("omniscient", "fortuitous"):
        expected = rr.minimax_regret(rr.MinVariance(0.16), within, adversary=adversary)
        assert_same(run(line, adversary).json, expected)
        values.append(expected.value)
    assert values[0] > values[1] + 1e-5


@pytest.mark.parametrize(
    ("flags", "method"),
    [
        ("--solver clarabel", "arrp"),
        ("--solver scs", "arrp"),
        ("--method exchange", "exchange"),
        ("--method sobol --samples 16", "sobol"),
    ],
)
def test_the_route_is_the_one_asked_for(run, flags, method):
    found = run(f"solve abc.csv --json --no-compare {flags}").json
    assert found["stats"]["method"] == method
    if flags.startswith("--solver"):
        assert found["stats"]["solver"] == flags.split()[1]


def test_a_time_limit_leaves_valid_bounds(run):
    line = "solve abc.csv --covariance sample --time-limit 0"
    found = run(line, "--json").json
    assert found["status"] == "time_limit"
    assert found["lower"] <= regrets("abc.csv", grid(40), grid(40)).min()
    assert regrets("abc.csv", weights_of(found), grid(200))[0] <= found["upper"]
    assert "Stopped early" in run(line).prose


def test_no_regret_has_no_worst_scenario(run):
    prose = run("solve abc.csv --radius 0").prose
    assert "it has no regret" in prose and "hurts most" not in prose


def test_it_is_said_when_regret_picks_the_classical_portfolio(run):
    # With equality constraints alone, the two coincide.
    assert "the classical portfolio too" in run("solve abc.csv --min-weight -inf").prose
    assert "the classical portfolio too" not in run("solve prices.csv").prose


def test_likely_mistakes_get_a_warning(run):
    assert "write 10%" in run("solve abc.csv --max-weight 10 --json").json["warnings"][0]
    assert "Warning: There are only 11 returns" in run("solve abc.csv --end 2010").err
    assert "(--bootstrap) corrects" in run("solve abc.csv --end 2011").err
    assert "Warning" not in run("solve abc.csv --end 2012 --bootstrap --resamples 200").err
    assert run("solve abc.csv --max-weight 50% --json").json["warnings"] == []


@pytest.mark.parametrize(
    ("names", "assets", "observations"),
    [
        ("pypfopt_stock_prices.csv", 20, 895),
        ("european_stoxx_returns.csv", 20, 228),
        ("european_bitcoin_fr.csv", 1, 2556),
        ("yahoo_AAPL.csv yahoo_DAX.csv", 2, 1215),
    ],
)
def test_real_downloads(run, shared, names, assets, observations):
    paths = [shared / "data" / "wild" / name for name in names.split()]
    found = run("solve --json --no-compare", *paths).json
    assert (len(found["weights"]), found["data"]["observations"]) == (assets, observations)
    assert found["lower"] <= found["value"] <= found["upper"] <= 1.05 * found["lower"] + 1e-12
