import sys

import mosek
import numpy as np
import pytest
from mosek.fusion import Domain, Expr, Model, ObjectiveSense

import rrcone as rr
from tests.fusion_task import solve_task

# Two assets, Q = I, λ = 1, fully invested, shorts allowed. With x = (a, 1 − a) and a difference of
# means d, the best a is ½ + d/4 and the regret is 2(a − ½ − d/4)². Every set has d in [−0.2, 0.6].
UTILITY, SHORTS = rr.Utility(1.0), rr.Constraints(lower=None)
ENDS = np.array([[0.9, 1.1], [1.3, 0.7]])
SETS = {
    "scenarios": rr.Scenarios(ENDS, np.eye(2)),
    "polytope": rr.Polytope(ENDS, np.eye(2)),
    "ellipsoid": rr.Ellipsoid([1.1, 0.9], 0.4 / np.sqrt(2) * np.eye(2), np.eye(2)),
    "box": rr.Box([0.9, 0.7], [1.3, 1.1], np.eye(2)),
}


def regret(a):
    return 2 * max((a - 0.45) ** 2, (a - 0.65) ** 2)


@pytest.fixture
def model():
    with Model("mine") as model:
        yield model


def least(model, gamma):
    model.objective(ObjectiveSense.Minimize, gamma)
    return solve_task(model).optimum


def contents(model, tmp_path):
    model.writeTask(str(tmp_path / "contents.jtask"))
    return (tmp_path / "contents.jtask").read_text()


@pytest.mark.parametrize("scale", [1e-6, 1.0, 1e4])
def test_the_variables_and_the_objective_are_in_the_users_units(scale):
    scenarios = rr.Scenarios(scale * ENDS, scale * np.eye(2))
    with rr.fusion.build(UTILITY, scenarios, SHORTS) as model:
        task = solve_task(model)
    assert task.optimum == pytest.approx(0.02 * scale, rel=1e-6)
    np.testing.assert_allclose(task.values["x"], [0.55, 0.45], atol=1e-6)


def test_sharpe_variables_have_unit_risk_in_the_users_units():
    known = rr.Scenarios([[0.03, 0.08]], np.diag([0.01, 0.04]))
    with rr.fusion.build(rr.Sharpe(), known, criterion="nominal") as model:
        task = solve_task(model)
    assert task.optimum == pytest.approx(0.5)
    np.testing.assert_allclose(task.values["y"], [6, 4], rtol=1e-4)
    np.testing.assert_allclose(task.values["t"], 10, rtol=1e-4)


@pytest.mark.parametrize("kind", SETS)
def test_the_best_return_within_a_regret_budget(model, kind):
    x = model.variable("x", 2)
    model.constraint("budget", Expr.sum(x), Domain.equalsTo(1.0))
    model.objective(ObjectiveSense.Maximize, Expr.dot([1.1, 0.9], x))
    gamma = rr.fusion.add_regret_bound(model, x, UTILITY, SETS[kind], SHORTS)
    model.constraint("regret_budget", gamma, Domain.lessThan(regret(0.75)))
    np.testing.assert_allclose(solve_task(model).values["x"], [0.75, 0.25], atol=1e-5)
    model.constraint("mine", x.index(1), Domain.greaterThan(0.3))
    np.testing.assert_allclose(solve_task(model).values["x"], [0.7, 0.3], atol=1e-6)


def test_gamma_can_be_traded_off_in_an_objective(model):
    x = model.variable("x", 2)
    model.constraint(Expr.sum(x), Domain.equalsTo(1.0))
    gamma = rr.fusion.add_regret_bound(model, x, UTILITY, SETS["scenarios"], SHORTS)
    model.objective(ObjectiveSense.Maximize, Expr.sub(Expr.dot([1.0, 0.0], x), gamma))
    assert solve_task(model).values["x"][0] == pytest.approx(0.7, abs=1e-4)


@pytest.mark.parametrize("kind", ["scenarios", "polytope", "ellipsoid"])
def test_the_constraints_bind_the_rival_alone(model, kind):
    """The rival is pinned at (½, ½), and x breaks the bounds and the budget."""
    x = np.array([1.0, -0.5])
    gamma = rr.fusion.add_regret_bound(
        model, Expr.constTerm(x), UTILITY, SETS[kind], rr.Constraints(upper=0.5)
    )
    lead = 0.5 - x
    worst = (ENDS @ lead).max()
    if kind == "ellipsoid":
        worst = lead @ [1.1, 0.9] + 0.4 / np.sqrt(2) * np.linalg.norm(lead)
    assert least(model, gamma) == pytest.approx(worst - 0.5 + x @ x, rel=1e-6)


@pytest.mark.parametrize("kind", ["scenarios", "ellipsoid"])
def test_the_weights_pay_the_costs(model, kind):
    constraints = rr.Constraints(lower=None, previous=[0.5, 0.5], costs=1.0)  # no rival trades
    gamma = rr.fusion.add_regret_bound(
        model, Expr.constTerm([0.8, 0.2]), UTILITY, SETS[kind], constraints
    )
    assert least(model, gamma) == pytest.approx(0.2 * 0.3 + 0.18 + 0.6, rel=1e-5)


def test_scaled_regret_over_a_polytope_is_never_understated(model):
    """The vertices give 3.57 here, but the polytope gives 6."""
    polytope = rr.Polytope([[1.5, -0.3], [-0.3, 1.5]], np.eye(2))
    gamma = rr.fusion.add_regret_bound(
        model, Expr.constTerm([1.0, 0.0]), UTILITY, polytope, scaled=True
    )
    with pytest.raises(AssertionError, match="PrimalInfeasible"):
        least(model, gamma)


