"""A result's status comes from its certificate, whatever the back end claims."""

from dataclasses import replace

import numpy as np
import pytest

import rrcone as rr
from rrcone import solvers
from rrcone.cones import Outcome

Q = np.array([[0.04, 0.01, 0.0], [0.01, 0.09, 0.02], [0.0, 0.02, 0.06]])
MEANS = rr.Scenarios([[0.15, 0.05, 0.1], [0.02, 0.2, 0.08], [0.06, 0.04, 0.16]], Q)
BALL = rr.Ellipsoid([0.08, 0.12, 0.10], np.diag([0.03, 0.05, 0.04]), Q)
PROBLEMS = [
    (rr.minimax_regret, rr.MaxReturn(0.035), MEANS),
    (rr.minimax_regret, rr.Utility(2), rr.Ellipsoid(BALL.center, 4 * BALL.factor, Q)),
    (rr.worst_case, rr.Sharpe(), BALL),
]


def solve_with_claim(monkeypatch, problem, outcome, accuracy):
    criterion, *arguments = problem
    exact, honest = criterion(*arguments, solver="clarabel"), solvers.solve

    def claiming(program, solver, **options):
        return replace(honest(program, solver, **options | {"accuracy": accuracy}), outcome=outcome)

    monkeypatch.setattr(solvers, "solve", claiming)
    result = criterion(*arguments, solver="clarabel", tolerance=1e-6)
    rr.verify(result)
    assert result.lower <= exact.upper + 1e-9
    assert exact.lower <= result.upper + 1e-9
    return result


@pytest.mark.parametrize("problem", PROBLEMS)
def test_a_rough_answer_called_solved_is_not_optimal(monkeypatch, problem):
    result = solve_with_claim(monkeypatch, problem, Outcome.SOLVED, 1e-2)
    assert (result.status, result.gap > 1e-6) == ("bounded", True)


@pytest.mark.parametrize("problem", PROBLEMS)
def test_a_fine_answer_called_inaccurate_is_optimal(monkeypatch, problem):
    assert solve_with_claim(monkeypatch, problem, Outcome.INACCURATE, 1e-10).status == "optimal"


def test_noise_in_the_duals_of_a_slack_limit_does_no_harm(monkeypatch):
    honest = solvers.solve

    def noisy(program, solver, **options):
        solution = honest(program, solver, **options)
        (block,) = (name for name in program.blocks if name.startswith("mean"))
        return replace(solution, dual={**solution.dual, block: np.array([0, 1e-18, 0, 0])})

    monkeypatch.setattr(solvers, "solve", noisy)
    result = rr.worst_case(rr.MinVariance(0.0), BALL, solver="clarabel")
    assert result.lower == pytest.approx(1 / np.linalg.inv(Q).sum())
