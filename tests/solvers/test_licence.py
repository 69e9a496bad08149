"""A licence never makes things worse. A test double stands in for MOSEK's optimiser."""

import os
import subprocess
import sys
import time

import mosek
import numpy as np
import pytest

import rrcone as rr
from rrcone.solvers import licence
from tests.fusion_task import UNKNOWN, failing, optimiser_double

PAIR = rr.MaxReturn(), rr.Scenarios([[0.3, 0.0], [0.0, 0.1]], np.eye(2))


def ball(size):
    rng = np.random.default_rng(size)
    root = rng.normal(size=(size, size)) / np.sqrt(25 * size)
    covariance = root @ root.T + 0.01 * np.eye(size)
    return rr.Ellipsoid(rng.uniform(0.05, 0.15, size), 0.3 * root, covariance)


def tasks_of(*arguments, **options):
    tasks = []
    with optimiser_double(before=lambda task: tasks.append(task.getnumvar())):
        return rr.minimax_regret(*arguments, **options), len(tasks)


@pytest.mark.parametrize(
    ("objective", "size", "options"),
    [
        (rr.Utility(2), 5, {}),
        (rr.Sharpe(), 3, {}),
        (rr.MinVariance(0.0), 37, {"time_limit": 0}),
    ],
)
def test_a_licence_does_not_change_the_route_of_auto(objective, size, options):
    with failing(1008):
        without = rr.minimax_regret(objective, ball(size), **options)
    licence.forget()
    result, tasks = tasks_of(objective, ball(size), **options)
    assert (result.stats.method, result.notes) == (without.stats.method, without.notes)
    assert result.gap <= without.gap + result.tolerance
    assert tasks <= 15


@pytest.mark.parametrize(
    ("objective", "method"), [(rr.MaxReturn(0.04), "auto"), (rr.Utility(2), "exchange")]
)
def test_a_named_mosek_gets_the_programs_that_clarabel_gets(objective, method):
    expected = rr.minimax_regret(objective, ball(3), solver="clarabel", method=method)
    result, tasks = tasks_of(objective, ball(3), solver="mosek", method=method)
    assert result.gap <= expected.gap + 1e-4
    assert tasks <= len(expected.stats.calls) + 3


def test_nothing_is_asked_of_mosek_without_a_cone_program():
    assert tasks_of(rr.Utility(2), ball(5))[1] == 0
    with optimiser_double(before=pytest.fail):
        rr.max_regret([0.5, 0.5], *PAIR)


def test_no_token_is_kept():
    cached = []
    with optimiser_double(
        before=lambda t: cached.append(t.getintparam(mosek.iparam.cache_license))
    ):
        rr.minimax_regret(*PAIR, solver="mosek")
    assert cached == [0, 0]


def test_a_refusal_is_asked_about_again(monkeypatch):
    for code, wait in ((1016, 0), (1015, 61)):
        licence.forget()
        with failing(code):
            result = rr.minimax_regret(*PAIR)
        assert (result.stats.solver, result.notes) == ("clarabel", (result.stats.fallback,))
        later = time.monotonic() + wait
        monkeypatch.setattr(time, "monotonic", lambda later=later: later)
        assert tasks_of(*PAIR)[0].stats.solver == "mosek"


@pytest.mark.parametrize("fault", [failing(1016), failing(1051), optimiser_double(UNKNOWN)])
def test_auto_goes_on_with_clarabel_when_mosek_does_not_deliver(fault):
    assert tasks_of(*PAIR)[0].stats.solver == "mosek"
    with fault:
        result = rr.minimax_regret(*PAIR)
    assert (result.status, result.value) == ("optimal", pytest.approx(0.075))
    assert result.stats.solver == result.stats.sources["upper"] == "clarabel"


def test_no_licence_is_no_news_and_no_path_is_saved(tmp_path, monkeypatch):
    def refuse(_):
        raise mosek.Error(mosek.rescode(1008), "The default search path is ':/home/me/mosek.lic:'.")

    monkeypatch.setattr(mosek.Task, "optimize", refuse)
    result = rr.minimax_regret(*PAIR)
    result.save(tmp_path / "result.json")
    assert result.notes == ()
    assert "/home/me" not in (tmp_path / "result.json").read_text()


def test_the_host_can_still_set_its_licence_path(tmp_path):
    """This uses the real licence check, whose error names the path that it searched."""
    script = (
        "import rrcone as rr; from mosek.fusion import Model\n"
        "rr.crosscheck(rr.MaxReturn(), rr.Scenarios([[1, 0], [0, 1]], [[1, 0], [0, 1]]))\n"
        "rr.worst_case(rr.MaxReturn(), rr.Scenarios([[1, 0], [0, 1]], [[1, 0], [0, 1]]))\n"
        "Model.putlicensepath('hosts-own.lic'); model = Model(); model.variable(); model.solve()"
    )
    unlicensed = os.environ | {"MOSEKLM_LICENSE_FILE": str(tmp_path / "absent.lic")}
    unlicensed |= dict.fromkeys(("HOME", "USERPROFILE"), str(tmp_path))
    run = subprocess.run(
        [sys.executable, "-c", script], env=unlicensed, capture_output=True, text=True, check=False
    )
    assert "hosts-own.lic:" in run.stderr.replace(";", ":")
