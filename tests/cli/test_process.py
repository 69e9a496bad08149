"""The command as a real process: a terminal, Ctrl-C, pipes and an install without extras."""

import json
import os
import runpy
import select
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

import rrcone as rr
from tests.cli.inputs import EXAMPLES, regrets, simulate, weights_of

pty = pytest.importorskip("pty", reason="it needs a POSIX terminal", exc_type=ImportError)

RRCONE = [sys.executable, "-m", "rrcone"]
PATIENCE = 120
SHOW_CURSOR = b"\x1b[?25h"


@contextmanager
def on_terminal(line):
    """Start a command with a terminal for standard error. Yield it, and a reader of the screen."""
    ours, theirs = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "120", "NO_COLOR": "1"}
    with Path("out.txt").open("wb") as out:
        process = subprocess.Popen(
            [*RRCONE, *line.split()], stdout=out, stderr=theirs, env=environment, process_group=0
        )
    os.close(theirs)

    def read(until=None):
        seen = b""
        while until is None or until not in seen:
            assert select.select([ours], [], [], PATIENCE)[0], seen
            try:
                chunk = os.read(ours, 4096)
            except OSError:
                chunk = b""
            if not chunk:
                assert until is None, seen
                break
            seen += chunk
        return seen

    try:
        yield process, read
    finally:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
        os.close(ours)


def test_ctrl_c_gives_the_best_portfolio_so_far_with_valid_bounds():
    simulate([f"S{i}" for i in range(150)], rows=300).to_csv("many.csv")
    flags = "--max-weight 5% --tolerance 0 --covariance sample --json -o saved.json"
    with on_terminal(f"solve many.csv {flags}") as (process, read):
        assert b"Solving" in read(until=b", gap ")
        process.send_signal(signal.SIGINT)
        rest = read()
        assert process.wait(PATIENCE) == 0
    assert SHOW_CURSOR in rest and b"Traceback" not in rest
    found = json.loads(Path("out.txt").read_text())
    assert found["status"] == "time_limit"
    assert rr.verify(rr.load("saved.json")).upper == pytest.approx(found["upper"])
    weights = weights_of(found)
    assert weights.sum() == pytest.approx(1) and 0 <= weights.min() <= weights.max() <= 0.05
    # The signal may come before the first prior.
    cases = found["prior"] or [found["worst_case"]]
    rivals = np.array([list(entry["rival"].values()) for entry in cases])
    assert found["lower"] - 1e-9 <= regrets("many.csv", weights, rivals)[0] <= found["upper"]


@pytest.mark.slow
def test_ctrl_c_keeps_a_backtest_s_finished_windows():
    line = "backtest prices.csv --window 100 --hold 1 --workers 2 --json"
    with on_terminal(line) as (process, read):
        screen = read(until=b"/1204")
        while b" 0/1204" in screen:
            screen = read(until=b"/1204")
        os.killpg(process.pid, signal.SIGINT)  # as a terminal does: the workers get it too
        rest = read()
        assert process.wait(PATIENCE) == 0
    assert b"Traceback" not in rest
    found = json.loads(Path("out.txt").read_text())
    assert 0 < found["windows"] < 1204 and found["failures"] == []


@pytest.mark.slow
def test_a_closed_pipe_costs_no_file():
    reader, writer = os.pipe()
    os.close(reader)
    line = "solve problem.toml --tolerance 0.05 -o weights.csv --report page.html"
    done = subprocess.run(
        [*RRCONE, *line.split()], stdout=writer, stderr=subprocess.PIPE, timeout=PATIENCE
    )
    os.close(writer)
    assert b"Traceback" not in done.stderr and b"Error" not in done.stderr
    assert Path("weights.csv").read_text().count("\n") == 6
    assert Path("page.html").read_text(encoding="utf-8").rstrip().endswith("</html>")


def test_the_main_job_needs_no_extra_and_no_unicode():
    simulate(["Société", "日本", "C"]).to_csv("abc.csv")
    script = """if True:
        import sys
        extras = "mosek scs picos cvxopt cvxpy matplotlib jinja2 skfolio dask distributed"
        sys.modules.update(dict.fromkeys(extras.split()))
        from rrcone.cli import main
        lines = ("solve abc.csv", "solve abc.csv --solver scs", "export abc.csv -o a.ptf")
        print([main(line.split()) for line in (*lines, "solvers")])
    """
    done = subprocess.run(
        [sys.executable, "-c", script],
        capture_output=True,
        encoding="ascii",
        env=os.environ | {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"},
        timeout=PATIENCE,
    )
    assert done.stdout.endswith("[0, 1, 1, 0]\n"), done.stderr
    assert r"Soci\xe9t\xe9" in done.stdout
    assert "rrcone[scs]" in done.stderr and "rrcone[mosek]" in done.stderr


def test_the_example_on_real_prices(capsys, monkeypatch):
    pytest.importorskip("skfolio")
    monkeypatch.setattr(sys, "argv", ["sp500.py", "--json", "--no-compare", "--start", "2018"])
    with pytest.raises(SystemExit, match="0"):
        runpy.run_path(str(EXAMPLES / "sp500.py"), run_name="__main__")
    found = json.loads(capsys.readouterr().out)
    assert (len(found["weights"]), found["data"]["start"]) == (20, "2018-01-03")
    assert found["gap"] < 0.05
