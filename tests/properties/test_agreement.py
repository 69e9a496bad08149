"""The mirror, Clarabel and the Fusion task solve the same problems."""

import pytest
from hypothesis import assume, example, given, reject
from mosek.fusion import Expr, Model, ObjectiveSense

import rrcone as rr
from rrcone import fusion, mirror
from tests.fusion_task import solve_task
from tests.properties.checks import REGRETS, assume_regret_exists, magnitude, solved
from tests.properties.problems import FINITE, LINEAR, SETS, Recipe, recipes

# The mirror has no scaling, and a task is in the user's units.
ANNUAL = {"units": (1.0,)}


def mirrored(criterion, *arguments, **options):
    try:
        return criterion(*arguments, **options)
    except rr.UnsupportedError:
        reject()


def task_optimum(*problem, **options):
    with fusion.build(*problem, **options) as model:
        return solve_task(model).optimum


def close_to(answer, recipe, scaled=False):
    accuracy = max(1e-6, 100 * answer.accuracy)
    return pytest.approx(answer.value, rel=10 * accuracy, abs=accuracy * magnitude(recipe, scaled))


@given(recipes(shapes=("scenarios",), counts=(1, 1), **ANNUAL))
@example(  # the least variance is zero, and computes to −1e-17
    Recipe(
        4902,
        "min variance",
        "scenarios",
        count=1,
        deficiency=2,
        features=("caps", "inequalities", "tracking"),
    )
)
def test_classical_models(recipe):
    objective, single, constraints = problem = recipe.problem()
    arguments = (objective, single.means[0], single.covariances, constraints)
    result = solved(rr.nominal, *arguments, solver="clarabel")
    expected = close_to(mirror.nominal(*arguments), recipe)
    assert (result.lower, result.upper) == (expected, expected)
    assert task_optimum(*problem, criterion="nominal") == expected


@given(recipes(shapes=SETS, **ANNUAL))
def test_absolute_robust_models(recipe):
    problem = recipe.problem()
    result = solved(rr.worst_case, *problem, solver="clarabel")
    expected = close_to(mirrored(mirror.worst_case, *problem), recipe)
    assert (result.lower, result.upper) == (expected, expected)
    optimum = task_optimum(*problem, criterion="worst-case")
    assert optimum == expected


@given(recipes(shapes=(*FINITE, "box"), sizes=(2, 3), counts=(1, 3), **ANNUAL), REGRETS)
def test_regret_over_vertices(recipe, options):
    assume_regret_exists(recipe)
    problem = recipe.problem()
    result = solved(rr.minimax_regret, *problem, solver="clarabel", **options)
    answer = mirrored(mirror.minimax_regret, *problem, **options)
    expected = close_to(answer, recipe, options["scaled"])
    if answer.kind == "optimum":
        assert (result.lower, result.upper) == (expected, expected)
    else:
        assert min(answer.value, result.upper) == expected
    assert task_optimum(*problem, **options) == expected


@pytest.mark.slow
@given(
    recipes(goals=("utility",), shapes=("ellipsoid",), sizes=(2, 3), counts=(1, 3), **ANNUAL),
    REGRETS,
)
def test_arrp(recipe, options):
    problem = recipe.but(factored=False).problem()  # a large problem is not sent to ARRP
    result = solved(rr.minimax_regret, *problem, solver="clarabel", tolerance=1e-7, **options)
    answer = mirror.minimax_regret(*problem, **options)
    expected = close_to(answer, recipe, options["scaled"])
    optimum = task_optimum(*problem, **options)
    # Under a tracking error, a solve tightens the task with tangent planes that its search finds.
    bound = max(result.upper, optimum) if "tracking" in recipe.features else result.upper
    assert bound == pytest.approx(optimum, rel=expected.rel, abs=expected.abs)
    assert max(optimum, result.lower) == pytest.approx(optimum, rel=expected.rel, abs=expected.abs)
    assert max(answer.value, result.lower) == expected
    # Elsewhere the relaxation depends on how absolute values and the tracking error are written.
    if set(recipe.features) <= set(LINEAR):
        assert optimum == expected


@given(recipes(shapes=(*FINITE, "ellipsoid"), **ANNUAL))
def test_regret_against_given_rivals(recipe):
    assume_regret_exists(recipe)
    problem, rivals = recipe.problem(), recipe.random("rivals").dirichlet([1] * recipe.size, 2)
    answer = mirrored(mirror.minimax_regret, *problem, rivals=rivals)
    result = solved(rr.minimax_regret, *problem, solver="clarabel", rivals=rivals)
    expected = close_to(answer, recipe)
    if answer.kind == "optimum":
        assert (result.lower, result.upper) == (expected, expected)
    assert task_optimum(*problem, rivals=rivals) == expected


@given(recipes(goals=("utility", "min variance", "max return"), sizes=(2, 3), **ANNUAL), REGRETS)
def test_a_bound_in_the_users_model_is_the_regret_of_their_weights(recipe, options):
    problem, x = recipe.problem(), recipe.anchor()
    result = solved(rr.max_regret, x, *problem, solver="clarabel", **options)
    assume(not options["scaled"] or result.upper < 0.99)
    with Model() as model:
        gamma = mirrored(fusion.add_regret_bound, model, Expr.constTerm(x), *problem, **options)
        model.objective(ObjectiveSense.Minimize, gamma)
        bound = solve_task(model).optimum
    slack = 1e-5 * abs(bound) + 1e-6 * magnitude(recipe, options["scaled"])
    assert result.lower <= bound + slack
    assert recipe.shape not in FINITE or bound <= result.upper + slack
