"""The Fusion back end, without MOSEK's optimiser."""

import pickle
import signal
import threading
import time

import mosek
import numpy as np
import pytest
from mosek import fusion

import rrcone as rr
from rrcone import solvers
from rrcone.cones import Outcome
from rrcone.errors import LicenseError
from rrcone.solvers.mosek_model import new_model
from tests.fusion_task import UNKNOWN, failing, optimiser_double, solve_task
from tests.solvers import programs

PROGRAM, EXPECTED = programs.every_cone()


@pytest.fixture(autouse=True)
def models(monkeypatch):
    """Hold on to every model, so that only an explicit disposal can free its task."""
    made, construct = [], fusion.Model.__init__

    def record(model, *arguments):
        construct(model, *arguments)
        made.append(model)

    monkeypatch.setattr(fusion.Model, "__init__", record)
    yield made
    assert made
    assert not any(hasattr(model, "_BaseModel__task") for model in made)


def poll(model):
    """Call back as the optimiser does, and return whether it is told to stop."""
    return model._BaseModel__callback(mosek.callbackcode.intpnt, [], [], [])


@pytest.mark.parametrize("maximise", [False, True])
def test_the_task_is_the_program(maximise):
    program, expected = programs.every_cone(maximise)
    with new_model(program) as model:
        solution = solve_task(model)
    assert solution.optimum == pytest.approx(expected["gamma"][0])
    for name, value in expected.items():
        np.testing.assert_allclose(solution.values[name], value, rtol=1e-7)


def test_each_block_is_one_named_constraint_in_its_native_domain():
    with new_model(PROGRAM) as model:
        task = model.getTask()
        domains = {
            task.getaccname(k): task.getdomaintype(task.getaccdomain(k))
            for k in range(task.getnumacc())
        }
        assert list(model.getConstraint("norms").getShape()) == [2, 3]
        assert [task.getconname(k) for k in range(3)] == ["sum[0]", "fixed[0]", "fixed[1]"]
    kind = mosek.domaintype
    assert domains == {
        "psd[]": kind.svec_psd_cone,
        "squares[0]": kind.rquadratic_cone,
        "squares[1]": kind.rquadratic_cone,
        "norms[0]": kind.quadratic_cone,
        "norms[1]": kind.quadratic_cone,
    }


def test_the_limits_reach_the_task():
    seen = {}

    def look(task):
        seen["time"] = task.getdouparam(mosek.dparam.optimizer_max_time)
        seen["threads"] = task.getintparam(mosek.iparam.num_threads)
        seen["gap"] = task.getdouparam(mosek.dparam.intpnt_co_tol_rel_gap)

    with optimiser_double(before=look):
        solvers.solve(PROGRAM, "mosek", time_limit=1000, threads=3, accuracy=1e-7)
    assert 900 < seen.pop("time") < 1000
    assert seen == {"threads": 3, "gap": 1e-7}


def test_the_profile_is_read(monkeypatch):
    doubles = {mosek.dinfitem.optimizer_time: 2.0, mosek.dinfitem.intpnt_factor_num_flops: 5e6}
    monkeypatch.setattr(mosek.Task, "getdouinf", lambda _, key: doubles.get(key, 0.0))
    monkeypatch.setattr(mosek.Task, "getintinf", lambda _, k: {mosek.iinfitem.intpnt_iter: 9}[k])
    monkeypatch.setattr(mosek.Task, "getlintinf", lambda *_: 77)
    with optimiser_double():
        solution = solvers.solve(PROGRAM, "mosek")
    assert solution.iterations == 9
    wanted = {"optimizer_seconds": 2.0, "factor_flops": 5e6, "factor_nonzeros": 77}
    assert wanted.items() <= solution.details.items()


@pytest.mark.parametrize(("limit", "outcome"), [(None, Outcome.INACCURATE), (0, Outcome.STOPPED)])
def test_an_unknown_status_keeps_the_iterate(limit, outcome):
    with optimiser_double(UNKNOWN):
        solution = solvers.solve(PROGRAM, "mosek", time_limit=limit)
    assert solution.outcome is outcome
    programs.assert_duals_prove_the_optimum(PROGRAM, solution, 1e-6)


def test_an_ill_posed_program_is_a_failure():
    with optimiser_double((mosek.prosta.ill_posed, mosek.solsta.dual_illposed_cer)):
        solution = solvers.solve(PROGRAM, "mosek")
    assert (solution.outcome, solution.primal) == (Outcome.FAILED, {})


def test_no_solution_at_all_is_a_failure(monkeypatch):
    monkeypatch.setattr(mosek.Task, "optimize", lambda _: mosek.rescode.trm_stall)
    assert solvers.solve(PROGRAM, "mosek").outcome is Outcome.FAILED


@pytest.mark.parametrize("code", [1001, 1008, 1015, 1021])
def test_a_licence_error_names_the_code_and_the_remedy(code):
    with failing(code), pytest.raises(LicenseError, match=f"{code}.*MOSEKLM_LICENSE") as caught:
        solvers.solve(PROGRAM, "mosek")
    assert pickle.loads(pickle.dumps(caught.value)).args == caught.value.args
    assert caught.value.__context__ is None  # which Dask would pickle too


def test_another_error_is_a_failure_with_its_code():
    with failing(1051):
        solution = solvers.solve(PROGRAM, "mosek")
    assert solution.outcome is Outcome.FAILED
    assert "1051" in solution.message


def test_stop_reaches_the_optimiser(models):
    told = []
    with optimiser_double(UNKNOWN, lambda _: told.extend(poll(models[0]) for _ in range(2))):
        solution = solvers.solve(PROGRAM, "mosek", stop=[True, False].pop)
    assert (told, solution.outcome) == ([0, 1], Outcome.STOPPED)


def test_an_exception_in_stop_is_not_swallowed(models):
    with optimiser_double(UNKNOWN, lambda _: poll(models[0])), pytest.raises(ZeroDivisionError):
        solvers.solve(PROGRAM, "mosek", stop=lambda: 1 / 0)


@pytest.mark.posix
def test_ctrl_c_stops_the_optimiser_and_reaches_the_caller(models):
    told = []

    def press(_):
        time.sleep(0.05)
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        deadline = time.monotonic() + 10
        while not poll(models[0]) and time.monotonic() < deadline:
            time.sleep(0.001)
        told.append(poll(models[0]))

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with optimiser_double(UNKNOWN, press), pytest.raises(KeyboardInterrupt):
            solvers.solve(PROGRAM, "mosek")
    finally:
        signal.signal(signal.SIGINT, previous)
    assert told == [1]


def test_a_model_that_fails_to_build_is_disposed_of():
    program = programs.interval(0, 1)
    program.objective = "missing"
    with pytest.raises(KeyError):
        new_model(program)


def test_a_loop_of_solves_disposes_of_every_model_however_each_ends(models):
    """The fixture checks the disposal."""
    means = rr.Scenarios([[0.3, 0.0], [0.0, 0.1]], np.eye(2))
    with optimiser_double():
        assert rr.minimax_regret(rr.MaxReturn(), means, solver="mosek").value == pytest.approx(
            0.075
        )
        with pytest.raises(rr.InfeasibleError):
            rr.worst_case(rr.MinVariance(9), means, solver="mosek")
        with pytest.raises(rr.UnboundedError):
            rr.nominal(
                rr.MaxReturn(), [1, 2], np.eye(2), rr.Constraints(lower=None), solver="mosek"
            )
    with failing(1008), pytest.raises(LicenseError):
        rr.worst_case(rr.MaxReturn(), means, solver="mosek")
    assert len(models) > 4
