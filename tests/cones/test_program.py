import numpy as np
import pytest
from scipy import sparse

from rrcone import solvers
from rrcone.cones import Cone, ConeProgram
from rrcone.cones.stacked import stack


@pytest.fixture
def program():
    program = ConeProgram("small", maximise=True)
    program.variable("x", 2)
    program.variable("gamma", unit=100.0)
    program.add("sum", Cone.NONNEGATIVE, {"gamma": -1.0, "x": [1, 2]}, 3.0)
    program.add("fixed", Cone.ZERO, {"x": sparse.eye_array(2)}, [-4, -5])
    return program


def test_stacking_keeps_the_order_and_negates_a_maximised_objective(program):
    stacked = stack(program)
    assert stacked.matrix.toarray().tolist() == [[1, 2, -1], [1, 0, 0], [0, 1, 0]]
    assert stacked.constant.tolist() == [3, -4, -5]
    assert stacked.cost.tolist() == [0, 0, -1]
    assert stacked.rows == {"sum": slice(0, 1), "fixed": slice(1, 3)}
    assert stacked.columns == {"x": slice(0, 2), "gamma": slice(2, 3)}


def test_user_units_multiply_the_solution_and_leave_the_original(program):
    assert solvers.solve(program.in_user_units(), "clarabel").primal["gamma"] == pytest.approx(1700)
    assert solvers.solve(program, "clarabel").primal["gamma"] == pytest.approx(17)


def test_empty_variables_and_blocks_are_left_out(program):
    program.variable("none", 0)
    program.add("no rows", Cone.ZERO, {"x": np.zeros((0, 2))})
    program.add("one row", Cone.ZERO, {"none": np.zeros((1, 0)), "gamma": 1.0})
    assert "none" not in program.variables
    assert "no rows" not in program.blocks
    assert list(program.blocks["one row"].coefficients) == ["gamma"]


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda p: p.variable("x"), "declared twice"),
        (lambda p: p.add("sum", Cone.ZERO, {"gamma": 1.0}), "added twice"),
        (lambda p: p.add("wide", Cone.ZERO, {"x": [1, 2, 3]}), "shape"),
        (lambda p: p.add("odd", Cone.LORENTZ, {"x": np.ones((5, 2))}, count=2), "equal cones"),
    ],
)
def test_a_malformed_program_is_refused(program, mistake, message):
    with pytest.raises(ValueError, match=message):
        mistake(program)
