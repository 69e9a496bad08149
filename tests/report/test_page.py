"""The page, as a browser shows it."""

import numpy as np
import pytest

import rrcone as rr
from rrcone import report
from tests.report.samples import CELLS, CLIPPED, ellipsoid

MARKUP = [
    "<script>hit=1</script>",
    "<img src=x onerror=hit=1>",
    '"></text></svg><b>&amp;',
    "{{ 7*7 }} $x^2$ <!--",
]


@pytest.fixture(scope="module")
def page(comparison, tmp_path_factory):
    path = tmp_path_factory.mktemp("page") / "report.html"
    report.write(path, comparison, source="abc.csv", notes=["A note."], warnings=["A warning."])
    return path


def test_it_loads_nothing_but_itself(tab, page):
    assert tab.open(page, policy=False) == [page.as_uri()]
    assert tab.each("script, link, img, iframe, object, embed", "e.tagName") == []
    assert tab.each("a", "document.querySelector(e.getAttribute('href')).id") == ["assets"]
    tab.open(page)
    assert tab.seen("Log.entryAdded") == []


def test_it_shows_every_section_and_number(tab, page, comparison):
    tab.open(page)
    sections = (
        "allocation comparison assumptions correlations tradeoff worst-case baselines weights "
    )
    sections += "frontier prior bounds notes assets"
    assert tab.each("section", "e.id") == sections.split()
    sizes = tab.each("figure svg:first-child", "e.getBoundingClientRect().height")
    assert len(sizes) == 7 and min(sizes) > 80
    ids = tab.each("[id]", "e.id")
    assert len(ids) == len(set(ids))
    rows = tab.each(".standings tbody tr", CELLS)
    plain = [p for p in comparison.portfolios if p.name != "absolute robust"]
    for (name, regret, worst, *_), p in zip(rows, plain, strict=True):
        ends = [float(end[:-1]) / 100 for end in regret.split(" to ")]
        low, high = ends if len(ends) == 2 else (ends[0] - 5.1e-5, ends[0] + 5.1e-5)
        assert name.lower() == p.name and low <= p.regret[0] <= p.regret[1] <= high < low + 5e-3
        assert float(worst[:-1]) / 100 == pytest.approx(p.worst_objective, abs=5e-5)
    weights = {row[0]: row[1] for row in tab.each(".assets tbody tr", CELLS)}
    assert weights == {n: f"{w:.2%}" for n, w in comparison.result.to_series().items()}
    text = tab.evaluate("document.body.innerText")
    assert all(words in text for words in ("abc.csv", "A note.", "A warning.", "Long only"))


@pytest.mark.parametrize("width", [390, 1400])
def test_it_fits_the_window(tab, page, width):
    tab.open(page, width=width)
    assert tab.evaluate("document.documentElement.scrollWidth") <= width
    assert tab.evaluate(CLIPPED) == []


def test_names_stay_text_even_without_the_security_policy(tab, tmp_path):
    means = [[0.2, 0, 0.1, 0], [0, 0.2, 0, 0.1], [0, 0.1, 0.2, 0], [0.1, 0, 0, 0.2]]
    views = rr.Scenarios(means, 0.04 * np.eye(4), assets=MARKUP)
    limits = rr.Constraints(groups=[rr.Group(MARKUP[:2], upper=0.45, name=MARKUP[0])])
    found = report.compare(rr.minimax_regret(rr.Utility(2.0), views, limits), scenarios=MARKUP)
    words = {"source": MARKUP[0], "region": MARKUP[1], "notes": MARKUP, "warnings": MARKUP}
    report.write(path := tmp_path / "page.html", found, **words)
    assert tab.open(path, policy=False) == [path.as_uri()]
    assert tab.evaluate("window.hit") is None
    assert tab.each("script, img, b", "e.tagName") == []
    assert set(tab.each(".assets tbody th", "e.textContent")) == set(MARKUP)
    assert set(tab.each("#figure-weights text", "e.textContent")) >= set(MARKUP)


def test_the_browser_would_notice_markup_and_the_policy_would_stop_it(tab, page, tmp_path):
    spoilt = page.read_text(encoding="utf-8").replace("A note.", MARKUP[0] + MARKUP[1])
    (path := tmp_path / "spoilt.html").write_text(spoilt, encoding="utf-8")
    assert len(tab.open(path, policy=False)) == 2
    assert tab.evaluate("window.hit") == 1
    tab.open(path)
    assert tab.evaluate("window.hit") is None


VIEWS = rr.Scenarios([[0.1, 0.04, 0.03], [0.02, 0.08, 0.03]], np.diag([0.04, 0.02, 0.01]))
LONG = ellipsoid([f"{'A very long name for a fund ' * 3}{i}" for i in range(30)])
HELD = rr.Constraints(previous=[1, 0, 0], costs=0.01)
OTHERS = {
    "Audit of a held portfolio": lambda: rr.max_regret([1, 0, 0], rr.Sharpe(), VIEWS),
    "Best worst-case portfolio": lambda: rr.worst_case(rr.MinVariance(0.045), VIEWS, HELD),
    "Classical portfolio": lambda: rr.nominal(rr.MaxReturn(0.04), [0.1], [[0.01]]),
    "Minimax-regret portfolio": lambda: rr.minimax_regret(rr.Utility(2.0), LONG, time_limit=0),
}


@pytest.mark.slow
@pytest.mark.parametrize("title", OTHERS)
def test_other_criteria_and_sizes_from_a_saved_result(tab, tmp_path, title):
    OTHERS[title]().save(tmp_path / "result.json")
    result = rr.load(tmp_path / "result.json")
    stopped = result.status == "time_limit"
    subject = report.compare(result, time_limit=0) if stopped else result
    report.write(path := tmp_path / "page.html", subject)
    tab.open(path)
    text = tab.evaluate("document.body.innerText")
    assert text.startswith(title) and ("Stopped early" in text) == stopped
    assert ("Trade" in text) == title.startswith("Best")
    assert not {"nan", "nan%", "inf", "None", "n/a"} & set(text.split())
    assert len(tab.each(".assets tbody tr", "1")) == len(result.weights)
    assert tab.evaluate(CLIPPED) == []
