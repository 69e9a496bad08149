import numpy as np
import pytest

import rrcone as rr
from rrcone.copositive import certify, homogenise, quadratic_matrix, restrict

AXIS = np.linspace(-1, 1, 1201)
PLANE = np.stack(np.meshgrid(AXIS, AXIS), axis=-1).reshape(-1, 2)
DISC = PLANE[(PLANE**2).sum(axis=1) <= 1]


def values(matrix, points):
    z = np.column_stack([points, np.ones(len(points))])
    return ((z @ matrix) * z).sum(axis=1)


def test_the_matrix_and_its_restriction_are_the_same_function():
    rng = np.random.default_rng(0)
    a, b, rows = rng.normal(size=(4, 4)), rng.normal(size=4), rng.normal(size=(2, 4))
    within = homogenise(4, equalities=(rows, [0.1, 0.2]))
    z = np.r_[rng.normal(size=2), 1]
    v = (within.embedding @ z)[:-1]
    assert rows @ v == pytest.approx([0.1, 0.2])
    form = restrict(quadratic_matrix(a, b, 3), within)
    assert z @ form @ z == pytest.approx(v @ a @ v + 2 * b @ v + 3)


@pytest.mark.parametrize("cuts", [0, 1, 3])
@pytest.mark.parametrize("seed", range(3))
def test_the_floor_is_valid_and_with_one_cut_exact(seed, cuts):
    rng = np.random.default_rng(seed)
    matrix = quadratic_matrix(rng.normal(size=(2, 2)) - np.eye(2), rng.normal(size=2), 0.3)
    rows, sides = rng.normal(size=(cuts, 2)), np.full(cuts, 0.2)
    within = homogenise(2, inequalities=(rows, sides) if cuts else None)
    least = values(matrix, DISC[(sides >= DISC @ rows.T).all(axis=1)]).min()
    proof = certify(matrix, within)
    assert proof.floor <= least
    assert cuts > 1 or proof.floor == pytest.approx(least, abs=0.01)
    assert np.linalg.eigvalsh(proof.squares)[0] > -1e-12
    assert values(proof.products, DISC[(sides >= DISC @ rows.T).all(axis=1)]).min() > -1e-12
    assert proof.squares + proof.products + np.diag([0, 0, proof.floor]) == pytest.approx(matrix)


def test_the_horn_matrix_is_copositive_but_outside_the_inner_cone():
    horn = np.array([np.roll([1, -1, 1, 1, -1], shift) for shift in range(5)])
    simplex = homogenise(5, ball=0, equalities=([[1] * 5], [1]), inequalities=(-np.eye(5), [0] * 5))
    proof = certify(quadratic_matrix(horn, np.zeros(5), 0), simplex)
    # Lovász's theta of the five-cycle is √5, where its stability number is 2.
    assert proof.floor == pytest.approx(2 / np.sqrt(5) - 1, abs=1e-6)
    assert not proof.nonnegative


def test_a_quadratic_that_falls_for_ever_has_no_floor():
    proof = certify(quadratic_matrix([[0, 0], [0, -1]], [0, 0], 1), homogenise(2, ball=1))
    assert (proof.nonnegative, proof.floor) == (False, -np.inf)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: quadratic_matrix(np.eye(3), [0, 0], 0), "2 × 2"),
        (lambda: homogenise(2, ball=3), "only 2 variables"),
        (lambda: certify(np.eye(2), homogenise(2)), "3 × 3"),
        (lambda: certify(np.eye(2), None), "homogenise"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(rr.InputError, match=message):
        call()
