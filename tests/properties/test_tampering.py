"""Whatever is done to the numbers of a saved result, what still verifies is true.

The honest result's bracket stands for the true value; other tests hold it to brute force.
"""

import json
import math
from contextlib import suppress
from functools import cache, reduce
from operator import getitem

import numpy as np
import pytest
from hypothesis import settings

import rrcone as rr
from rrcone.certificate.check import evaluate
from rrcone.problem.problem import dense_up_to
from rrcone.storage import VERSION
from rrcone.storage.document import to_document
from rrcone.storage.schema import PROOFS
from tests.saved import MANDATE, MEAN, RISK_MODEL, SOLVES, TRACKED, UTILITY, solved

EXTREMES = (0, -1, 5e-324, 1e-9, -1e-9, 4e8, -4e8, 1e16, 1e20, -1e20, -(2**63), 1e49, 1e308)
EXTREMES += (-1e308, "inf", "-inf", "nan")
FACTORS = (0.0, -1.0, 1e-170, 1e8, -1e8, 1e17, 1e40)
# The quick profile gives each number one extreme, and samples the numbers of a large proof.
LONG = settings().max_examples > 100
MOST = 44

CASH = [0.08, -0.1, 0.02], np.diag([0.04, 0.04, 0.0])
UNLIMITED = rr.Constraints(lower=None)
FURTHER = {
    "unlimited cash": lambda: rr.nominal(rr.Utility(2.0), *CASH, UNLIMITED),
    "sharpe with cash": lambda: rr.max_regret(
        [0.5, 0.5, 0], rr.Sharpe(0.02), rr.Scenarios([CASH[0], [0.06, 0.06, 0.02]], CASH[1])
    ),
    "worst scenario": lambda: rr.worst_case(
        rr.Utility(1.0), rr.Scenarios([[0.1, 0.0], [0.0, 0.1], [0.2, 0.2]], np.eye(2) / 20)
    ),
}
YEARS = rr.Ellipsoid.from_errors(MEAN, RISK_MODEL, years=4, radius=1)
LARGE = {
    "large utility": lambda: rr.minimax_regret(UTILITY, YEARS, MANDATE, tolerance=0.1),
    "large tracking": lambda: rr.max_regret(
        [0.3, 0.3, 0.4], rr.MaxReturn(), rr.Box(MEAN - 0.02, MEAN, RISK_MODEL), TRACKED
    ),
    "large sharpe": lambda: rr.minimax_regret(rr.Sharpe(), YEARS, tolerance=0.1),
    "large, maybe empty": lambda: rr.minimax_regret(
        rr.Sharpe(0.2), YEARS, rr.Constraints(budget=None, upper=1), method="arrp"
    ),
    "large affine": SOLVES["affine"],
    "large ranges": SOLVES["ranges"],
    "large active": SOLVES["active"],
    "large errors": SOLVES["errors"],
    "large own-factors": SOLVES["own-factors"],
    "large levels": SOLVES["levels"],
}
FURTHER |= LARGE


@pytest.fixture(params=[*SOLVES, *FURTHER])
def name(request):
    """Name each result, and put its problem on its side of `Problem.is_large`."""
    with dense_up_to(0 if request.param in LARGE else 500):
        yield request.param


@cache
def honest(name):
    return FURTHER[name]() if name in FURTHER else solved(name)


def numbers(entry, path=()):
    """Yield the path of each number in JSON values."""
    if isinstance(entry, dict | list):
        for key in entry if isinstance(entry, dict) else range(len(entry)):
            yield from numbers(entry[key], (*path, key))
    elif isinstance(entry, int | float) and not isinstance(entry, bool):
        yield path


def one_of_each(paths, depth):
    """Keep one number of each array, unless this is the long run."""
    paths = list(paths)
    np.random.default_rng(1).shuffle(paths)
    return paths if LONG else list({path[:depth]: path for path in paths}.values())


def edits(document, paths):
    """Edit the document in place, and undo each edit: single numbers, then whole arrays."""
    rng = np.random.default_rng(0)
    arrays = list(dict.fromkeys(path[:-1] for path in paths if path[-2:-1] == ("data",)))
    for places, changes in ((paths, EXTREMES), (arrays, FACTORS)):
        for i in rng.permutation(len(places))[: None if LONG else MOST]:
            *parents, key = places[i]
            holder = reduce(getitem, parents, document)
            kept = holder[key]
            for change in changes if LONG else [changes[rng.integers(len(changes))]]:
                holder[key] = [change * x for x in kept] if isinstance(kept, list) else change
                yield places[i], change
            holder[key] = kept


def assert_true(result, lower, upper, edit):
    slack = 1e-7 * abs(result.value) + 1e-9
    assert lower <= result.upper + slack and upper >= result.lower - slack, edit


@pytest.mark.slow
def test_an_edited_certificate_proves_nothing_false(name):
    """The forger states whatever the checker derives, so only the derived bounds matter."""
    result = honest(name)
    problem, codec = result._evidence.problem.normalised(), PROOFS.of(object)
    document, unit = json.loads(json.dumps(to_document(vars(result)))), problem.value_unit
    proved = 0
    for edit in edits(document, list(numbers(document["certificate"], ("certificate",)))):
        try:
            certificate = codec.read(document["certificate"], VERSION)
        except (ValueError, OverflowError):
            continue
        try:
            bounds = evaluate(problem, problem.inward(result.weights), certificate)
        except rr.CertificateError as error:
            assert "cross" not in str(error), edit  # no single proof may be false
            continue
        proved += 1
        assert_true(result, bounds.lower * unit, bounds.upper * unit, edit)
        assert bounds.upper * unit >= result.value - 1e-9, edit
        if problem.is_regret:
            assert bounds.value * unit <= result.upper + 1e-9, edit
    assert proved


@pytest.mark.slow
def test_an_edited_claim_is_refused_or_true(name, tmp_path):
    result, path = honest(name), tmp_path / "result.json"
    result.save(path)
    document = json.loads(path.read_text())
    paths = (at for at in numbers(document) if at[0] not in ("problem", "certificate", "stats"))
    for edit in edits(document, one_of_each(paths, 2)):
        path.write_text(json.dumps(document))
        try:
            rr.verify(forged := rr.load(path))
        except rr.RRConeError:
            continue
        assert_true(result, forged.lower, forged.upper, edit)
        assert math.isclose(forged.value, result.value, abs_tol=1e-8), edit
        assert forged.status != "optimal" or result.gap <= forged.tolerance, edit
        for part in filter(lambda part: getattr(result, part), ("worst_case", "prior")):
            for field, array in vars(getattr(result, part)).items():
                if isinstance(array, np.ndarray | int | float):
                    stated = getattr(getattr(forged, part), field)
                    np.testing.assert_allclose(stated, array, atol=1e-8, err_msg=str(edit))


@pytest.mark.filterwarnings("error")
def test_an_edited_problem_is_another_problem_or_a_typed_error(name, tmp_path):
    result, path = honest(name), tmp_path / "result.json"
    result.save(path)
    document = json.loads(path.read_text())
    for _ in edits(document, one_of_each(numbers(document["problem"], ("problem",)), 3)):
        path.write_text(json.dumps(document))
        with suppress(rr.RRConeError):
            report = rr.verify(rr.load(path))
            assert report.lower <= report.value <= report.upper
