"""The checker's arithmetic for impact and soft limits, against scans, at arbitrary prices."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import rrcone as rr
from rrcone.certificate.dual_bound import linear_bound
from rrcone.certificate.separable import _peak, priced_maximum, priced_shares
from rrcone.certificate.separable_split import checked_form
from rrcone.problem.breakpoints import Breakpoints
from rrcone.problem.constraints.impact import Impact
from rrcone.problem.pose import pose
from rrcone.problem.problem import Criterion
from tests.costs import desk
from tests.costs.desk import ALL, HELD, MEANS, OBJECTIVES, SEGMENT

STORED = Path(__file__).parents[1] / "storage" / "version-3"
UTILITY, GRID = OBJECTIVES["utility"], desk.GRID[::20]
POWERS = pytest.mark.parametrize("power", [1.5, 2.0])
SHARES = np.linspace(0, 1, 2001)[:, None]


def posed(terms, **more):
    return pose(Criterion.MINIMAX_REGRET, UTILITY, SEGMENT, desk.mandate(terms, **more))


def pieces(power, count=300):
    """Return impact, and for each coordinate a piece on one side of its centre."""
    rng = np.random.default_rng(0)
    centre, rates = rng.normal(size=count), rng.choice([0, 0.5, 2], count)
    near = rng.choice([0, 0, 0.3], count)
    trades = rng.choice([-1, 1], count) * [near, near + rng.choice([0, 0.2, 3], count)]
    return rng, Impact(centre, rates, power), *np.sort(centre + trades, axis=0)


@POWERS
def test_the_peak_on_a_piece_is_that_of_a_scan(power):
    rng, impact, low, high = pieces(power)
    a, b = rng.choice([-1, 0, 0.2, 0.5, 3], len(low)), rng.normal(0, 2, len(low))
    v = low + SHARES * (high - low)
    scan = (a * v * v + b * v - impact.rates * np.abs(v - impact.centre) ** power).max(axis=0)
    excess = _peak(a, b, low, high, impact) - scan
    assert excess.min() > -1e-12 and excess.max() < 1e-4


@POWERS
@pytest.mark.parametrize("side", [-1, 1])
def test_the_peak_on_a_half_line(power, side):
    rng, impact, *_ = pieces(power)
    p = impact.centre
    a, b = rng.choice([-1, 0, 0.2, 0.5, 3], len(p)), rng.normal(0, 2, len(p))
    t = side * np.geomspace(1e-6, 1e12, 3000)[:, None]
    # Expanded about the centre, so that equal squares cancel exactly.
    squares = (a - impact.rates * (power == 2)) * t * t
    values = squares + (2 * a * p + b) * t - impact.rates * (power < 2) * np.abs(t) ** 1.5
    scan = np.where(values[-1] > 1e6, np.inf, values.max(axis=0).clip(0) + a * p * p + b * p)
    found = _peak(a, b, *np.sort([p, p + side * np.inf], axis=0), impact)
    assert (found >= scan - 1e-12).all()
    np.testing.assert_allclose(found, scan, rtol=1e-3, atol=1e-3)


@POWERS
def test_a_minorant_is_below_the_impact_and_meets_it_at_both_ends(power):
    _, impact, low, high = pieces(power)
    v = low + SHARES * (high - low)
    costs = impact.rates * np.abs(v - impact.centre) ** power
    for ends in ((low - np.inf, high + np.inf), (low - 1, high + 2), (low, high)):
        point, value, slope, bend = impact.minorant(*ends)
        misses = costs - value - slope * (v - point) - bend * (v - point) ** 2
        assert misses.min() > -1e-12
    assert np.abs(misses[[0, -1]]).max() < 1e-12


@pytest.mark.parametrize("terms", desk.MIXES)
def test_no_multipliers_bring_a_linear_bound_below_a_scan(terms):
    region, rng = posed(terms).region, np.random.default_rng(0)
    paid = sum(desk.TERMS[term][1](GRID) for term in terms.split())
    for weight in np.tile([1e-3, 1.0, 30.0], 20):
        mean, multipliers = (
            rng.normal(0, 0.1, 2),
            rng.normal(0, 0.01, len(region.b) + len(region.g)),
        )
        slope, multipliers[0] = region.pad(mean) - weight * region.cost, mean[1]
        bound = linear_bound(region, slope, multipliers, HELD, weight=weight)
        assert (GRID @ mean - weight * paid).max() <= bound - weight * region.cost_offset < np.inf


@pytest.mark.parametrize("terms", desk.MIXES)
def test_no_prices_bring_a_separable_bound_below_a_scan(terms):
    (form, residual), rng = checked_form(posed(terms), None), np.random.default_rng(0)
    scores, lifted = desk.score(UTILITY, terms, GRID)[0], form.lift(GRID)
    for scale in np.tile([0.01, 0.1, 10.0], 20):
        prices, pull = rng.normal(0, scale, len(form.limits)), rng.choice([0, 0.03, 1], form.size)
        bound = priced_maximum(form, residual, prices, form.pad(MEANS[0]), [pull])
        assert (scores + lifted**2 @ pull).max() <= bound < np.inf


def test_a_price_above_the_penalty_counts_as_the_penalty():
    group = rr.Group([0], upper=-2.0, penalty=0.02)
    form, residual = checked_form(posed("", groups=[group]), None)
    prices = np.outer([0.01, 0.02, 5.0], np.eye(len(form.limits))[-1])
    paid = priced_shares(form, residual, prices, np.zeros((3, form.size)))[1]
    assert paid.sum(axis=1) == pytest.approx([-0.02, -0.04, -0.04])


@pytest.mark.parametrize("ends", [(0.5, 0.7), (None, -2), (3, None), (3, 4), (-4, -3), (-4, 4)])
def test_every_portfolio_lies_between_the_breakpoints_and_pays_no_more(ends):
    """Some coordinates of the soft limit complete each portfolio, even one that always passes."""
    low, high = (
        sign * np.inf if end is None else end for sign, end in zip((-1, 1), ends, strict=True)
    )
    group = rr.Group([0], lower=ends[0], upper=ends[1], penalty=0.02)
    form = checked_form(posed("sided impact borrow", groups=[group]), None)[0]
    grid = Breakpoints.of(form, np.array([0.2, -0.2, -0.04]))
    for x in GRID[::100]:
        excesses = [e for e in (x[0] - high, low - x[0]) if np.isfinite(e)]
        v = np.r_[form.lift(x), 0.0, np.maximum(excesses, 0)]
        v[form.size] = (grid.rows @ v)[-1]
        np.testing.assert_allclose(grid.rows @ v, grid.sides, atol=1e-12)
        assert (grid.ends[:, 0] - 1e-12 <= v).all() and (v <= grid.ends[:, -1] + 1e-12).all()
        charged = 0.0
        for value, at, costs, sags in zip(v, grid.ends, grid.costs, grid.cost_sags, strict=True):
            k = np.clip(np.searchsorted(at, value) - 1, 0, len(sags) - 1)
            t = (value - at[k]) / (at[k + 1] - at[k] or 1)
            charged += (1 - t) * costs[k] + t * costs[k + 1] - t * (1 - t) * sags[k]
        paid = sum(desk.TERMS[term][1](x[None])[0] for term in ("sided", "impact", "borrow"))
        paid += 0.02 * max(0, *excesses)
        assert paid - 1e-3 <= charged <= paid + 1e-12


def test_any_knots_leave_an_affine_proof_true():
    result = rr.minimax_regret(UTILITY, SEGMENT, desk.mandate(ALL), method="affine", tolerance=0.1)
    evidence, regret = result._evidence, desk.regret(UTILITY, ALL, result.weights).max()
    problem, proof = evidence.problem.normalised(evidence.units), evidence.certificate.guarantee
    assert len(proof.knots)
    for factor in (1, 0, -1, 0.9, 1e9):
        forged = replace(proof, knots=factor * proof.knots)
        try:
            assert forged.bound(problem, result.weights) * problem.value_unit >= regret
        except ValueError:
            assert factor in (0, -1, 1e9)


@pytest.mark.parametrize(
    ("path", "value"),
    [
        (("impact_power",), 3),
        (("turnover_penalty",), -1),
        (("max_turnover",), None),
        (("impact",), [0, 0, 0]),
        (("impact",), [-1, 1, 1]),
        (("borrow_costs",), ["inf", 0, 0]),
        (("max_trade",), ["nan", 1, 1]),
        (("sell_costs",), 0.1),
        (("soft", "penalties"), [-1]),
        (("soft", "lower"), [9]),
        (("soft", "upper"), [1, 1]),
        (("soft", "rows"), [[1], [1], [0]]),
        (("soft", "names"), []),
    ],
)
def test_a_damaged_term_in_a_saved_file_is_refused(path, value, tmp_path):
    holder = document = json.loads((STORED / "charged-affine.json").read_text())
    for key in ("problem", "constraints", *path[:-1]):
        holder = holder[key]
    holder[path[-1]] = value
    (tmp_path / "r.json").write_text(json.dumps(document))
    with pytest.raises(rr.InputError, match=r"r\.json(?!.*unknown key)"):
        rr.load(tmp_path / "r.json")
