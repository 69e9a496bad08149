"""Every regret method runs one loop, and the schedule knows a bound only as a plug-in."""

import itertools
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

import rrcone as rr
from bench.mandates import Desk
from rrcone.certificate.dual_bound import DualBound
from rrcone.certificate.record import Guarantee
from rrcone.methods.bounds import BOUNDS
from rrcone.methods.bounds.scope import is_open
from rrcone.methods.context import SolveContext
from rrcone.methods.engine.ascent import climb
from rrcone.methods.engine.game import Game
from rrcone.methods.engine.loop import CuttingPlanes
from rrcone.methods.engine.pool import Pool
from rrcone.methods.engine.schedule import Bound
from rrcone.methods.engine.search import search
from rrcone.problem.pose import pose
from rrcone.problem.problem import Criterion

MEANS, ERRORS = np.array([0.10, 0.08, 0.07, 0.05]), np.array([0.06, 0.04, 0.05, 0.03])
RISK = np.diag([0.04, 0.03, 0.02, 0.01]) + 0.005
BALL = rr.Ellipsoid(MEANS, np.diag(ERRORS), RISK)


@pytest.mark.filterwarnings("error")
def test_a_scaled_climb_that_is_stopped_values_only_the_cases_that_it_found():
    within, calls = rr.Ellipsoid(MEANS, np.diag(ERRORS) / 8, RISK), itertools.count()
    problem = pose(Criterion.MINIMAX_REGRET, rr.Utility(2.0), within, scaled=True)
    game, x = Game(problem, SolveContext()), np.full(4, 0.25)
    starts = game.respond(np.eye(4), np.tile(x, (4, 1)), None)[0]
    game.run.progress = lambda _: next(calls) > 0  # after the first case of the first step
    ends = climb(game, starts, x, 0.0)
    assert game.regrets(ends, x)[0] > game.regrets(starts, x)[0]
    assert np.array_equal(ends.rivals[1:], starts.rivals[1:])


@dataclass(frozen=True, eq=False)
class FarthestAsset(Guarantee):
    """On the simplex, no rival is further from the weights than the farthest single asset."""

    central: DualBound

    def bound(self, problem, weights):
        centre, factor = problem.uncertainty.axes()
        best = self.central.bound(problem, centre, problem.covariance, robust=False)
        distance = np.linalg.norm(factor - weights @ factor, axis=1).max()
        return best - problem.own.score(weights, centre, problem.covariance) + distance


def feed(bracket):
    loop = CuttingPlanes(bracket, Game(bracket.problem, bracket.run, bracket.request.tradeoff))
    search(loop)
    bracket.offer("farthest", loop.x, FarthestAsset(loop.game.central.dual))


@pytest.fixture
def plugged():
    bound = Bound(name="farthest", scope="", serves=is_open, feed=feed, exact=True, named=True)
    BOUNDS.insert(0, bound)
    yield
    BOUNDS.remove(bound)


def farthest(x):
    best = rr.nominal(rr.Utility(2), MEANS, RISK).value
    reach = np.linalg.norm((np.eye(4) - x) * ERRORS, axis=1).max()
    return best - (MEANS @ x - 2 * x @ RISK @ x) + reach


@pytest.mark.parametrize("limits", [{}, {"max_assets": 2}])
def test_a_bound_from_outside_works_under_auto_and_with_name_limits(request, limits):
    arguments = rr.Utility(2), BALL, rr.Constraints(**limits)
    usual = rr.minimax_regret(*arguments)
    request.getfixturevalue("plugged")
    result = rr.minimax_regret(*arguments)
    assert isinstance(result._evidence.certificate.guarantee, FarthestAsset)
    assert result.upper == pytest.approx(farthest(result.weights), rel=1e-6)
    assert result.lower <= usual.upper <= result.upper
    assert np.count_nonzero(result.weights) <= limits.get("max_assets", 4)
    assert limits or result.value == pytest.approx(usual.value, rel=1e-3)
    assert rr.verify(result).upper == pytest.approx(result.upper)


def test_a_bound_from_outside_works_in_the_frontier(plugged):
    points = rr.regret_frontier(rr.Utility(2), BALL, points=4)
    assert len(points) == 4
    for point in points:
        assert point.upper == pytest.approx(farthest(point.weights), rel=1e-6)
    classical = rr.nominal(rr.Utility(2), MEANS, RISK)
    assert points[-1].weights == pytest.approx(classical.weights, abs=1e-5)


@pytest.mark.parametrize(
    "arguments",
    [
        (rr.Utility(2), BALL),
        (rr.Utility(2), rr.Box(MEANS - ERRORS, MEANS + ERRORS, RISK)),
        (rr.Utility(2), rr.Scenarios(MEANS + np.diag(ERRORS), RISK)),
        (rr.Sharpe(), BALL),
        (rr.Utility(2), BALL, rr.Constraints(max_assets=2)),
        Desk(120, "active", "diag").problem(),
        (rr.Sharpe(), *Desk(120, "capped", "diag").problem()[1:]),
    ],
    ids=["ellipsoid", "box", "scenarios", "sharpe", "names", "factors", "sharpe on factors"],
)
def test_every_kind_of_solve_answers_the_one_pool_in_the_one_loop(monkeypatch, arguments):
    answered, answer = [], CuttingPlanes.answer

    def spy(loop, *others):
        answered.append((type(loop), type(loop.pool)))
        answer(loop, *others)

    monkeypatch.setattr(CuttingPlanes, "answer", spy)
    rr.minimax_regret(*arguments, tolerance=0.05)
    assert set(answered) == {(CuttingPlanes, Pool)}


@pytest.mark.parametrize(
    "module",
    ["api/dispatch", "api/postsolve", "api/regret_frontier", "methods/tradeoff/driver"],
)
def test_the_callers_of_the_schedule_name_no_bound(module):
    source = (Path(rr.__file__).parent / f"{module}.py").read_text(encoding="utf-8")
    assert not {bound.name for bound in BOUNDS} & set(re.findall(r'"([\w ]+)"', source))
