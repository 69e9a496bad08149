"""The cuts, the slabs and the numerical pieces, each against its definition."""

import itertools
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize

import rrcone as rr
from rrcone.certificate.slabs import SlabProof, slabs_of
from rrcone.certificate.triangles import Triangles
from rrcone.methods.bounds.splitting.anderson import Anderson
from rrcone.methods.bounds.splitting.cushion import Cushion
from rrcone.methods.kernels.projection import BudgetBox
from rrcone.problem.pose import pose
from rrcone.problem.problem import Criterion
from rrcone.problem.regret_form import rival_domain
from tests.methods.splitting import problems

LOW, HIGH = np.array([-1.0, 0.0, 0.2, 0.0, 3.0]), np.array([0.5, 0.1, 0.9, 2.0, 4.0])
VARIABLES = np.eye(5, 6)


def test_triangles_are_their_formula_and_nonnegative_on_the_box():
    rng = np.random.default_rng(0)
    points = np.vstack([list(itertools.product([-1, 1], repeat=5)), rng.uniform(-1, 1, (200, 5))])
    t = np.column_stack([LOW + (points + 1) / 2 * (HIGH - LOW), np.ones(len(points))])
    # Repeated variables are allowed in a saved proof, so they must be valid too.
    for corners in rng.integers(1, 6, (50, 3)) * rng.choice([-1, 1], (50, 3)):
        matrix = Triangles(corners[None], np.array([0.7])).matrix(VARIABLES, (LOW, HIGH))
        a, b, c = (np.sign(corners) * points[:, np.abs(corners) - 1]).T
        values = ((t @ matrix) * t).sum(axis=1)
        assert values == pytest.approx(0.7 * (1 + a * b + b * c + c * a), abs=1e-10)
        assert values.min() >= -1e-10


def test_a_negative_weight_on_a_triangle_counts_for_nothing():
    triangles = Triangles(np.array([[1, 2, 3]]), np.array([-1.0]))
    assert not triangles.matrix(VARIABLES, (LOW, HIGH)).any()


@pytest.mark.parametrize("corner", [0, 6, -6, 1.5, 5])
def test_a_triangle_needs_three_variables_with_ranges(corner):
    triangles = Triangles(np.array([[1, 2, corner]]), np.ones(1))
    with pytest.raises(ValueError, match="a triangle names a variable"):
        triangles.matrix(VARIABLES, (LOW, np.r_[HIGH[:4], np.inf]))


@pytest.fixture(scope="module")
def sliced():
    """A result whose proof has slabs and triangles, its problem, and the exact regret."""
    ellipsoid = problems.market(12, seed=3, radius=0.06)
    result = rr.minimax_regret(rr.MaxReturn(), ellipsoid, rr.Constraints(upper=0.25))
    evidence = result._evidence
    problem, proof = evidence.problem.normalised(evidence.units), evidence.certificate.guarantee
    assert isinstance(proof, SlabProof)
    assert len(proof.levels)
    assert any(proof.triangles)
    vertices = problems.equal_holdings(12, 4)
    return result, problem, problems.regret_against(vertices, result.weights, ellipsoid, 0.0)


@pytest.mark.parametrize("levels", [[], [0.1], [-0.2, 0.1], [0.3, -0.2, 0.1], [0.1, 0.1]])
def test_slabs_cover_the_region_whatever_the_levels(sliced, levels):
    rng = np.random.default_rng(0)
    points = rng.dirichlet(np.full(12, 0.3), 500)
    slabs = slabs_of(sliced[1].region, np.linspace(-1, 1, 12), np.array(levels))
    assert len(slabs) == len(levels) + 1
    assert np.any([(points @ slab.G.T <= slab.g).all(axis=1) for slab in slabs], axis=0).all()


def test_slabs_and_triangles_beat_arrp(sliced):
    result, _, regret = sliced
    posed = result._evidence.problem
    arguments = posed.objective, posed.uncertainty, rr.Constraints(upper=0.25)
    assert regret <= result.upper < rr.minimax_regret(*arguments, method="arrp").upper


def test_an_altered_proof_never_gives_a_false_bound(sliced):
    result, problem, regret = sliced
    proof = result._evidence.certificate.guarantee
    heavier = tuple(cuts and replace(cuts, weights=1.5 * cuts.weights) for cuts in proof.triangles)
    for altered in (
        replace(proof, levels=proof.levels + 0.05),
        replace(proof, levels=proof.levels - 0.05),
        replace(proof, normal=-proof.normal),
        replace(proof, multipliers=proof.multipliers[::-1]),
        replace(proof, triangles=heavier),
    ):
        assert altered.bound(problem, result.weights) * problem.value_unit >= regret
    with pytest.raises(ValueError, match="shorter"):
        replace(proof, multipliers=proof.multipliers[:-1]).bound(problem, result.weights)


def test_a_sliced_proof_survives_saving(sliced, tmp_path):
    sliced[0].save(tmp_path / "result.json")
    assert rr.verify(rr.load(tmp_path / "result.json")).upper == pytest.approx(sliced[0].upper)


@pytest.mark.parametrize("budget", [LOW.sum(), 3.0, 6.0, HIGH.sum()])
def test_projection_onto_a_box_with_a_budget(budget):
    rows = np.random.default_rng(0).normal(0, 3, (30, 5)).round(1)  # rounding makes ties
    for row, found in zip(rows, BudgetBox(LOW, HIGH, budget).project(rows), strict=True):
        shift = optimize.brentq(lambda t, r=row: np.clip(r - t, LOW, HIGH).sum() - budget, -99, 99)
        assert found == pytest.approx(np.clip(row - shift, LOW, HIGH), abs=1e-9)


def test_anderson_solves_a_slow_linear_iteration():
    rates, point = np.array([0.999, 0.99, 0.9, 0.5]), np.zeros(4)
    anderson = Anderson(point, 6)
    for _ in range(30):
        point = anderson.advance(point, rates * point + 1 - point)
    assert point == pytest.approx(1 / (1 - rates), rel=1e-5)


def test_the_cushion_of_a_ratio_with_turnover_takes_a_few_square_matrices():
    limits = rr.Constraints(previous=np.full(80, 1 / 80), max_turnover=0.5)
    posed = pose(Criterion.MINIMAX_REGRET, rr.Sharpe(), problems.market(80), limits)
    domain = rival_domain(posed.normalised())
    tracemalloc.start()
    try:
        assert Cushion(domain).multipliers.forms[-80:].all()
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 20 * 8 * domain.order**2
