import os
import signal
import threading

import numpy as np
import pytest

from rrcone import solvers
from rrcone.cones import Outcome
from rrcone.solvers import scs
from rrcone.solvers.control import Control
from tests.solvers import programs


@pytest.fixture(params=["clarabel", "scs"])
def polling(request, monkeypatch):
    monkeypatch.setattr(scs, "_SLICE", 10)
    return request.param


def test_no_time_gives_a_finite_iterate(polling):
    solution = solvers.solve(programs.every_cone()[0], polling, time_limit=0)
    assert solution.outcome is Outcome.STOPPED
    assert solution.iterations <= 1
    assert np.isfinite(solution.primal["gamma"])


def test_stop_ends_the_solve_and_is_not_asked_again(polling):
    answers = [True, False, False]
    solution = solvers.solve(programs.every_cone()[0], polling, stop=answers.pop)
    assert (solution.outcome, answers) == (Outcome.STOPPED, [])
    assert solution.primal
    assert solution.dual


@pytest.mark.parametrize("kind", [KeyboardInterrupt, ZeroDivisionError])
def test_an_exception_in_stop_reaches_the_caller(polling, kind, capfd):
    def stop():
        raise kind("from the callback")

    with pytest.raises(kind, match="from the callback"):
        solvers.solve(programs.every_cone()[0], polling, stop=stop)
    assert capfd.readouterr() == ("", "")


def test_slices_resume_where_they_stopped(monkeypatch):
    monkeypatch.setattr(scs, "_SLICE", 30)
    program, expected = programs.every_cone()
    solution = solvers.solve(program, "scs")
    assert solution.outcome is Outcome.SOLVED
    assert solution.iterations > 30
    assert solution.primal["gamma"] == pytest.approx(expected["gamma"], rel=1e-6)


def test_an_interrupt_on_entering_the_callback_is_kept():
    control = Control()
    callback = control.callback()
    assert callback(None) is False
    assert callback.__self__.throw(KeyboardInterrupt()) is True
    assert isinstance(control.error, KeyboardInterrupt)
    assert callback(None) is True


@pytest.fixture
def interrupted_scs(monkeypatch):
    """Run SCS towards an accuracy that it cannot reach, and press Ctrl-C meanwhile."""
    monkeypatch.setattr(scs, "_FINEST", 0.0)
    monkeypatch.setattr(scs, "_SLICE", 10**7)
    program = programs.largest_eigenvalue(programs.symmetric(12))
    timer = threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT))
    previous = signal.getsignal(signal.SIGINT)

    def run(handler, stop=None):
        signal.signal(signal.SIGINT, handler)
        timer.start()
        return solvers.solve(program, "scs", accuracy=1e-300, time_limit=20, stop=stop)

    yield run
    timer.cancel()
    signal.signal(signal.SIGINT, previous)


@pytest.mark.posix
def test_scs_does_not_swallow_ctrl_c(interrupted_scs):
    with pytest.raises(KeyboardInterrupt):
        interrupted_scs(signal.default_int_handler)


@pytest.mark.posix
def test_scs_hands_ctrl_c_to_the_hosts_handler(interrupted_scs):
    pressed = []
    solution = interrupted_scs(lambda *_: pressed.append(True), lambda: bool(pressed))
    assert (solution.outcome, pressed) == (Outcome.STOPPED, [True])
