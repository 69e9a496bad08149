import subprocess
import sys

import clarabel
import numpy as np
import pytest
import scs
from scipy import sparse

import rrcone as rr
from tests.fusion_task import solve_task
from tests.test_fusion import SETS as INTERVALS
from tests.test_fusion import SHORTS, UTILITY, regret
from tests.test_fusion_models import OBJECTIVES, SETS, VARIANTS

CONES = {
    "zero": clarabel.ZeroConeT,
    "nonnegative": clarabel.NonnegativeConeT,
    "lorentz": clarabel.SecondOrderConeT,
    "psd": clarabel.PSDTriangleConeT,
    "power": lambda _: clarabel.PowerConeT(2 / 3),
}


def on_clarabel(c, A, b, cones):
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    cones = [CONES[kind](size) for kind, size in cones]
    zero = sparse.csc_matrix((len(c), len(c)))
    return np.array(clarabel.DefaultSolver(zero, c, A, b, cones, settings).solve().x)


def on_scs(form):
    z, nonnegative, q, s, p = ([size for kind, size in form.cones if kind == k] for k in CONES)
    cones = {"z": sum(z), "l": sum(nonnegative), "q": q, "s": s, "p": [2 / 3] * len(p)}
    data = {"A": form.A, "b": form.b, "c": form.c}
    return scs.solve(data, cones, verbose=False, eps_abs=1e-8, eps_rel=1e-8)["x"]


@pytest.mark.parametrize(
    ("objective", "kind", "variant"),
    [
        ("utility", "ellipsoid", "regret"),
        ("utility", "joint scenarios", "scaled"),
        ("variance", "joint polytope", "fortuitous"),
        ("return", "box", "rivals"),
        ("sharpe", "covariance box", "worst-case"),
    ],
)
def test_the_arrays_are_the_fusion_model(objective, kind, variant):
    problem, options = (OBJECTIVES[objective], SETS[kind], SHORTS), VARIANTS[variant]
    lower = rr.standard_form.build(*problem, **options)
    upper = rr.standard_form.build(*problem, **options, triangle="upper")
    with rr.fusion.build(*problem, **options) as model:
        optimum = solve_task(model).optimum
        for spans, get in ((lower.columns, model.getVariable), (lower.rows, model.getConstraint)):
            assert all(get(name).getSize() == at.stop - at.start for name, at in spans.items())
    assert (len(lower.row_names), len(lower.column_names)) == lower.A.shape
    for v in (on_scs(lower), on_clarabel(upper.c, upper.A, upper.b, upper.cones)):
        assert v[lower.columns["gamma"]] == pytest.approx(optimum, rel=1e-4)


def test_a_named_row_is_the_constraint_of_that_name():
    form = rr.standard_form.build(UTILITY, INTERVALS["scenarios"])
    row = form.row_names.index("equalities[0]")
    used = form.A[[row]].tocoo()
    assert [form.column_names[j] for j in used.col] == ["x[0]", "x[1]"]
    assert (used.data / form.b[row]).tolist() == [1, 1]


@pytest.mark.parametrize("kind", INTERVALS)
def test_the_regret_bound_takes_the_callers_own_rows(kind):
    form = rr.standard_form.regret_bound(UTILITY, INTERVALS[kind], SHORTS, triangle="upper")
    A = sparse.vstack([form.A, np.eye(len(form.c))[form.columns["x"]]], format="csc")
    v = on_clarabel(form.c, A, np.r_[form.b, 0.8, 0.2], [*form.cones, ("zero", 2)])
    assert form.c @ v == pytest.approx(regret(0.8), rel=1e-5)


def test_an_unknown_triangle_is_refused():
    with pytest.raises(rr.InputError, match="upper"):
        rr.standard_form.build(UTILITY, INTERVALS["scenarios"], triangle="both")


def test_mosek_is_not_needed():
    code = (
        "import sys; sys.modules['mosek'] = None; import rrcone as rr, rrcone.fusion;"
        "rr.standard_form.build(rr.Utility(1), rr.Scenarios([[1, 2]], [[1, 0], [0, 1]]))"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
