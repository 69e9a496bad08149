"""The hand-written Fusion model in ``examples/`` against the library's."""

import runpy
from pathlib import Path

import numpy as np
import pytest

import rrcone as rr
from tests.methods.splitting import problems

pytest.importorskip("mosek")
from tests.fusion_task import optimiser_double, solve_task

PATH = Path(__file__).parents[3] / "examples" / "fusion_arrp.py"


def test_its_task_has_the_value_of_the_librarys():
    within, rng = problems.market(5, 3, seed=1, radius=0.1), np.random.default_rng(0)
    rows = np.vstack([np.ones(5), rng.standard_normal(5)])
    sides, bounds = rows.mean(axis=1), np.r_[np.zeros(5), np.full(5, 0.4)]
    data = within.center, within.factor, within.covariance, 3.0, rows, sides
    with runpy.run_path(PATH)["arrp"](*data, np.vstack([-np.eye(5), np.eye(5)]), bounds) as model:
        solution = solve_task(model)
    limits = rr.Constraints(upper=0.4, equalities=(rows[1:], sides[1:]))
    result = rr.minimax_regret(rr.Utility(3.0), within, limits, method="arrp")
    assert solution.optimum == pytest.approx(result.upper, rel=1e-6)
    assert solution.values["x"] == pytest.approx(result.weights, abs=1e-4)


def test_the_script_prints_that_value_without_the_library(capsys):
    with optimiser_double():
        names = runpy.run_path(PATH, run_name="__main__")
    within = rr.Ellipsoid(names["MEAN"], names["FACTOR"], names["COVARIANCE"])
    result = rr.minimax_regret(rr.Utility(2.0), within, rr.Constraints(upper=0.5), method="arrp")
    assert float(capsys.readouterr().out.split()[-1]) == pytest.approx(result.upper, rel=1e-6)
    assert "rrcone" not in PATH.read_text(encoding="utf-8")
