"""The structured interior-point method: its accuracy and its warm starts."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq

from rrcone.methods.bounds.separable.relaxation import Relaxation
from rrcone.methods.kernels.holder import Holder
from rrcone.methods.kernels.interior import converge
from rrcone.problem.decoupled import Decoupled, Spread

SIZE, ACCURACY = 300, 1e-6
MEAN, NOISE = 0.1 * np.random.default_rng(0).standard_normal((2, SIZE))


def capped(cap=0.05, size=SIZE):
    """Return a fully invested mandate with a diagonal covariance."""
    box = np.zeros(size), np.full(size, cap)
    budget = np.ones((1, size)), np.ones(1), np.ones(1, dtype=bool)
    risk = np.zeros((size, 0)), np.linspace(0.05, 0.3, size), 2.0
    return Decoupled(*risk, *box, *budget, (), (), np.ones((1, 1)))


def relaxation(mean, boxed=False, form=None):
    form = form or capped()
    return Relaxation(form, form, Spread(mean, form.variances / 5, boxed))


def solve(program, start=None):
    """Return the last point and the number of steps."""
    seen = []
    cold, gap = program.begin(np.full(SIZE, 1 / SIZE))
    point = converge(program, start or cold, gap, lambda p: seen.append(p) or ACCURACY, bool)
    assert point.merit < ACCURACY
    return point, len(seen) - 1


@pytest.mark.parametrize("boxed", [False, True])
@pytest.mark.parametrize(("move", "share"), [(0.02, 0.6), (3.0, 2.0)])
def test_a_warm_start_finds_what_a_cold_start_does(boxed, move, share):
    stored = pickle.dumps(solve(relaxation(MEAN, boxed))[0].checkpoint)
    start, program = pickle.loads(stored), relaxation(MEAN + move * NOISE, boxed)
    before = pickle.dumps(start)
    assert program.fits(start)
    (cold, cold_steps), (warm, warm_steps) = solve(program), solve(program, start)
    assert program.value(warm) == pytest.approx(program.value(cold), abs=2 * ACCURACY)
    assert warm_steps <= share * cold_steps
    assert pickle.dumps(start) == before


@pytest.mark.parametrize("cap", [0.05, 0.049, 0.004])
def test_a_solution_resumes_to_the_closed_form_for_other_means_and_bounds(cap):
    first, form, mean = Holder(capped(), MEAN), capped(cap), MEAN + 0.05 * NOISE
    point = converge(first, first.start(np.zeros(SIZE)), 1.0, lambda _: 1e-12, bool)
    point = converge(Holder(form, mean), point, 1.0, lambda _: 1e-12, bool)

    def weights(price):
        return np.clip((mean - price) / (4 * form.variances), 0, cap)

    price = brentq(lambda price: weights(price).sum() - 1, -1, 1, xtol=1e-14)
    assert point.local[-1] == pytest.approx(weights(price), abs=1e-7)


def test_a_point_fits_only_programs_of_its_shapes():
    point, form = solve(relaxation(MEAN))[0], capped()
    assert relaxation(NOISE).fits(point)
    assert not relaxation(MEAN, boxed=True).fits(point)
    assert not relaxation(MEAN[:50], form=capped(size=50)).fits(point)
    assert not relaxation(MEAN, form=replace(form, equal=~form.equal)).fits(point)
    excluded = replace(form, high=form.high * (np.arange(SIZE) > 0))
    assert not relaxation(MEAN, form=excluded).fits(point)
