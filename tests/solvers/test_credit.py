"""A back end answers for itself: its failures and its wrong answers are never covered up."""

from dataclasses import replace

import numpy as np
import pytest

import rrcone as rr
from rrcone import solvers
from rrcone.cones import Outcome, Solution
from rrcone.solvers.choice import back_end
from tests.solvers import programs

Q = np.array([[0.04, 0.01, 0.0], [0.01, 0.09, 0.02], [0.0, 0.02, 0.06]])
PAIR = rr.Scenarios([[0.3, 0.0], [0.0, 0.1]], np.eye(2))
BALL = rr.Ellipsoid([0.08, 0.12, 0.10], np.diag([0.1, 0.15, 0.12]), Q)
CALLS = {
    "nominal": (rr.nominal, rr.Utility(2), BALL.center, Q),
    "worst case": (rr.worst_case, rr.Utility(2), BALL),
    "scenarios": (rr.minimax_regret, rr.MaxReturn(), PAIR),
    "arrp": (rr.minimax_regret, rr.Utility(2), BALL),
    "audit": (rr.max_regret, np.ones(3) / 3, rr.Utility(2), BALL),
}


def moved(part, name, change):
    return lambda s: replace(
        s, **{part: {**getattr(s, part), name: change(getattr(s, part)[name])}}
    )


FAULTS = {
    "failure": lambda _: Solution(Outcome.FAILED, {}, {}, "injected"),
    "false infeasibility": lambda _: Solution(Outcome.INFEASIBLE, {}, {}, "injected"),
    "false ray": lambda _: Solution(Outcome.UNBOUNDED, {}, {}, "injected"),
    "high objective": moved("primal", "gamma", lambda v: v + 1e-3),
    "low objective": moved("primal", "gamma", lambda v: v - 1e-3),
    "wrong point": lambda s: replace(s, primal={k: 0.9 * v for k, v in s.primal.items()}),
    "wrong duals": lambda s: replace(s, dual={k: -v for k, v in s.dual.items()}),
}


def inject(monkeypatch, solver, fault):
    honest = back_end(solver).solve
    monkeypatch.setattr(back_end(solver), "solve", lambda *given: fault(honest(*given)))


@pytest.mark.slow
@pytest.mark.parametrize("call", CALLS)
def test_a_named_solvers_fault_is_its_error(monkeypatch, solver, call):
    criterion, *arguments = CALLS[call]
    for fault in FAULTS.values():
        with monkeypatch.context() as patch, pytest.raises(rr.SolverError, match=solver):
            inject(patch, solver, fault)
            criterion(*arguments, solver=solver)


@pytest.mark.parametrize("library", ["scs.SCS.solve", "clarabel.DefaultSolver"])
def test_an_exception_inside_a_solver_is_its_error(monkeypatch, library):
    monkeypatch.setattr(library, lambda *_, **__: 1 / 0)
    with pytest.raises(rr.SolverError, match="division by zero"):
        rr.nominal(rr.Utility(2), BALL.center, Q, solver=library.partition(".")[0])


def test_a_certificate_of_copositivity_needs_its_solver(monkeypatch):
    inject(monkeypatch, "scs", FAULTS["failure"])
    with pytest.raises(rr.SolverError, match="scs failed"):
        rr.copositive.certify(np.eye(3), rr.copositive.homogenise(2), solver="scs")


def test_the_residual_is_small_only_at_the_solution(solver):
    program, _ = programs.every_cone()
    solution = solvers.solve(program, solver)
    assert solution.residual < 1e-6
    for name in program.variables:
        assert solvers.residual(program, moved("primal", name, lambda v: v / 2)(solution)) > 1e-3


def test_stats_hold_the_solvers_own_word(solver):
    result = rr.minimax_regret(rr.MaxReturn(), PAIR, solver=solver)
    (call,) = result.stats.calls
    assert call == result.stats.main
    assert (call.solver, call.program, call.outcome) == (solver, "minimax_regret", "solved")
    assert ("optimal" if solver == "mosek" else "solved") in call.status.lower()
    assert call.objective == pytest.approx(0.075, rel=1e-6)  # 0.3 · 0.1 / (0.3 + 0.1)
    assert result.stats.sources == dict.fromkeys(("weights", "lower", "upper"), solver)


def test_a_polished_answer_is_not_credited_to_the_solver(monkeypatch, solver, tmp_path):
    rough = moved("primal", "gamma", lambda v: 1.1 * v)
    inject(monkeypatch, solver, lambda s: replace(rough(s), outcome=Outcome.INACCURATE, details={}))
    result = rr.nominal(rr.MaxReturn(), [0.1, 0.2], np.eye(2), solver=solver)
    assert (result.value, result.status) == (pytest.approx(0.2), "optimal")
    assert (result.stats.main.outcome, result.stats.main.objective) == (
        "inaccurate",
        pytest.approx(0.22),
    )
    assert set(result.stats.sources.values()) == {"rrcone"}
    result.save(tmp_path / "result.json")
    assert rr.load(tmp_path / "result.json").stats == result.stats


def test_each_bound_of_arrp_has_its_source(solver):
    stats = rr.minimax_regret(rr.Utility(2), BALL, solver=solver, method="arrp").stats
    assert stats.main.program == "arrp"
    assert stats.sources["upper"] == stats.sources["weights"] == solver


def test_a_named_solver_that_is_not_needed_gets_no_credit(solver):
    result = rr.max_regret([0.5, 0.5], rr.MaxReturn(), PAIR, solver=solver)
    assert (result.stats.solver, result.stats.calls, result.stats.main) == ("daqp", (), None)
    assert result.stats.sources == {"lower": "rrcone", "upper": "rrcone"}
    assert [note for note in result.notes if f"{solver} was not used" in note]
