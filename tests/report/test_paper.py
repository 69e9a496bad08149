"""The committee's paper and the equity desk's, on a screen, on paper and on a phone."""

import datetime
from pathlib import Path

import numpy as np
import pytest

import rrcone as rr
from rrcone import report
from tests.report.samples import CELLS, CLIPPED

# The width inside the page's margins, in CSS pixels.
SHEETS = {"A4": (210 - 28) / 25.4 * 96, "Letter": (215.9 - 28) / 25.4 * 96}
SPILLED = """[...document.querySelectorAll('main :is(table, th, td, p, figure)')].filter(e =>
    e.getBoundingClientRect().right > document.documentElement.clientWidth + 1
    || e.scrollWidth > e.clientWidth + 1).map(e => e.textContent.slice(0, 40))"""
SMALLEST = """Math.min(...[...document.querySelectorAll('svg text')]
    .filter(e => e.getBoundingClientRect().width).map(e => parseFloat(getComputedStyle(e).fontSize)
        * Math.hypot(e.getScreenCTM().a, e.getScreenCTM().b)))"""
ASSETS = ["Domestic Equity", "Government Bonds", "Cash"]


@pytest.fixture(scope="module")
def paper(tmp_path_factory):
    """Eight forecasts and a benchmark make every table as wide as it can be."""
    means = [[0.09 - 0.01 * i, 0.03 + 0.002 * i, 0.0] for i in range(8)]
    names = [f"Consultant {i}" for i in range(8)]
    views = rr.Scenarios(means, np.diag([0.03, 0.004, 0]), assets=ASSETS, names=names)
    policy = rr.Constraints(
        lower=[0.1, 0.1, 0.05],
        upper=[0.7, 0.9, 0.3],
        groups=[rr.Group(ASSETS[:2], upper=0.9, name="Invested")],
        previous=[0.6, 0.2, 0.2],
        benchmark=[0.5, 0.4, 0.1],
        costs=0.001,
    )
    result = rr.minimax_regret(rr.Utility(2.0), views, policy)
    path = tmp_path_factory.mktemp("paper") / "paper.html"
    report.write(path, result, title="Allocation", date=datetime.date(2031, 3, 4), annual=True)
    return path, result


def test_it_opens_plainly_and_keeps_the_machinery_for_the_appendix(tab, paper):
    path, result = paper
    tab.open(path)
    body = tab.evaluate("document.body.innerText").partition("Appendix")[0]
    assert body.startswith("Allocation") and "4 March 2031" in body
    action, promise, outlook = tab.each("#recommendation span", "e.textContent")
    assert f"{result.weights[1]:.1%} in Government Bonds" in action
    assert "of the 8 forecasts" in promise and "current allocation" in promise
    assert f"compound ({result.net_return:.1%} arithmetic) after trading costs" in outlook
    assert f"a turnover of {result.turnover:.1%}" in action
    assert "Volatility" in tab.each(".cards span", "e.textContent")
    jargon = "prior", "clarabel", "gap", "iteration", "rival", "centre of", "absolute robust"
    assert not [word for word in jargon if word in body.lower()]
    assert "Limits that bind: the maximum of Invested." in body
    equity, *_, invested = tab.each("#allocation tbody tr", CELLS)
    x = result.weights[0]
    assert equity[:5] == [ASSETS[0], "60.0%", f"{x:.1%}", f"{x - 0.6:+.1%}", "10% to 70%"]
    assert (invested[2], invested[-1]) == ("90.0%", "at maximum")
    assert f"tracking error is {result.tracking_error:.2%} a year" in body
    shaded = tab.each(".regrets .worst:nth-child(2)", "e.parentNode.firstElementChild.textContent")
    assert shaded == ["Consultant 0", "Consultant 7"]


@pytest.mark.parametrize("sheet", SHEETS)
def test_nothing_is_cut_off_on_paper(tab, paper, sheet):
    tab.open(paper[0], width=int(SHEETS[sheet]), media="print")
    assert tab.evaluate(SPILLED) == []
    assert set(tab.each("thead", "e.checkVisibility()")) == {True}


@pytest.mark.parametrize("width", [375, 700, 900])
def test_nothing_is_cut_off_or_tiny_on_a_screen(tab, paper, width):
    tab.open(paper[0], width=width)
    assert tab.evaluate(SPILLED) == tab.evaluate(CLIPPED) == []
    assert tab.evaluate(SMALLEST) >= 7


def test_the_regret_table_stays_a_table_on_a_phone(tab, paper):
    tab.open(paper[0], width=375)
    assert tab.each(".regrets thead", "e.checkVisibility()") == [True]


def test_daily_numbers_are_not_called_annual(tmp_path):
    history = rr.read_history(Path(__file__).parents[2] / "examples" / "prices.csv")
    for periods, phrase, other in ((1, "a period", "a year"), (252, "a year", "a period")):
        within = rr.Box.from_returns(history.returns, periods_per_year=periods)
        result = rr.nominal(rr.Utility(2.0), within.lower, within.covariance)
        found = report.compare(result, frontier=False, time_limit=0)
        report.write(path := tmp_path / "page.html", found, history=history, notes=())
        text = path.read_text(encoding="utf-8")
        assert phrase in text and other not in text


def test_three_thousand_stocks_make_a_short_page_and_no_square_matrix(tab, tmp_path, monkeypatch):
    rng, size = np.random.default_rng(0), 3000
    monkeypatch.setattr(rr.FactorCovariance, "__array__", lambda *_, **__: pytest.fail("n × n"))
    names, index = [f"S{i}" for i in range(size)], rng.dirichlet(np.ones(size))
    risk = rr.FactorCovariance(rng.normal(0, 0.1, (size, 2)), np.full(size, 0.09), assets=names)
    within = rr.Ellipsoid.from_errors(rng.normal(0, 0.02, size), risk, years=20, radius=1)
    sectors = [rr.Group(names[i::10], upper=0.02, relative=True, name=f"G{i}") for i in range(10)]
    mandate = rr.Constraints(benchmark=index, max_active=0.01, groups=sectors)
    result = rr.worst_case(rr.Utility(5.0, benchmark=index), within, mandate)
    found = report.compare(result, baselines=["benchmark"], frontier=False, time_limit=0)
    report.write(path := tmp_path / "page.html", found)
    tab.open(path)
    assert tab.evaluate("document.documentElement.scrollHeight") < 8000
    active, shown = result.weights - index, tab.each("#active tbody tr", CELLS)
    assert (shown[0][3], shown[15][3]) == (f"{active.max():+.2%}", f"{active.min():+.2%}")
    by_group = {f"G{i}": 100 * active[i::10].sum() for i in range(10)}
    assert {row[0]: float(row[3][:-1]) for row in shown[16:]} == pytest.approx(by_group, abs=0.006)
    assert len(tab.each(".assets tbody tr", "1")) == size
