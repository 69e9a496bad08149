from pathlib import Path

import pandas as pd
import pytest

import rrcone as rr
from tests.cli.inputs import returns_of


def test_frontier_prints_saves_and_draws_the_same_points(run):
    line = "frontier abc.csv --set scenarios --points 4 --risk-aversion 1"
    points = run(line, "--json", "-o", "table.csv", "--plot", "plot.png", "--save", "kept").json
    points, returns = points["points"], returns_of("abc.csv")
    means = rr.Scenarios.from_returns(returns, periods_per_year=12)
    assert points[0]["upper"] == pytest.approx(rr.minimax_regret(rr.Utility(1), means).upper)
    table = pd.read_csv("table.csv")
    for point, central in zip(points, table.central, strict=True):
        x = pd.Series(point["weights"]).to_numpy()
        assert central == pytest.approx(means.means.mean(axis=0) @ x - x @ means.covariances @ x)
    prices = (table.central.diff() / table.upper.diff())[1:].to_numpy()
    assert table.price[:-1].to_numpy() == pytest.approx(prices)
    assert run("verify kept/point-2.json --json").json["upper"] == pytest.approx(table.upper[1])
    assert run(
        "audit abc.csv --weights kept/point-2.csv --set scenarios --risk-aversion 1 --json"
    ).json["upper"] == pytest.approx(table.upper[1])
    assert Path("plot.png").read_bytes().startswith(b"\x89PNG")
    assert "1 minimax regret" in run(line).prose


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--points 1", "--points must be"),
        ("--save abc.csv", "Cannot make the folder"),
        ("-o abc.csv", "overwrite an input"),
    ],
)
def test_frontier_refuses_before_it_solves(run, flags, message):
    assert message in run(f"frontier abc.csv {flags}", status=2).err
