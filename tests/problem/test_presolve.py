import numpy as np
import pytest

import rrcone as rr
from rrcone.problem.mandate import resolve
from rrcone.problem.presolve import presolve


def region(**options):
    return presolve(resolve(rr.Constraints(**options), None, 4))


@pytest.mark.parametrize(
    ("options", "equalities", "inequalities"),
    [
        ({"upper": 1}, 1, 4),
        ({"upper": 0.5}, 1, 8),
        ({"equalities": ([[2, 2, 2, 2], [1, 1, 0, 0], [0, 0, 1, 1]], [2, 0.5, 0.5])}, 2, 4),
        ({"inequalities": ([[1, 1, 0, 0], [2, 2, 0, 0], [1, 1, 1, 1]], [0.5, 1.5, 3])}, 1, 5),
        ({"lower": [0.1, 0, 0, 0], "upper": [0.1, 1, 1, 1]}, 2, 3),
        ({"max_leverage": 1.5}, 1, 4),
    ],
)
def test_what_is_implied_is_dropped(options, equalities, inequalities):
    found = region(**options)
    assert (len(found.b), len(found.inequalities[1])) == (equalities, inequalities)


def test_the_lifted_region_holds_exactly_the_feasible_weights():
    previous = np.array([0.4, 0.1, 0.0, 0.5])
    found = region(lower=-0.3, upper=0.8, previous=previous, max_turnover=1.2, max_leverage=1.4)
    x = np.random.default_rng(0).normal(0.25, 0.35, (2000, 4))
    x += (1 - x.sum(axis=1, keepdims=True)) / 4
    expected = (x.min(axis=1) >= -0.3) & (x.max(axis=1) <= 0.8) & (abs(x).sum(axis=1) <= 1.4)
    expected &= abs(x - previous).sum(axis=1) <= 1.2
    rows, sides = found.inequalities
    assert 200 < expected.sum() < 1800
    assert ((found.lift(x) @ rows.T <= sides + 1e-12).all(axis=1) == expected).all()


def test_the_basis_is_sparse():
    origin, basis = region().chart
    assert (origin.sum(), basis.shape, basis.nnz) == (1, (4, 3), 6)
    assert not basis.sum(axis=0).any()
