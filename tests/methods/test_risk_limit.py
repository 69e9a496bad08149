import numpy as np
import pytest

import rrcone as rr
from rrcone.methods.context import SolveContext
from rrcone.methods.engine.oracle import Oracle
from rrcone.problem.pose import known, pose
from rrcone.problem.problem import Criterion
from tests.brute import COVARIANCE, MEANS

TRACKED = {"benchmark": [0.2, 0.3, 0.5], "max_tracking_error": 0.03}


def responder(objective, constraints):
    posed = pose(Criterion.NOMINAL, objective, known(MEANS[0], COVARIANCE), constraints)
    return Oracle.of(posed, SolveContext()).active


@pytest.mark.parametrize(
    ("objective", "options"),
    [(rr.MaxReturn(0.02), {}), (rr.MaxReturn(), TRACKED), (rr.Utility(0.1), TRACKED)],
)
def test_an_active_limit_gives_the_closed_form(objective, options):
    """With no bounds, the best active position is a multiple of Q⁻¹ times the gradient."""
    centre = np.array(options.get("benchmark", np.zeros(3)))
    level, aversion = 0.03 if options else np.sqrt(0.02), getattr(objective, "risk_aversion", 0)
    solver = responder(objective, rr.Constraints(budget=None, lower=None, **options))
    for mean in MEANS:
        direction = np.linalg.solve(COVARIANCE, mean - 2 * aversion * COVARIANCE @ centre)
        expected = centre + level * direction / np.sqrt(direction @ COVARIANCE @ direction)
        assert solver.respond(mean, COVARIANCE, None).rival == pytest.approx(expected, abs=1e-9)


def test_what_it_cannot_solve_is_left_to_a_cone_program():
    assert responder(rr.MaxReturn(0.02), rr.Constraints(**TRACKED)).searches is False
    assert responder(rr.MaxReturn(1e-4), None).respond(MEANS[0], COVARIANCE, None) is None
