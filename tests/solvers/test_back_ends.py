"""What every back end must do alike."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from rrcone import solvers
from rrcone.cones import Cone, Outcome, smat
from tests.solvers import programs


@pytest.mark.parametrize("maximise", [False, True])
def test_every_cone_has_the_right_values_and_duals(solver, maximise, capfd):
    program, expected = programs.every_cone(maximise)
    solution = solvers.solve(program, solver, threads=1, time_limit=60)
    assert solution.outcome is Outcome.SOLVED
    assert solution.primal.keys() == expected.keys()
    for name, value in expected.items():
        np.testing.assert_allclose(solution.primal[name], value, rtol=1e-6)
    programs.assert_duals_prove_the_optimum(program, solution, 1e-6)
    assert min(solution.build_seconds, solution.solve_seconds) > 0
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("order", [1, 3, 6])
@pytest.mark.parametrize("band", [1, 6])
def test_the_psd_dual_is_the_top_eigenvector_even_for_a_sparse_matrix(solver, order, band):
    matrix = np.tril(np.triu(programs.symmetric(order), -band), band)
    solution = solvers.solve(programs.largest_eigenvalue(matrix), solver)
    values, vectors = np.linalg.eigh(matrix)
    top = vectors[:, -1]
    assert solution.primal["gamma"] == pytest.approx(values[-1], rel=1e-6)
    np.testing.assert_allclose(smat(solution.dual["psd"]), np.outer(top, top), atol=1e-5)


@pytest.mark.parametrize(
    ("cone", "column", "constant"),
    [
        (Cone.LORENTZ, [1], [-2]),
        (Cone.ROTATED, [1, 0], [-2, 1]),
        (Cone.ZERO, [1, 0], [-2, 0]),
    ],
)
def test_degenerate_blocks(solver, cone, column, constant):
    program = programs.interval(0.0, 5.0)
    program.add("edge", cone, {"gamma": np.c_[column]}, constant)
    program.add("constant", Cone.NONNEGATIVE, {"gamma": 0.0}, 1.0)
    assert solvers.solve(program, solver).primal["gamma"] == pytest.approx(2, abs=1e-6)


@pytest.mark.parametrize(("low", "outcome"), [(2, Outcome.INFEASIBLE), (None, Outcome.UNBOUNDED)])
def test_a_ray_is_never_returned_as_a_solution(solver, low, outcome):
    solution = solvers.solve(programs.interval(low, 1), solver)
    assert (solution.outcome, solution.primal, solution.dual) == (outcome, {}, {})


def test_threads_get_the_same_answers(solver):
    def run(seed):
        program = programs.largest_eigenvalue(programs.symmetric(5, seed))
        return solvers.solve(program, solver).primal["gamma"][0]

    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(run, range(6))) == [run(seed) for seed in range(6)]
