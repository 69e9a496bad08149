"""A cost is stated once, and a stack of rivals is held to every limit that one rival is."""

from dataclasses import replace

import numpy as np
import pytest

import rrcone as rr
from rrcone.api import dispatch
from rrcone.certificate.dual_bound import DualBound
from rrcone.certificate.prior import PriorProof, Witness, worst_witness
from rrcone.methods.context import SolveContext
from rrcone.problem.constraints.norms import Kink
from rrcone.problem.mandate import Mandate
from rrcone.problem.pose import known, pose
from rrcone.problem.problem import Criterion


class WithFee(Mandate):
    """Charges twice the trading rate on the size of each position."""

    @property
    def kinks(self):
        return [*super().kinks, Kink("fee", self.empty, 2 * self.costs, None)]


@pytest.mark.parametrize(("size", "solver"), [(12, "auto"), (12, "clarabel"), (120, "auto")])
def test_a_new_cost_is_solved_and_proved(size, solver):
    mean, held = np.linspace(-0.1, 0.1, size), np.resize([0.3, -0.2, 0.0], size)
    risk = rr.FactorCovariance(np.zeros((size, 1)), np.full(size, 0.04))
    limits = rr.Constraints(budget=None, lower=-1, upper=1, previous=held, costs=0.01)
    plain = pose(Criterion.NOMINAL, rr.Utility(1), known(mean, risk), limits)
    posed = replace(plain, mandate=WithFee(**vars(plain.mandate)))
    result = dispatch.solve(posed, SolveContext(solver=solver))

    # The assets are independent, and each is at a kink or where some piece is level.
    tried = np.array([held, 0 * held, *((mean + c) / 0.08 for c in (-0.03, -0.01, 0.01, 0.03))])
    scores = mean * tried - 0.04 * tried**2 - 0.01 * np.abs(tried - held) - 0.02 * np.abs(tried)
    assert [result.lower, result.upper] == pytest.approx([scores.max(axis=0).sum()] * 2, abs=1e-7)


EQUAL, MEANS = np.full(3, 1 / 3), np.array([[0.1, 0.0, 0.0], [0.0, 0.3, 0.0], [0.0, 0.0, 0.2]])


def prior(objective, rival, **options):
    """Return a problem and three atoms, of which the second has this rival."""
    limits = rr.Constraints(**{"lower": -1} | options)
    problem = pose(Criterion.MINIMAX_REGRET, objective, rr.Scenarios(MEANS, np.eye(3)), limits)
    return problem, tuple(map(Witness, np.eye(3), (EQUAL, np.array(rival), EQUAL)))


@pytest.mark.parametrize(
    ("options", "broken"),
    [
        ({"lower": 0}, "lower bound on asset 2"),
        ({"upper": 0.6}, "upper bound on asset 1"),
        ({"groups": [rr.Group([0, 1], upper=0.9, name="g")]}, "group 'g'"),
        ({"previous": EQUAL, "max_turnover": 0.5}, "max_turnover"),
        ({"max_leverage": 1.1}, "max_leverage"),
        ({"benchmark": EQUAL, "max_tracking_error": 0.1}, "max_tracking_error"),
        ({}, "max_variance"),
    ],
)
def test_one_rival_among_several_cannot_break_a_limit(options, broken):
    objective = rr.Utility(1) if options else rr.MaxReturn(max_variance=0.4)
    problem, atoms = prior(objective, [0.4, 0.7, -0.1], **options)
    dual = DualBound(EQUAL, np.zeros(len(problem.region.b) + len(problem.region.g)))
    assert np.isfinite(PriorProof(np.ones(2), atoms[::2], dual).bound(problem))
    with pytest.raises(ValueError, match=f"a rival breaks .*{broken}"):
        PriorProof(EQUAL, atoms, dual).bound(problem)


@pytest.mark.parametrize(("rate", "worst"), [(0.0, 1), (0.2, 0)])
def test_the_worst_witness_pays_its_costs(rate, worst):
    # The second rival gains 0.2 on equal weights, and trades 4/3.
    problem, atoms = prior(rr.MaxReturn(), [0.0, 1.0, 0.0], previous=EQUAL, costs=rate)
    assert worst_witness(problem, EQUAL, atoms[:2]) is atoms[worst]
