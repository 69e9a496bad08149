"""Every cost and soft limit in the mirror, in Fusion and in the other exports, against a scan."""

import mosek
import numpy as np
import pytest
from mosek.fusion import Expr, Model, ObjectiveSense

import rrcone as rr
from rrcone import mirror
from rrcone.cones import Cone, ConeProgram
from rrcone.solvers.residual import _outside
from tests.costs import desk
from tests.costs.desk import ALL, MEANS, OBJECTIVES, RISK, SCENARIOS, SEGMENT, STEP
from tests.fusion_task import optimiser_double, solve_task
from tests.test_standard_form import on_clarabel, on_scs

UTILITY = OBJECTIVES["utility"]
CASES = [("utility", ALL), ("active", "sided max_trade group"), ("variance", ALL)]
CASES += [("return", "square borrow linear"), ("sharpe", ALL), ("sharpe", "square")]
CHARGES = "sided", "impact", "square", "borrow", "group", "turnover"
BOX = rr.Box([0.02, 0.09], [0.26, 0.09], RISK)
CORNERS = np.array([BOX.lower, BOX.upper])


def near(value):
    return pytest.approx(value, abs=STEP)


def optimum(*problem, **options):
    with rr.fusion.build(*problem, **options) as model:
        return solve_task(model).optimum


@pytest.mark.parametrize(("goal", "terms"), CASES)
def test_the_mirror_and_the_task_have_the_least_regret(goal, terms):
    problem = OBJECTIVES[goal], SCENARIOS, desk.mandate(terms)
    answer, least = mirror.minimax_regret(*problem), desk.least(problem[0], terms)
    assert (answer.value, optimum(*problem)) == (near(least), near(least))
    assert desk.regret(problem[0], terms, answer.weights).max() == near(least)


@pytest.mark.parametrize("within", [SCENARIOS, SEGMENT], ids=["scenarios", "segment"])
def test_given_rivals_pay_every_term_in_the_mirror(within):
    rivals = np.array([[1.2, -0.2], [-0.1, 1.1]])
    answer = mirror.minimax_regret(UTILITY, within, desk.mandate(ALL), rivals=rivals)
    assert answer.value == near(desk.least(UTILITY, ALL, rivals=rivals))


@pytest.mark.parametrize("method", ["arrp", "affine"])
@pytest.mark.parametrize("terms", CHARGES)
def test_each_bound_charges_the_rival(terms, method):
    """Only the rival pays here, so a bound that left the term out would not fall."""
    problem, theirs = (UTILITY, SEGMENT, desk.mandate("")), desk.mandate(terms)
    free, least = (desk.least(UTILITY, "", theirs=paid) for paid in ("", terms))
    assert least < free - 10 * STEP
    named = "auto" if method == "arrp" else method
    answer = mirror.minimax_regret(*problem, method=named, rival_constraints=theirs)
    assert answer.kind == "upper"
    for bound in (answer.value, optimum(*problem, method=method, rival_constraints=theirs)):
        assert least - STEP <= bound <= least + 0.5 * (free - least)


@pytest.mark.parametrize("terms", CHARGES)
def test_the_separable_bound_is_the_mirrors(terms):
    problem, options = (UTILITY, BOX, desk.mandate(terms)), {"method": "separable"}
    ours, mirrored = optimum(*problem, **options), mirror.minimax_regret(*problem, **options).value
    assert desk.least(UTILITY, terms, means=CORNERS) - STEP <= ours <= mirrored + STEP
    # The mirror has one quadratic below the power 3/2, where the library has several.
    assert ours == pytest.approx(mirrored, rel=0.1 if terms == "impact" else 1e-5)


@pytest.mark.parametrize(("terms", "kind"), [("square", "optimum"), ("impact", "upper")])
def test_the_mirror_says_when_it_undercharges_the_rival(terms, kind):
    averse = rr.Utility(3.0)  # so that no rival leaves the scan
    answer = mirror.minimax_regret(averse, SEGMENT, desk.mandate(terms, lower=None))
    assert answer.kind == kind
    assert min(answer.value, least := desk.least(averse, terms)) == near(least)
    assert (answer.value == near(least)) == (kind == "optimum")


