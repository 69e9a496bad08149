"""Risk, prices, soft limits and costs, as a desk is shown them."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import openpyxl
import pytest

import rrcone as rr
from rrcone import report
from rrcone.api.outline import Outline
from rrcone.cli import display, documents
from rrcone.report import allocation, limits, risk, scenario, summary, wording
from rrcone.report.workbook import write_workbook
from tests.report.samples import CELLS

FACTOR, LIMIT = "=1+1<b>", "=2+2<img src=x>"
X = np.array([[1.0, 1.0], [1.2, 0.5], [0.8, -0.5], [1.0, -1.0]])
MODEL = rr.FactorCovariance(X, [0.04] * 4, np.diag([0.02, 0.01]), factor_names=["market", FACTOR])
MEAN, BASE = np.array([0.16, 0.1, 0.06, 0.02]), np.full(4, 0.25)
WITHIN = rr.Ellipsoid.from_errors(MEAN, MODEL, errors=0.01, radius=2, assets=list("ABCD"))
MANDATE = rr.Constraints(
    benchmark=BASE,
    previous=BASE,
    buy_costs=0.002,
    impact=0.01,
    max_trade=[1, 1, 1, 0.05],
    max_turnover=0.1,
    turnover_penalty=0.001,
    groups=[rr.Group(["A"], upper=0.3, name="first", penalty=0.004)],
    linear=[rr.Linear(X[:, 1], upper=0.2, relative=True, name=LIMIT)],
)
UTILITY = rr.Utility(1.0, benchmark=BASE)


def compared(result):
    return report.compare(result, baselines=(), frontier=False, annual=True)


@pytest.fixture(scope="module")
def desk():
    return compared(rr.worst_case(UTILITY, WITHIN, MANDATE))


def test_beta_and_the_information_ratio_follow_their_definitions(desk):
    x, q, found = desk.result.weights, np.asarray(MODEL), risk.numbers(desk)
    active = x - BASE
    assert found["beta"] == pytest.approx(x @ q @ BASE / (BASE @ q @ BASE))
    assert found["information_ratio"] == pytest.approx(MEAN @ active / np.sqrt(active @ q @ active))
    assert found["specific_risk"] == pytest.approx(0.2 * np.linalg.norm(active))
    assert found["radius"] == 2


def test_a_price_is_the_basis_points_that_a_point_of_easing_gains(desk):
    eased = replace(MANDATE, linear=[rr.Linear(X[:, 1], upper=0.201, relative=True)])
    gain = rr.worst_case(UTILITY, WITHIN, eased).value - desk.result.value
    rows = {row[0]: row[1:] for row in limits.prices(desk).rows}
    assert float(rows[f"The maximum of {LIMIT}"][-1]) == pytest.approx(1e5 * gain, rel=0.02)
    assert rows["The limit on selling D"][:2] == ("20%", "-5%")


def test_a_cap_on_variance_is_priced_as_one_on_volatility():
    tight, loose = (rr.nominal(rr.MaxReturn(v**2), MEAN, MODEL) for v in (0.2, 0.2001))
    rows = {row[0]: row[1:] for row in limits.prices(compared(tight)).rows}
    level, price = rows["The cap on volatility"]
    assert level == "20%"
    assert float(price) == pytest.approx(1e6 * (loose.value - tight.value), rel=0.01)


def test_the_policy_words_every_term(desk):
    text = wording.describe_policy(desk.outline.policy)
    for phrase in (
        "each trade at most 5% to 100%",
        "turnover at most 10% (soft, at a penalty of 0.1% of the excess)",
        "group 'first' at most 30% (soft, at a penalty of 0.4% of the excess)",
        f"linear limit {LIMIT!r} at most 0.2",
        "costs of buying 0.2%",
        "market impact 1%, times each trade to the power 1.5",
    ):
        assert phrase in text
    assert "_" not in text and "further" not in text


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({}, ""),
        ({"sell_costs": 0.01}, "trading costs"),
        ({"borrow_costs": 0.01, "lower": -1}, "costs"),
        ({"groups": [rr.Group([0], upper=0.1, penalty=0.1)]}, "penalties"),
        ({"impact": 0.01, "max_turnover": 0.1, "turnover_penalty": 0.1}, "costs and penalties"),
    ],
)
def test_a_return_is_called_net_of_whatever_is_charged(terms, words):
    outline = Outline.posed(UTILITY, WITHIN, rr.Constraints(previous=BASE, **terms))
    assert wording.charges(outline.policy) == words


@pytest.mark.parametrize("name", ["weight", "group", "max_trade", "max_variance", "max_turnover"])
def test_a_linear_limit_is_not_taken_for_the_limit_whose_name_it_has(name):
    mandate = rr.Constraints(lower=None, linear=[rr.Linear(-X[:, 1], lower=0, name=name)])
    found = compared(rr.nominal(rr.Utility(1.0), MEAN, MODEL, mandate))
    assert summary.binding(found) == f"Limits that bind: the minimum of {name}."
    assert [row[:2] for row in limits.prices(found).rows] == [(f"The minimum of {name}", "0")]


def test_trade_limits_and_soft_groups_have_their_states(desk):
    assets, groups = allocation.lines(desk)
    assert assets[3].state == "at trade limit"
    assert [(line.name, line.state) for line in groups] == [("first (soft)", "above maximum")]
    assert "the limit on trades in D. Soft limits passed: the limit on tu" in summary.binding(desk)


def test_the_page_shows_it_all_as_text_and_fits_a_phone(desk, tab, tmp_path, monkeypatch):
    monkeypatch.setattr("rrcone.report.page.svg", lambda *_: "")  # figures are slow to draw
    report.write(path := tmp_path / "page.html", desk)
    tab.open(path, width=375, policy=False)
    assert tab.evaluate("document.documentElement.scrollWidth") <= 375
    assert tab.each("img, b", "e.tagName") == []
    assert tab.each(".risk tbody tr", CELLS)[0][:2] == [FACTOR, "+0.200"]
    assert f"The maximum of {LIMIT}" in tab.each(".prices tbody th", "e.textContent")
    x, passed = desk.result.weights, {r[0]: r[1:] for r in tab.each(".passed tbody tr", CELLS)}
    *_, excess, paid = passed["The maximum of group first"]
    assert float(excess[:-1]) == pytest.approx(100 * (x[0] - 0.3), rel=1e-3)
    assert float(paid) == pytest.approx(40 * (x[0] - 0.3), rel=1e-2)
    costs = dict(tab.each(".costs tbody tr", CELLS))
    assert float(costs["Market impact"]) == pytest.approx(100 * sum(abs(x - BASE) ** 1.5), rel=1e-2)


def test_the_workbook_has_numbers_and_no_formula(desk, tmp_path):
    write_workbook(tmp_path / "result.xlsx", desk)
    book = openpyxl.load_workbook(tmp_path / "result.xlsx")
    assert not [c for sheet in book for row in sheet for c in row if c.data_type == "f"]
    sheets = {sheet.title: {row[0]: row[1:] for row in sheet.values} for sheet in book}
    assert sheets["Risk"][FACTOR][0] == pytest.approx(0.2, abs=1e-6)
    assert sheets["Limits"]["The limit on selling D"][:2] == pytest.approx((0.2, -0.05))
    bought = (desk.result.weights - BASE).clip(0).sum()
    assert sheets["Costs"]["Costs of buying"][0] == pytest.approx(0.002 * bought)
    assert "basis points a year" in sheets["Summary"]["Prices"][0]


def test_the_terminal_and_the_json_have_it_too(desk, capsys):
    job = SimpleNamespace(notes=(), warnings=(), history=None, estimated=False, annual=True)
    job.objective, job.region, job.goals = UTILITY, "a set", {}
    display.show(desk, job)
    out = capsys.readouterr().out
    for words in (FACTOR, LIMIT, "Radius of the set: 2 standard", "Passed by", "Market impact"):
        assert words in out
    document = documents.answer(desk, job, [])
    assert document["risk"]["table"][FACTOR]["exposure"] == pytest.approx(0.2, abs=1e-6)
    assert {"max_trade": "D"}.items() <= {e["name"]: e["asset"] for e in document["limits"]}.items()
    assert list(document["costs"]) == ["buy_costs", "impact", "penalties"]


def test_prices_say_when_they_are_the_priors():
    result = rr.minimax_regret(UTILITY, WITHIN, MANDATE, tolerance=0.2)
    found = replace(compared(result), result=replace(result, gap=0.1))
    assert any("the prior's" in note for note in limits.prices(found).notes)


@pytest.mark.parametrize(
    ("large", "small", "ending"),
    [(60, 271, "1% 3 and 327 more"), (2, 5, "1% 1 and 5 more"), (0, 300, "300 small positions")],
)
def test_a_rival_is_counted_with_its_small_holdings(large, small, ending):
    weights = np.repeat([0.01, 0.001, 0.0], [large, small, 9])
    assert scenario.main_holdings([*map(str, range(len(weights)))], weights).endswith(ending)
