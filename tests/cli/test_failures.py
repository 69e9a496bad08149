"""Exit statuses, and messages that name the cause and the flag."""

import re
import sys
from pathlib import Path

import pytest

import rrcone as rr
from rrcone import solvers
from tests.cli.inputs import simulate


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("solve absent.csv", "absent.csv: Cannot read"),
        ("solve abc.csv --max-weight 20%", "(--max-weight) sum to 0.6"),
        ("solve abc.csv --confidence 95", "--confidence must lie between 0 and 1"),
        ("solve abc.csv --risk-aversion -1", "--risk-aversion must be at least 0"),
        ("solve abc.csv --time-limit -1", "--time-limit must be at least 0"),
        ("solve abc.csv --target-return 5%", "it belongs to --objective min-variance"),
        ("solve abc.csv --objective min-variance --target-return 90%", "best reachable"),
        ("solve abc.csv --objective max-return --min-weight -inf", "set --max-leverage"),
        ("solve abc.csv --objective sharpe --risk-free 90% --criterion worst-case", "--risk-free"),
        ("solve abc.csv --objective min-variance --method splitting", "Use --method auto"),
        ("solve abc.csv --set box --uncertain-covariance", "Use --criterion worst-case"),
        ("solve abc.csv --set factor", "Add --factors FILE"),
        ("solve abc.csv --periods 3", "it belongs to --set scenarios or polytope"),
        ("solve abc.csv --radius 1 --confidence 0.9", "--radius sets the size"),
        ("solve abc.csv --samples 8", "--samples belongs to --method random or sobol"),
        ("solve abc.csv --criterion nominal --scaled", "it belongs to --criterion regret"),
        ("solve abc.csv --max-turnover 0.2", "Give --previous FILE"),
        ("solve abc.csv --benchmark held.csv", "without --max-tracking-error"),
        ("solve abc.csv --group A<0.2", "is not a limit"),
        ("solve abc.csv --group A>=60% --group B>=60%", "group 'A'; group 'B'"),
        ("solve abc.csv --assets A,Z", "There is no asset 'Z'"),
        ("solve abc.csv --kind returns", "Read as returns, A, B, C gain in every period"),
        ("solve problem.toml --confidence 0.9", "change them there"),
        ("solve problem.toml abc.csv", "Give a problem file alone"),
        ("audit prices.csv --weights held.csv", "held.csv holds 'A', 'B'"),
        ("export abc.csv -o model.lp", "must end in .ptf"),
        ("backtest problem.toml", "not a problem file"),
        ("backtest abc.csv --window 500", "Shorten the window"),
        ("backtest abc.csv --workers 0", "--workers must be"),
        ("backtest abc.csv --previous held.csv", "windows are solved apart"),
    ],
)
def test_bad_input_is_status_2_and_one_sentence_in_flags(run, line, words):
    outcome = run(line, "--json", status=2)
    error = outcome.err.splitlines()[-1]
    assert error.startswith("Error: ") and words in error
    assert not re.search(r"[a-z]_[a-z]|[a-z]=", error), "a Python name reached the command line"
    assert outcome.out == ""


@pytest.mark.parametrize(
    "line", ["solve", "solv abc.csv", "solve abc.csv --max-weight ten", "audit abc.csv"]
)
def test_bad_usage_is_status_2(run, line):
    assert "Usage" in run(line, status=2).err


def test_an_ambiguous_file_names_the_flag_that_settles_it(run):
    rows = [f"01/{month:02}/2020,{100 + month},{100 - month**2 / 10}" for month in range(1, 13)]
    Path("dates.csv").write_text("\n".join(["Date,A,B", *rows]))
    assert "--day-first" in run("inspect dates.csv", status=2).err
    assert run("inspect dates.csv --day-first --json").json["data"]["end"] == "2020-12-01"


def test_a_problem_file_s_error_keeps_its_keys(run):
    path = Path("problem.toml")
    path.write_text(path.read_text().replace("max_turnover", "max_turnovr"))
    error = run("solve problem.toml", status=2).err
    assert "'max_turnover'" in error and "--max-turnover" not in error


def test_an_asset_named_like_an_argument_keeps_its_name(run):
    simulate(["max_turnover", "risk_free", "method='arrp'"]).to_csv("odd.csv")
    error = run("solve odd.csv --assets Z", status=2).err
    assert "max_turnover, risk_free, method='arrp'" in error


def test_a_named_solver_without_a_licence_is_status_1(run):
    if solvers.choose("auto").name == "mosek":
        pytest.skip("MOSEK is licensed here")
    assert "MOSEK" in run("solve abc.csv --solver mosek", status=1).err


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (rr.SolverError("It stalled."), "It stalled."),
        (MemoryError(), "--assets"),
        (KeyboardInterrupt(), "Interrupted"),
        (ZeroDivisionError("oh"), "RRCONE_DEBUG=1"),
    ],
)
def test_other_failures_are_status_1_without_a_traceback(run, monkeypatch, error, words):
    def fail(*_, **__):
        raise error

    monkeypatch.delenv("RRCONE_DEBUG")
    monkeypatch.setattr(rr, "minimax_regret", fail)
    outcome = run("solve abc.csv --json", status=1)
    assert words in outcome.err and "Traceback" not in outcome.err and outcome.out == ""


@pytest.mark.parametrize(
    ("package", "line", "extra"),
    [
        ("matplotlib", "solve absent.csv --report page.html", "report"),
        ("jinja2", "audit absent.csv --weights held.csv --report page.html", "report"),
        ("matplotlib", "backtest absent.csv --plot plot.png", "report"),
        ("distributed", "backtest abc.csv --scheduler unused", "dask"),
    ],
)
def test_a_missing_extra_is_named_before_any_work(run, monkeypatch, package, line, extra):
    monkeypatch.setitem(sys.modules, package, None)
    assert f"pip install 'rrcone[{extra}]'" in run(line, status=1).err
