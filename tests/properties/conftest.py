import pytest

from rrcone.problem.problem import dense_up_to


@pytest.fixture(autouse=True)
def _every_factor_form_is_large():
    """So a dense covariance tests the path of small problems, and a factor form the other."""
    with dense_up_to(0):
        yield
