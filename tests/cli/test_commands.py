"""Every command but solve."""

import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import typer

import rrcone as rr
from rrcone.cli.app import app
from tests.cli.inputs import grid, regrets, returns_of, weights_of

COMMANDS = typer.main.get_command(app).commands


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_has_help_and_the_manual_has_its_flags(run, name):
    assert "--json" in re.sub(r"\x1b\[[\d;]*m", "", run(f"{name} --help").out)
    manual = (Path(__file__).parents[2] / "docs" / "command.md").read_text(encoding="utf-8")
    flags = [flag for p in COMMANDS[name].params for flag in p.opts if flag.startswith("--")]
    assert [flag for flag in flags if not re.search(rf"{flag}(?![\w-])", manual)] == []


def test_the_version(run):
    assert run("--version").out == f"rrcone {rr.__version__}\n"


def test_audit_brackets_the_regret_of_the_held_weights(run):
    line = "audit abc.csv --weights held.csv --covariance sample"
    found = run(line, "--json").json
    exact = regrets("abc.csv", [0.7, 0.3, 0.0], grid(200))[0]
    assert found["weights"] == {"A": 0.7, "B": 0.3, "C": 0.0}
    assert found["lower"] - 1e-4 <= exact <= found["upper"] + 1e-12
    least = regrets("abc.csv", grid(40), grid(40)).min()
    assert found["least_regret"]["value"] == pytest.approx(least, rel=0.03)
    prose = run(line).prose
    assert "The least possible is" in prose and "hurts most" in prose


def test_audit_judges_drifted_weights_as_they_are(run):
    Path("drifted.csv").write_text("A,60%\nB,30%\n")
    outcome = run("audit abc.csv --weights drifted.csv --max-weight 50% --json")
    assert weights_of(outcome.json).tolist() == [0.6, 0.3, 0.0]
    assert "sum to 90.0%" in outcome.err
    assert "budget" in outcome.json["comparison"]["held"]["breaks"]


def test_inspect_shows_what_was_read_and_dropped(run):
    prices = pd.read_csv("abc.csv", index_col=0)
    prices.iloc[:5, 2] = np.nan
    prices.to_csv("late.csv")
    found, returns = run("inspect late.csv --json").json, returns_of("abc.csv").iloc[5:]
    assert found["data"]["observations"] == 115
    assert found["assets"]["B"]["mean"] == pytest.approx(12 * returns["B"].mean())
    assert found["assets"]["B"]["volatility"] == pytest.approx(12**0.5 * returns["B"].std())
    assert "Dropped 5 rows" in run("inspect late.csv").prose
    chosen = run("inspect abc.csv --assets C,A --start 2012 --end 2013-06 --json").json
    assert (list(chosen["assets"]), chosen["data"]["end"]) == (["C", "A"], "2013-06-30")


def test_inspect_states_a_problem_file(run):
    assert "group 'real assets' at most 40%" in run("inspect problem.toml").prose
    gold = run("inspect problem.toml --json").json["assets"]["Gold"]
    assert gold == pytest.approx({"mean": 0.05, "volatility": 0.15})


@pytest.mark.parametrize("claim", ["upper", "lower", "weights"])
def test_verify_names_the_claim_that_was_changed(run, claim):
    solved = run("solve abc.csv --no-compare --json --output saved.json").json
    proved = run("verify saved.json --json").json
    assert proved["verified"] and proved["upper"] == pytest.approx(solved["upper"])
    saved = json.loads(Path("saved.json").read_text())
    changes = {"upper": 0.9 * saved["upper"], "lower": 1.1 * saved["upper"], "weights": [2, -1, 0]}
    Path("saved.json").write_text(json.dumps(saved | {claim: changes[claim]}))
    outcome = run("verify saved.json --json", status=1)
    assert outcome.json["verified"] is False
    assert claim in outcome.json["error"] and "not verified" in outcome.err


def test_verify_refuses_a_damaged_or_foreign_file(run):
    run("solve abc.csv --no-compare --output saved.json")
    Path("cut.json").write_bytes(Path("saved.json").read_bytes()[:500])
    assert "truncated" in run("verify cut.json", status=2).err
    assert "not an rrcone result" in run("verify abc.csv", status=2).err


def test_crosscheck_compares_the_routes(run):
    found = run("crosscheck abc.csv --json").json
    routes = {route["name"]: route for route in found["routes"]}
    assert found["agree"] and {"clarabel", "scs", "splitting", "mirror"} <= routes.keys()
    assert "mosek" in routes.keys() | found["omitted"].keys()
    assert routes["mirror"]["upper"] == pytest.approx(routes["clarabel"]["upper"], rel=1e-3)
    prose = run("crosscheck problem.toml").prose
    assert "routes agree" in prose and "Left out splitting" in prose


