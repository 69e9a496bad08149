"""The mirror's errors, and what it leaves alone."""

import subprocess
import sys

import cvxopt
import mosek
import numpy as np
import picos
import pytest

import rrcone as rr
from rrcone import mirror
from tests.fusion_task import failing, skip_without_licence

I2 = np.eye(2)
JOINT = ([[6, 6], [4, 1]], [I2, np.diag([9, 1])])
BALL = rr.Ellipsoid([0.1, 0.2], 0.1 * I2, I2)
WIDE = rr.Ellipsoid(np.ones(60), np.eye(60), np.eye(60))


@pytest.mark.parametrize(
    ("error", "words", "arguments", "options"),
    [
        (rr.InfeasibleError, "infeasible", (rr.MinVariance(9), rr.Scenarios(I2, I2)), {}),
        (
            rr.UnboundedError,
            "unbounded",
            (rr.MaxReturn(), rr.Scenarios(I2, I2), rr.Constraints(lower=None)),
            {},
        ),
        (rr.UnsupportedError, "edge", (rr.MinVariance(3), rr.Polytope(*JOINT)), {}),
        (rr.UnsupportedError, "one covariance", (rr.Sharpe(), rr.Scenarios(*JOINT)), {}),
        (rr.UnsupportedError, "no mirror", (rr.Sharpe(), BALL), {}),
        (rr.UnsupportedError, "too large", (rr.Utility(1), WIDE), {}),
        (
            rr.UnsupportedError,
            "too large",
            (rr.Utility(1), rr.Box([0] * 9, [1] * 9, np.eye(9))),
            {},
        ),
        (rr.InputError, "positive", (rr.Utility(1), BALL), {"scaled": True}),
        (
            rr.InputError,
            "positive",
            (rr.MaxReturn(), rr.Polytope([[1, -2], [-2, 1]], I2)),
            {"scaled": True},
        ),
        (rr.InputError, "adversary", (rr.Utility(1), BALL), {"adversary": "lucky"}),
        (rr.InputError, "solver", (rr.Utility(1), BALL), {"solver": "clarabel"}),
        (rr.InputError, "objective", (BALL, rr.Utility(1)), {}),
    ],
)
def test_refusals(error, words, arguments, options):
    with pytest.raises(error, match=words):
        mirror.minimax_regret(*arguments, **options)


def test_sharpe_refusals():
    with pytest.raises(rr.InfeasibleError, match="positive excess"):
        mirror.nominal(rr.Sharpe(0.5), [0.1, 0.2], I2)
    with pytest.raises(rr.UnboundedError, match="approached"):
        mirror.nominal(rr.Sharpe(0.18), [0.1, 0.2], I2, rr.Constraints(lower=None))
    with pytest.raises(rr.UnsupportedError, match="not one cone"):
        mirror.worst_case(rr.Sharpe(), rr.Scenarios(*JOINT))


def test_a_breakdown_is_a_solver_error(monkeypatch):
    monkeypatch.setattr(picos.Problem, "solve", lambda *_, **__: 1 / 0)
    with pytest.raises(rr.SolverError, match="did not solve"):
        mirror.worst_case(rr.Utility(1), BALL)


def test_an_unlicensed_mosek_is_passed_over_unless_named():
    with failing(1008):
        assert mirror.worst_case(rr.Utility(1), BALL).solver == "cvxopt"
        with pytest.raises(rr.LicenseError, match="cvxopt"):
            mirror.worst_case(rr.Utility(1), BALL, solver="mosek")


def test_picos_is_told_to_keep_no_token(monkeypatch):
    cached = []

    def optimize(task):
        if task.getnumvar() > 1:  # the trial for a licence has an environment of its own
            cached.append(task.getintparam(mosek.iparam.cache_license))
            raise mosek.Error(mosek.rescode.err_space, "stopped by a test double")

    monkeypatch.setattr(mosek.Task, "optimize", optimize)
    with pytest.raises(rr.SolverError, match="test double"):
        mirror.worst_case(rr.Utility(1), BALL, solver="mosek")
    assert cached == [mosek.onoffkey.off]


@pytest.mark.mosek
def test_mosek_agrees_with_cvxopt():
    skip_without_licence()
    ours, theirs = (
        mirror.minimax_regret(rr.Utility(1), BALL, solver=s) for s in ("auto", "cvxopt")
    )
    assert (ours.solver, ours.value) == ("mosek", pytest.approx(theirs.value, rel=1e-5))


@pytest.mark.filterwarnings("error")
def test_it_is_silent_and_keeps_the_hosts_options(capfd, monkeypatch):
    monkeypatch.setitem(cvxopt.solvers.options, "maxiters", 7)
    before = dict(cvxopt.solvers.options)
    mirror.minimax_regret(rr.Utility(1), BALL)
    assert cvxopt.solvers.options == before
    assert capfd.readouterr() == ("", "")


def test_without_picos_the_error_names_the_extra_and_a_crosscheck_goes_on():
    script = (
        "import sys; sys.modules['picos'] = None; import rrcone as rr\n"
        "print(rr.crosscheck(rr.Utility(1), rr.Scenarios([[1]], [[1]])).omitted['mirror'])"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert "rrcone[mirror]" in run.stdout
