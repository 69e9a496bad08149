import numpy as np
import pytest

from rrcone.cones import smat, svec, svec_index, svec_order
from tests.solvers.programs import symmetric


def test_the_lower_triangle_is_taken_by_columns():
    root = np.sqrt(2)
    matrix = np.array([[1.0, 2, 3], [2, 4, 5], [3, 5, 6]])
    np.testing.assert_allclose(svec(matrix), [1, 2 * root, 3 * root, 4, 5 * root, 6])
    assert (svec_index(3, *np.indices((3, 3))) == matrix - 1).all()


@pytest.mark.parametrize("order", [1, 2, 7])
def test_inner_products_are_kept_and_smat_inverts(order):
    a, b = symmetric(order, 1), symmetric(order, 2)
    assert svec(a) @ svec(b) == pytest.approx(np.trace(a @ b))
    np.testing.assert_allclose(smat(svec(a)), a)


def test_a_length_that_is_no_triangle_is_refused():
    with pytest.raises(ValueError, match="triangle"):
        svec_order(5)