@pytest.mark.parametrize(("terms", "within"), [(ALL, SCENARIOS), ("group", SEGMENT)])
def test_every_route_agrees(terms, within):
    check = rr.crosscheck(UTILITY, within, desk.mandate(terms))
    check.require_agreement()
    assert {"clarabel", "scs", "mirror"} <= {route.name for route in check.routes}


@pytest.mark.parametrize("method", ["arrp", "separable"])
@pytest.mark.parametrize(
    ("terms", "count", "domain"),
    [("impact", 1, "primal_power_cone"), ("square", 2, "rquadratic_cone")],
)
def test_impact_has_its_native_cone(terms, count, domain, method):
    with rr.fusion.build(UTILITY, SEGMENT, desk.mandate(terms), method=method) as model:
        task = model.getTask()
        cones = [k for k in range(task.getnumacc()) if "impact_cones" in task.getaccname(k)]
        domains = [task.getdomaintype(task.getaccdomain(k)) for k in cones]
        assert domains == [getattr(mosek.domaintype, domain)] * count
        assert model.getVariable("impact").getSize() == count


@pytest.mark.parametrize("terms", [ALL, "square max_trade"])
@pytest.mark.parametrize("method", ["auto", "separable"])
def test_a_bound_in_the_users_model_charges_their_weights(terms, method):
    within, means = (SCENARIOS, MEANS) if method == "auto" else (BOX, CORNERS)
    x = np.array([-0.2, 1.2] if terms == ALL else [0.2, 0.8])
    with Model() as model:
        problem = UTILITY, within, desk.mandate(terms)
        gamma = rr.fusion.add_regret_bound(model, Expr.constTerm(x), *problem, method=method)
        model.objective(ObjectiveSense.Minimize, gamma)
        bound = solve_task(model).optimum
    regret = desk.regret(UTILITY, terms, x, means=means).max()
    proof = rr.max_regret(x, *problem, method=method)
    assert regret - STEP <= bound == pytest.approx(proof.upper, rel=1e-3)


def test_the_exports_and_the_back_ends_keep_the_power_cone(tmp_path):
    problem = UTILITY, SCENARIOS, desk.mandate(ALL)
    expected = near(desk.least(problem[0], ALL))
    for suffix in ("ptf", "cbf", "task"):
        rr.fusion.write(path := tmp_path / f"model.{suffix}", *problem)
        with mosek.Task() as task:
            task.readdata(str(path))
            assert solve_task(task).optimum == expected
    form = rr.standard_form.build(*problem)
    assert form.cones[-1] == ("power", 3)
    for v in (on_scs(form), on_clarabel(form.c, form.A, form.b, form.cones)):
        assert form.c @ v == expected
    with optimiser_double():
        for solver in ("mosek", "scs", "clarabel"):
            call = rr.minimax_regret(*problem, solver=solver).stats.main
            assert (call.solver, call.objective, call.residual) == (solver, expected, near(0))


@pytest.mark.parametrize(
    ("point", "dual", "distance"),
    [
        ([8, 1, -4], False, 0),
        ([8, 1, 4.1], False, (4.1 / 4) ** 3 - 1),
        ([1, 8, 4], False, 2**1.5 - 1),
        ([-0.5, 1, 0], False, 0.5),
        ([0, 0, 0], False, 0),
        ([16 / 3, 1 / 3, 4], True, 0),
        ([2 / 3, 1 / 3, -1.01], True, 0.01),
    ],
)
def test_the_residual_of_a_power_cone(point, dual, distance):
    program = ConeProgram("one cone")
    program.variable("v", 3)
    program.add("cone", Cone.POWER, {"v": np.eye(3)})
    found = _outside(program.blocks["cone"], np.array(point, dtype=float), dual)
    assert found == pytest.approx(distance, abs=1e-12)
