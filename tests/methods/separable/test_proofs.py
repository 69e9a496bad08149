"""A separable proof that is wrong gives a weak bound or none, never a false one."""

from dataclasses import replace

import numpy as np
import pytest

import rrcone as rr
from bench.mandates import Desk
from rrcone.certificate.separable import priced_maximum
from rrcone.certificate.separable_split import Split, checked_form
from rrcone.problem.pose import pose
from rrcone.problem.problem import Criterion


def proved(desk, **options):
    result = rr.minimax_regret(*desk.problem(**options), method="separable", tolerance=0.1)
    evidence = result._evidence
    return result, evidence.problem.normalised(), evidence.certificate.guarantee


@pytest.mark.parametrize("shape", ["diag", "full", "box"])
def test_no_prices_prove_less_than_a_regret_that_occurs(shape):
    result, problem, proof = proved(Desk(40, "active", shape, factors=2))
    rng = np.random.default_rng(0)
    for scale in np.logspace(-4, 1, 30):
        prices = proof.prices + scale * rng.standard_normal(len(proof.prices))
        forged = replace(proof, prices=prices, eta=proof.eta * (1 + scale * rng.standard_normal()))
        bound = forged.bound(problem, result.weights) * problem.value_unit
        assert bound >= result.upper * (1 - 1e-3) >= result.value * (1 - 1e-3)


def test_a_false_split_or_envelope_is_refused():
    result, problem, proof = proved(Desk(30, "tracking", "full", factors=2), dense=True)
    loadings, specific = proof.split.loadings, proof.split.specific
    for words, change in (
        ("split does not hold", {"split": Split(loadings, specific * (1 + 1e-6))}),
        ("split does not hold", {"split": Split(loadings[::-1], specific)}),
        ("no split", {"split": None}),
        ("envelope does not hold", {"envelope": proof.envelope * (1 - 1e-6)}),
        ("no envelope", {"envelope": None}),
        ("prices", {"prices": proof.prices[1:]}),
    ):
        with pytest.raises(ValueError, match=words):
            replace(proof, **change).bound(problem, result.weights)


def test_the_priced_maximum_is_that_of_a_grid():
    within = rr.Box([0.0, 0.1], [0.2, 0.3], rr.FactorCovariance([[0.0], [0.0]], [0.5, 0.2]))
    terms = {"previous": [0.3, 0.7], "costs": 0.05, "max_turnover": 9, "max_leverage": 9}
    constraints = rr.Constraints(budget=None, lower=-1, upper=1, **terms)
    form, residual = checked_form(
        pose(Criterion.MINIMAX_REGRET, rr.Utility(1), within, constraints), None
    )
    y, mean = np.linspace(-1, 1, 20001)[:, None], np.array([0.4, -0.1])
    for bend in (0.0, 0.3, 1.0):
        values = (
            (mean + (bend - np.array([0.5, 0.2])) * y) * y
            - 0.07 * abs(y - [0.3, 0.7])
            - 0.03 * abs(y)
        )
        gain = [form.pad(np.full(2, bend))]
        bound = priced_maximum(form, residual, np.array([0, 0.02, 0.03]), form.pad(mean), gain)
        assert bound == pytest.approx(values.max(axis=0).sum() + 0.05 * 9, abs=1e-8)
