"""Branching on the rival's weights, against the regret on a fine grid of rivals."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import rrcone as rr
from rrcone.certificate.branches import BranchProof
from tests.saved import by_branching

MEAN, ERRORS = np.array([0.06, 0.07, 0.05]), np.array([0.1, 0.08, 0.06])
RISK = rr.FactorCovariance([[0.2], [0.15], [0.05]], [0.02, 0.01, 0.01])
HELD = np.array([0.3, 0.3, 0.4])


@cache
def solved(impact):
    within = rr.Ellipsoid.from_errors(MEAN, RISK, errors=ERRORS, radius=1)
    limits = rr.Constraints(previous=HELD, impact=impact)
    return by_branching(lambda: rr.minimax_regret(rr.Utility(1), within, limits))()


def scanned(x, impact):
    a, b = (each.ravel() for each in np.meshgrid(*[np.linspace(0, 1, 401)] * 2))
    rivals = np.column_stack([a, b, 1 - a - b])[a + b <= 1]

    def score(y):
        return y @ MEAN - np.vecdot(y @ RISK, y) - impact * (np.abs(y - HELD) ** 1.5).sum(axis=-1)

    return (score(rivals) - score(x) + np.linalg.norm((rivals - x) * ERRORS, axis=1)).max()


@pytest.mark.parametrize("impact", [0.0, 0.05])
def test_branches_close_the_gap_that_one_set_of_prices_leaves(impact):
    result = solved(impact)
    assert isinstance(result._evidence.certificate.guarantee, BranchProof)
    assert result.upper >= scanned(result.weights, impact) >= 0.98 * result.upper


def test_every_part_needs_its_own_proof():
    evidence = (result := solved(0.0))._evidence
    proof, problem = evidence.certificate.guarantee, evidence.problem.normalised()
    true = scanned(result.weights, 0.0) / problem.value_unit
    with pytest.raises(ValueError, match="zip"):
        replace(proof, leaves=proof.leaves[:-1]).bound(problem, result.weights)
    for changes in (
        {"cuts": proof.cuts + 5},
        {"cuts": -proof.cuts},
        {"leaves": proof.leaves[::-1]},
    ):
        assert replace(proof, **changes).bound(problem, result.weights) >= true
