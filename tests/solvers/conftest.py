import pytest

from tests.fusion_task import optimiser_double, skip_without_licence


@pytest.fixture(
    params=["clarabel", "scs", "double", pytest.param("mosek", marks=pytest.mark.mosek)]
)
def solver(request):
    """Each back end's name. Fusion comes twice: with a test double, and with its own optimiser."""
    if request.param == "double":
        with optimiser_double():
            yield "mosek"
        return
    if request.param == "mosek":
        skip_without_licence()
    yield request.param
