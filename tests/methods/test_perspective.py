"""The bound that prices name limits, against brute force over the selections."""

import itertools
import json
from dataclasses import replace

import numpy as np
import pytest

import rrcone as rr
from rrcone.certificate.perspective import PerspectiveBound
from rrcone.storage.values import FLOATS
from tests.saved import solved

RNG = np.random.default_rng(3)
MEAN, INDEX = RNG.uniform(0.05, 0.1, 4), np.array([0.3, 0.3, 0.2, 0.2])
RISK = rr.FactorCovariance(RNG.normal(0.1, 0.05, (4, 1)), RNG.uniform(0.02, 0.06, 4))
ONE = rr.Scenarios([MEAN], RISK)
CASES = rr.Scenarios(MEAN + 0.02 * RNG.normal(size=(3, 4)), RISK)
DENSE = rr.Scenarios(CASES.means, np.asarray(RISK))
BOX = rr.Box(MEAN - 0.01, MEAN + 0.01, RISK)
UTILITY, TWO = rr.Utility(3), {"max_assets": 2}
TRADED = TWO | {"previous": INDEX, "buy_costs": 0.01, "impact": 0.02}
SOFT = {"groups": [rr.Group([0, 1], upper=0.1, penalty=0.01)], "max_turnover": 0.2}


def best_selection(criterion, objective, within, limits, **options):
    """Return the least that the optimum can be, or the most if less is better."""
    convex = replace(limits, max_assets=None, min_position=None)
    if criterion is rr.minimax_regret:
        options["rival_constraints"] = convex
    least, results = limits.min_position or 0.0, []
    lower, upper = np.broadcast_to(limits.lower, 4), np.broadcast_to(limits.upper or 9.0, 4)
    for sides in map(np.array, itertools.product((0, 1, -1)[: 2 + (lower.min() < 0)], repeat=4)):
        count = np.count_nonzero(sides)
        if not (count == limits.max_assets or (least and 0 < count < limits.max_assets)):
            continue
        low = np.where(sides < 0, lower, np.maximum(lower, least * sides))
        high = np.where(sides > 0, upper, least * sides)
        if (low <= high).all() and low.sum() <= 1 <= high.sum():
            try:
                results.append(
                    criterion(objective, within, replace(convex, lower=low, upper=high), **options)
                )
            except rr.InfeasibleError:
                continue
    if criterion is rr.minimax_regret or isinstance(objective, rr.MinVariance):
        return min(result.upper for result in results)
    return max(result.lower for result in results)


@pytest.mark.parametrize(
    ("criterion", "objective", "within", "terms", "options"),
    [
        (rr.worst_case, UTILITY, DENSE, TWO, {}),
        (rr.worst_case, rr.Utility(9, benchmark=INDEX), BOX, TWO | {"min_position": 0.45}, {}),
        (rr.worst_case, UTILITY, ONE, TWO | {"lower": [0.1, 0, 0, 0]}, {}),
        (rr.worst_case, UTILITY, ONE, TRADED | {"max_trade": [1, 1, 0, 1]}, {}),
        (rr.worst_case, UTILITY, ONE, TRADED | SOFT | {"turnover_penalty": 0.005}, {}),
        (
            rr.worst_case,
            rr.MinVariance(float(MEAN.mean())),
            ONE,
            TWO | {"previous": INDEX, "costs": 1e-4},
            {},
        ),
        (
            rr.worst_case,
            rr.MaxReturn(),
            ONE,
            TWO | {"benchmark": INDEX, "max_tracking_error": 0.11},
            {},
        ),
        (
            rr.worst_case,
            rr.Utility(0.5),
            rr.Scenarios([MEAN - [0.3, 0.2, 0, 0]], RISK),
            TWO | {"lower": -0.5, "min_position": 0.2, "borrow_costs": 0.01},
            {},
        ),
        (rr.minimax_regret, UTILITY, CASES, TRADED, {}),
        (rr.minimax_regret, rr.Utility(1), CASES, TWO, {"scaled": True}),
        (rr.minimax_regret, rr.MinVariance(0.02), ONE, TWO, {}),
    ],
)
def test_the_bound_closes_most_of_the_gap_and_never_passes_the_optimum(
    criterion, objective, within, terms, options, monkeypatch
):
    monkeypatch.setattr("rrcone.methods.selection.integer.search", lambda *_: False)
    limits = rr.Constraints(**terms)
    result = criterion(objective, within, limits, **options)
    free = criterion(
        objective, within, replace(limits, max_assets=None, min_position=None), **options
    )
    optimum = best_selection(criterion, objective, within, limits, **options)
    lowest = criterion is rr.minimax_regret or isinstance(objective, rr.MinVariance)
    bound, convex = (each.lower if lowest else each.upper for each in (result, free))
    assert 0.5 < (bound - convex) / (optimum - convex) <= 1 + 1e-6
    assert all(each.price >= 0 for each in result.binding if each.name != "max_assets")
    rr.verify(result)


def test_equal_independent_assets_meet_the_closed_form():
    """Any 10 of them have a variance of 0.04 / 10, and all 40 a quarter of that."""
    risk = rr.FactorCovariance(np.zeros((40, 1)), np.full(40, 0.04))
    result = rr.nominal(rr.MinVariance(), np.zeros(40), risk, rr.Constraints(max_assets=10))
    assert result.status == "optimal" and not result.notes
    assert 0.004 * (1 - result.tolerance) <= result.lower <= 0.004


def test_no_prices_pass_the_optimum():
    limits = rr.Constraints(**TRADED, **SOFT, turnover_penalty=0.005)
    result, rng = rr.worst_case(UTILITY, ONE, limits), np.random.default_rng(0)
    problem, saddle = result._evidence.problem.normalised(), result._evidence.certificate.optimum
    optimum = best_selection(rr.worst_case, UTILITY, ONE, limits) / problem.value_unit
    for size in np.geomspace(1e-4, 10, 40):
        prices = saddle.dual.prices + size * rng.normal(size=saddle.dual.prices.shape)
        assert replace(saddle, dual=PerspectiveBound(prices)).bound(problem) >= optimum


@pytest.mark.parametrize("fault", ["prices", "max_assets"])
def test_a_tampered_proof_is_refused(tmp_path, fault):
    solved("names").save(path := tmp_path / "result.json")
    document = json.loads(path.read_text())
    ceiling = document["certificate"]["optimum"]["ceiling"]
    assert ceiling["kind"] == "perspective-ceiling"
    if fault == "prices":
        ceiling["prices"] = FLOATS.write(FLOATS.read(ceiling["prices"], 3) + 1)
    else:
        document["problem"]["own_constraints"]["max_assets"] = 3
    path.write_text(json.dumps(document))
    with pytest.raises(rr.CertificateError, match="lower"):
        rr.verify(rr.load(path))


def test_the_note_says_when_the_bound_ignores_the_limits():
    result = rr.nominal(rr.Sharpe(), MEAN, RISK, rr.Constraints(**TWO))
    assert "ignores max_assets=2" in result.notes[-1]


def test_highs_chooses_under_impact_and_soft_limits(monkeypatch):
    monkeypatch.setattr("rrcone.methods.selection.pricing.price", lambda _: None)
    monkeypatch.setattr("rrcone.methods.selection.greedy.thin", lambda *_: np.eye(4)[0])
    limits = rr.Constraints(**TRADED, **SOFT, turnover_penalty=0.005)
    result = rr.worst_case(UTILITY, ONE, limits)
    assert result.value == pytest.approx(best_selection(rr.worst_case, UTILITY, ONE, limits))
    assert "all selections" in result.notes[-1]