def test_crosscheck_fails_when_a_route_is_wrong(run, monkeypatch):
    honest = rr.mirror.minimax_regret

    def wrong(*problem, **options):
        return replace(found := honest(*problem, **options), value=2 * found.value)

    monkeypatch.setattr(rr.mirror, "minimax_regret", wrong)
    outcome = run("crosscheck problem.toml", status=1)
    assert "by mirror" in outcome.err and "agree" not in outcome.out


def test_an_exported_task_has_the_optimum_of_the_solve(run):
    mosek = pytest.importorskip("mosek")
    from tests.fusion_task import solve_task

    flags = "abc.csv --max-weight 60% --json"
    expected = run(f"solve {flags} --solver clarabel --no-compare").json["upper"]
    paths = run(f"export {flags} -o model.ptf -o model.task -o model.cbf").json["files"]
    assert "gamma" in Path("model.ptf").read_text() and "PSD" in Path("model.cbf").read_text()
    run(f"export {flags} -o light.cbf --method separable")
    assert "PSD" not in Path("light.cbf").read_text()
    assert paths == ["model.ptf", "model.task", "model.cbf"]
    with mosek.Task() as task:
        task.readdata("model.task")
        assert solve_task(task).optimum == pytest.approx(expected, rel=1e-3)


def test_backtest_prints_saves_and_draws_one_table(run):
    line = "backtest abc.csv --window 60 --hold 1 --end 2015-07 --set scenarios --workers 1"
    found = run(line, "--json", "-o", "table.csv", "--plot", "plot.png").json
    assert (found["windows"], found["failures"]) == (6, [])
    # Equal weights that are restored every period earn the average return.
    earned = returns_of("abc.csv").iloc[60:66].mean(axis=1)
    assert found["table"]["equal_weight"]["return"] == pytest.approx(12 * earned.mean())
    saved = pd.read_csv("table.csv", index_col="strategy")
    assert saved.loc["minimax regret"].to_dict() == pytest.approx(found["table"]["minimax_regret"])
    assert Path("plot.png").read_bytes().startswith(b"\x89PNG")
    assert "from 2015-02-28 to 2015-07-31" in run(line).prose


def test_backtest_passes_on_its_flags(run):
    flags = "--hold 30 --risk-aversion 5 --max-weight 50% --costs 0.2% --radius 1"
    found = run(f"backtest abc.csv {flags} --workers 1 --json").json["table"]["minimax_regret"]
    expected = rr.backtest(
        returns_of("abc.csv"),
        periods_per_year=12,
        hold=30,
        risk_aversion=5,
        constraints=rr.Constraints(upper=0.5),
        costs=0.002,
        uncertainty=lambda past, **year: rr.Ellipsoid.from_returns(past, radius=1, **year),
        workers=1,
    )
    assert found == pytest.approx(expected.table.loc["minimax regret"].to_dict(), rel=1e-3)


def test_backtest_on_a_dask_cluster(run, folder):
    distributed = pytest.importorskip("distributed")
    line = "backtest abc.csv --hold 30 --set scenarios --json"
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=folder,
    ) as cluster:
        remote = run(line, "--scheduler", cluster.scheduler_address).json
        assert cluster.scheduler.n_tasks >= 2
    assert remote["table"] == run(line, "--workers", 1).json["table"]


def test_solvers_says_what_auto_takes(run):
    found = run("solvers --json").json
    usable = {solver["name"]: solver["usable"] for solver in found["solvers"]}
    assert usable["clarabel"] and found["auto"] == ("mosek" if usable["mosek"] else "clarabel")
    assert f"to {found['auto']}" in run("solvers").prose


def test_backtest_trades_in_sequence_from_another_centre(run):
    flags = "--hold 20 --set scenarios --mean grand --sequential --max-turnover 5% --costs 0.2%"
    found = run(f"backtest abc.csv {flags} --regrets regrets.csv --json").json
    expected = rr.backtest(
        returns_of("abc.csv"),
        periods_per_year=12,
        hold=20,
        uncertainty=rr.Scenarios.from_returns,
        mean="grand",
        sequential=True,
        max_turnover=0.05,
        costs=0.002,
    )
    worst = expected.summary.worst_regret["minimax regret"]
    assert found["regrets"]["minimax_regret"]["worst_regret"] == pytest.approx(worst)
    assert pd.read_csv("regrets.csv")["minimax regret"].max() == pytest.approx(worst)
