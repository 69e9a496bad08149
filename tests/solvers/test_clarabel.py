import clarabel
import pytest

from rrcone import solvers
from rrcone.cones import Outcome, Solution
from rrcone.solvers import clarabel as back_end
from tests.solvers import programs


class PanicException(BaseException):
    pass


def test_a_stalled_attempt_is_followed_by_other_settings(monkeypatch):
    monkeypatch.setattr(back_end, "_ATTEMPTS", ({"max_iter": 2}, *back_end._ATTEMPTS[1:]))
    program, expected = programs.every_cone()
    solution = solvers.solve(program, "clarabel")
    assert (solution.outcome, solution.details["attempts"]) == (Outcome.SOLVED, 2)
    assert solution.primal["gamma"] == pytest.approx(expected["gamma"])


def test_the_best_of_several_stalled_attempts_is_returned_as_inaccurate(monkeypatch):
    monkeypatch.setattr(back_end, "_ATTEMPTS", tuple({"max_iter": k} for k in (1, 5, 2)))
    program, expected = programs.every_cone()
    solution = solvers.solve(program, "clarabel")
    assert (solution.outcome, solution.iterations) == (Outcome.INACCURATE, 8)
    assert solution.primal["gamma"] == pytest.approx(expected["gamma"], rel=1e-2)


@pytest.mark.parametrize("repeats", [1, len(back_end._ATTEMPTS)])
def test_an_almost_proved_ray_is_believed_only_if_no_retry_does_better(monkeypatch, repeats):
    rays = [Solution(Outcome.UNBOUNDED, {}, {}, "AlmostDualInfeasible")] * repeats
    attempt = back_end._attempt
    monkeypatch.setattr(back_end, "_attempt", lambda *a: rays.pop() if rays else attempt(*a))
    solution = solvers.solve(programs.interval(0, 1), "clarabel")
    assert solution.outcome is (Outcome.SOLVED if repeats == 1 else Outcome.UNBOUNDED)


def test_a_stop_during_set_up_skips_a_large_factorisation():
    program = programs.largest_eigenvalue(programs.symmetric(54))
    solution = solvers.solve(program, "clarabel", stop=lambda: True)
    assert (solution.outcome, solution.primal) == (Outcome.STOPPED, {})


def test_a_panic_is_a_failure_but_an_interrupt_is_not(monkeypatch):
    errors = [KeyboardInterrupt(), *[PanicException("Eigval error")] * len(back_end._ATTEMPTS)]

    def panic(*_):
        raise errors.pop()

    monkeypatch.setattr(clarabel, "DefaultSolver", panic)
    solution = solvers.solve(programs.interval(0, 1), "clarabel")
    assert (solution.outcome, solution.primal) == (Outcome.FAILED, {})
    assert "Eigval error" in solution.message
    with pytest.raises(KeyboardInterrupt):
        solvers.solve(programs.interval(0, 1), "clarabel")


def test_the_statuses_are_spelt_as_clarabel_spells_them():
    for name in back_end._OUTCOMES:
        assert str(getattr(clarabel.SolverStatus, name)) == name