@pytest.mark.parametrize(
    "weights",
    [
        lambda model: model.variable("w", [2, 1], Domain.equalsTo([[0.8], [0.2]])),
        lambda model: model.variable("w", 3, Domain.equalsTo([9, 0.8, 0.2])).slice(1, 3),
        lambda model: Expr.add([0.5, 0.5], model.variable("w", 2, Domain.equalsTo([0.3, -0.3]))),
    ],
)
def test_x_can_be_any_affine_vector(model, weights):
    gamma = rr.fusion.add_regret_bound(model, weights(model), UTILITY, SETS["scenarios"], SHORTS)
    assert least(model, gamma) == pytest.approx(regret(0.8), rel=1e-6)


def test_several_bounds_share_a_model(model):
    bounds = [(0.8, "scenarios", None), (0.1, "ellipsoid", None), (0.5, "ellipsoid", "stress 1")]
    gammas = [
        rr.fusion.add_regret_bound(
            model, Expr.constTerm([a, 1 - a]), UTILITY, SETS[kind], SHORTS, prefix=prefix
        )
        for a, kind, prefix in bounds
    ]
    least(model, Expr.add(gammas))
    values = solve_task(model).values
    found = [values[f"{prefix}_gamma"][0] for prefix in ("regret", "regret2", "stress 1")]
    assert found == pytest.approx([regret(a) for a, *_ in bounds], rel=1e-5)


def test_the_users_objective_and_settings_stay(model):
    x = model.variable("x", 2)
    model.objective("mine", ObjectiveSense.Maximize, Expr.dot([3.0, 4.0], x))
    model.setSolverParam("numThreads", 5)
    task = model.getTask()

    def settings():
        integers = [task.getintparam(key) for key in mosek.iparam.values]
        doubles = [task.getdouparam(key) for key in mosek.dparam.values]
        return integers, doubles, task.getobjname(), task.getobjsense(), np.trim_zeros(task.getc())

    before = settings()
    rr.fusion.add_regret_bound(model, x, UTILITY, SETS["scenarios"])
    np.testing.assert_equal(settings(), before)


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        (lambda m: {"x": np.ones(2)}, rr.InputError, "constTerm"),
        (lambda m: {"x": m.getVariable("x").index(0)}, rr.InputError, "vector of 2"),
        (lambda m: {"x": Model().variable(2)}, rr.InputError, "another model"),
        (lambda m: {"model": None}, rr.InputError, "Model"),
        (lambda m: {"prefix": "taken"}, rr.InputError, "another prefix"),
        (lambda m: {"prefix": "50%"}, rr.InputError, "letters"),
        (lambda m: {"objective": rr.Sharpe()}, rr.UnsupportedError, "Sharpe"),
        (lambda m: {"constraints": rr.Constraints(upper=0.1)}, rr.InfeasibleError, "budget"),
    ],
)
def test_a_refusal_leaves_the_model_untouched(model, tmp_path, changes, error, message):
    x = model.variable("x", 2)
    model.constraint("taken_regret", x, Domain.greaterThan(0.0))
    arguments = {"model": model, "x": x, "objective": UTILITY, "uncertainty": SETS["scenarios"]}
    before = contents(model, tmp_path)
    with pytest.raises(error, match=message):
        rr.fusion.add_regret_bound(**arguments | changes(model))
    assert contents(model, tmp_path) == before


def test_a_disposed_model_is_refused():
    with Model() as model:
        x = model.variable(2)
    with pytest.raises(rr.InputError, match="disposed"):
        rr.fusion.add_regret_bound(model, x, UTILITY, SETS["scenarios"])


@pytest.mark.parametrize("suffix", [".ptf", ".task", ".jtask", ".cbf"])
def test_a_written_task_reads_back(tmp_path, suffix):
    path = tmp_path / f"model{suffix}"
    rr.fusion.write(path, UTILITY, SETS["ellipsoid"])
    with mosek.Task() as task:
        task.readdata(str(path))
        assert solve_task(task).optimum == pytest.approx(0.02, rel=1e-6)
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("suffix", [".ptf", ".task", ".jtask"])  # the CBF format has no names
def test_a_written_task_keeps_its_names(tmp_path, suffix):
    rr.fusion.write(tmp_path / f"model{suffix}", UTILITY, SETS["ellipsoid"])
    with mosek.Task() as task:
        task.readdata(str(tmp_path / f"model{suffix}"))
        values = solve_task(task).values
    assert values.keys() >= {"x", "w", "gamma", "s", "eta", "xi", "tau", "u"}
    np.testing.assert_allclose(values["x"], [0.55, 0.45], atol=1e-5)


def test_the_task_file_has_the_native_cones(tmp_path):
    rr.fusion.write(tmp_path / "model.ptf", UTILITY, SETS["ellipsoid"])
    text = (tmp_path / "model.ptf").read_text()
    for domain in ("[QUAD(3)]", "[RQUAD(4)]", "[SVECPSD(10)]"):
        assert domain in text


@pytest.mark.parametrize(
    ("name", "criterion", "message"),
    [("a.lp", "regret", ".ptf"), ("no/a.ptf", "regret", "folder"), ("kept.ptf", "best", "nominal")],
)
def test_a_failed_write_loses_nothing(tmp_path, name, criterion, message):
    (tmp_path / "kept.ptf").write_text("old")
    with pytest.raises(rr.InputError, match=message):
        rr.fusion.write(tmp_path / name, UTILITY, SETS["scenarios"], criterion=criterion)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_without_the_package_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "mosek", None)
    monkeypatch.delitem(sys.modules, "rrcone.solvers.mosek", raising=False)
    with pytest.raises(rr.SolverError, match=r"rrcone\[mosek\]"):
        rr.fusion.build(UTILITY, SETS["scenarios"])
