"""Constraints as flags, and whole problems as TOML."""

import re
from pathlib import Path

import numpy as np
import pytest

import rrcone as rr
from tests.cli.inputs import returns_of, weights_of

HELD = np.array([0.7, 0.3, 0.0])
# The highest mean is A's and the lowest C's, so each limit below binds.
GREEDY = "solve abc.csv --criterion nominal --objective max-return --no-compare --json"
CAUTIOUS = "solve abc.csv --objective min-variance --covariance sample --no-compare --json"


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("", [1, 0, 0]),
        ("--max-weight 40%", [0.4, 0.4, 0.2]),
        ("--min-weight 0.1", [0.8, 0.1, 0.1]),
        ("--budget 90%", [0.9, 0, 0]),
        ("--budget none --max-weight 0.5", [0.5, 0.5, 0.5]),
        ("--min-weight -inf --max-leverage 1.6", [1.3, 0, -0.3]),
        ("--group A,B<=60%", [0.6, 0, 0.4]),
        ("--group C>=0.25 --group 10%<=B<=20%", [0.65, 0.1, 0.25]),
        ("--previous held.csv --max-turnover 20%", [0.8, 0.2, 0]),
        ("--previous held.csv --costs 50%", HELD),
    ],
)
def test_each_flag_binds(run, flags, expected):
    assert returns_of("abc.csv").mean().is_monotonic_decreasing
    np.testing.assert_allclose(weights_of(run(f"{GREEDY} {flags}").json), expected, atol=1e-6)


def test_tracking_error(run):
    found = run(f"{CAUTIOUS} --criterion worst-case --benchmark held.csv --max-tracking-error 2%")
    active = weights_of(found.json) - HELD
    assert active @ (12 * returns_of("abc.csv").cov()) @ active == pytest.approx(0.02**2, rel=1e-5)


def test_a_saved_result_is_the_next_rebalancing_s_start(run):
    first = run("solve abc.csv --max-weight 40% --json --output first.json").json
    line = "solve abc.csv --criterion nominal --previous first.json --max-turnover 2%"
    second = run(line, "--json").json
    assert np.abs(weights_of(second) - weights_of(first)).sum() == pytest.approx(0.02, abs=1e-4)
    assert "Trade" in run(line).out


def test_the_published_example_as_a_problem_file(run):
    # Cornuéjols and Tütüncü, Optimization Methods in Finance, Example 20.1.
    Path("book.toml").write_text("""
        version = 1
        assets = ["A", "B", "Cash"]
        objective.kind = "max-return"
        constraints = { benchmark = [0.5, 0.5, 0], max_tracking_error = 0.1 }
        [uncertainty]
        kind = "scenarios"
        means = [[6, 4, 0], [5, 5, 0], [4, 6, 0]]
        covariance = [[0.1764, 0.09702, 0], [0.09702, 0.1089, 0], [0, 0, 0]]
    """)
    found = run("solve book.toml --json").json
    assert found["value"] == pytest.approx(0.662, abs=1e-3)
    np.testing.assert_allclose(weights_of(found), [0.5, 0.5, 0], atol=1e-5)
    assert set(found["data"].values()) == {None}


def test_flags_change_a_problem_file(run):
    outcome = run("solve problem.toml --max-weight 30% --risk-aversion 5 --json")
    found = outcome.json
    assert weights_of(found).max() == pytest.approx(0.3, abs=1e-6)
    assert found["weights"]["Property"] + found["weights"]["Gold"] <= 0.4 + 1e-8
    assert found["objective"]["risk_aversion"] == 5
    assert found["scenarios"] == ["growth", "recession", "inflation"]
    assert "Applied --risk-aversion, --max-weight on top of problem.toml" in outcome.err


@pytest.mark.parametrize(
    ("keys", "flags"),
    [
        ("confidence = 0.9", "--confidence 90%"),
        ('kind = "box", radius = 1', "--set box --radius 1"),
        (
            'kind = "polytope", periods = 3, shared_covariance = false',
            "--set polytope --periods 3 --uncertain-covariance",
        ),
    ],
)
def test_a_problem_file_and_flags_say_the_same(run, keys, flags):
    Path("same.toml").write_text(
        f'version = 1\nhistory.files = ["abc.csv"]\nuncertainty = {{ {keys} }}\n'
    )
    by_file, by_flags = (
        run("solve same.toml --json").json,
        run(f"solve abc.csv {flags} --json").json,
    )
    for key in ("weights", "upper", "uncertainty", "scenarios", "data"):
        assert by_file[key] == by_flags[key]


def test_wide_views_are_not_blamed_on_the_history(run):
    Path("views.toml").write_text("""
        version = 1
        history.files = ["abc.csv"]
        uncertainty = { kind = "scenarios", means = [[0.5, 0, 0], [0, 0.5, 0], [0, 0, 0.5]] }
    """)
    assert "longer history" not in run("solve views.toml").prose
    assert "longer history" in run("solve abc.csv").prose


def test_a_problem_file_gives_the_rival_its_own_mandate(run):
    text = Path("problem.toml").read_text() + '[rival_constraints]\nwithout = ["upper", "groups"]\n'
    Path("free.toml").write_text(text)
    file = rr.read_problem("free.toml")
    problem = file.objective, file.uncertainty, file.constraints
    expected = rr.minimax_regret(*problem, rival_constraints=file.rival_constraints).upper
    assert run("solve free.toml --json").json["upper"] == pytest.approx(expected, rel=1e-5)
    assert expected > 1.1 * rr.minimax_regret(*problem).upper


def test_name_limits_are_not_copied_to_the_rival(run):
    """The rival holds half of each, for 0.25 − 0.5·λ. One asset gives 0.25 − λ."""
    text = """
        version = 1
        assets = ["A", "B"]
        check_units = false
        objective.risk_aversion = 1
        uncertainty = { kind = "scenarios", means = [[0.25, 0.25]], covariance = [[1, 0], [0, 1]] }
        constraints = { max_assets = 1, min_position = 0.1, upper = 2 }
    """
    for rival, flags in (
        ('rival_constraints.without = ["upper"]', ""),
        ("", "--rival-constraints base"),
    ):
        Path("names.toml").write_text(text + rival)
        assert run(f"solve names.toml --json {flags}").json["upper"] == pytest.approx(0.5)
    Path("names.toml").write_text(text + "rival_constraints.max_assets = 1")
    error = run("solve names.toml", status=2).err
    assert "[rival_constraints]" in error and "--" not in error


def test_a_cap_on_risk_fails_in_the_terms_in_which_it_was_given(run):
    line = "solve abc.csv --objective max-return --criterion nominal --no-compare --json"
    error = " ".join(run(f"{line} --max-volatility 1%", status=2).err.split())
    assert "--max-volatility 1%" in error and "variance" not in error
    least = re.search(r"least reachable is ([\d.]+)%", error)[1]
    run(f"{line} --max-volatility {least}%")
    run(f"{line} --max-volatility {float(least) - 0.01}%", status=2)
    assert "--max-variance 0.0001" in " ".join(
        run(f"{line} --max-variance 1e-4", status=2).err.split()
    )
