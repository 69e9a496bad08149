"""The table of what is supported, in docs/models.md, is what the code does."""

import itertools
import re
from pathlib import Path

import numpy as np
import pytest

import rrcone as rr
from rrcone.api import routing
from tests.brute import COVARIANCE, COVARIANCES, MEANS
from tests.saved import COVARIANCE_BOX, FACTORS, MEAN, SMALL

OBJECTIVES = [rr.Utility(1.0), rr.MinVariance(0.05), rr.MaxReturn(0.03), rr.Sharpe(0.01)]
ELEVEN = np.linspace(0.06, 0.12, 11)
SETS = {
    "scenarios": rr.Scenarios(MEANS, COVARIANCE),
    "polytope": rr.Polytope(MEANS, COVARIANCE),
    "several scenarios": rr.Scenarios(MEANS, COVARIANCES),
    "several polytope": rr.Polytope(MEANS, COVARIANCES),
    "ellipsoid": SMALL,
    "small box": rr.Box(MEAN - 0.01, MEAN + 0.01, COVARIANCE),
    "large box": rr.Box(ELEVEN - 0.01, ELEVEN + 0.01, np.diag(ELEVEN)),
    "covariance box": COVARIANCE_BOX,
    "factor set": FACTORS,
}
CRITERIA = ["worst case", "regret", "scaled regret", "rivals", "scaled rivals"]
PAGE = (Path(__file__).parents[1] / "docs/models.md").read_text(encoding="utf-8")


def table():
    cells = {}
    for line in re.findall(r"^\|(.*(?:exact|bracketed|unsupported)) \|$", PAGE, re.MULTILINE):
        criteria, sets, *verdicts = (cell.strip() for cell in line.split("|"))
        sets, several, _ = sets.partition(" with several covariances")
        names = [f"several {name}" if several else name for name in sets.split(", ")]
        cells |= dict.fromkeys(itertools.product(criteria.split(", "), names), verdicts)
    return cells


def solve(criterion, name, objective):
    if criterion == "nominal":
        return rr.nominal(objective, MEAN, COVARIANCE)
    within = SETS[name]
    if criterion == "worst case":
        return rr.worst_case(objective, within)
    rivals = np.eye(within.size) if "rivals" in criterion else None
    options = {"scaled": "scaled" in criterion, "rivals": rivals}
    return rr.minimax_regret(
        objective, within, tolerance=0.1 if "large" in name else 1e-6, **options
    )


def test_the_table_is_complete():
    nominal = ("nominal", "one mean and covariance")
    assert set(table()) == {nominal, *itertools.product(CRITERIA, SETS)}


@pytest.mark.parametrize(("criterion", "name"), table())
def test_each_cell_holds(criterion, name):
    for objective, verdict in zip(OBJECTIVES, table()[criterion, name], strict=True):
        if verdict == "unsupported":
            with pytest.raises(rr.UnsupportedError, match=r"[Uu]se "):
                solve(criterion, name, objective)
        else:
            gap = rr.verify(solve(criterion, name, objective)).gap
            assert gap <= (1e-5 if verdict == "exact" else 0.2), objective


def test_the_methods_are_the_routers():
    rows = re.findall(r"^\| (.+) \| (.+) \| (yes|no) \| (yes|no) \|$", PAGE, re.MULTILINE)
    words = {True: "yes", False: "no"}
    assert rows == [
        (m.name, m.scope, words[m.named], words[m.program is not None]) for m in routing.methods()
    ]
