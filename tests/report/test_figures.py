from functools import partial
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest

import rrcone as rr
from rrcone import report
from rrcone.report.canvas import svg
from tests.report.samples import ellipsoid


def widths(panel):
    return [bar.get_width() for bar in panel.patches]


def labels(panel):
    return [label.get_text() for label in panel.get_yticklabels()]


def test_the_bars_are_the_weights(comparison):
    panels = report.plot_weights(comparison).axes
    rows = ["ABC".index(name) for name in labels(panels[0])]
    for panel, portfolio in zip(panels, comparison.portfolios, strict=True):
        np.testing.assert_allclose(widths(panel), portfolio.weights[rows])


def test_the_bars_are_the_bounds_and_the_worst_utility(comparison):
    regret, worst = report.plot_regret(comparison).axes
    assert widths(regret) == pytest.approx([end for p in comparison.portfolios for end in p.regret])
    assert widths(worst) == pytest.approx([p.worst_objective for p in comparison.portfolios])


def test_the_marks_are_the_portfolios(comparison):
    lines = {line.get_label(): line for line in report.plot_frontier(comparison).axes[0].lines}
    np.testing.assert_allclose(lines["Efficient frontier"].get_xydata(), comparison.frontier)
    for p in comparison.portfolios:
        marks = lines[p.name.capitalize()].get_xydata()
        np.testing.assert_allclose(marks, [[p.volatility, p.expected_return]])


def test_the_figures_of_the_proof_take_a_bare_result(comparison):
    result = comparison.result
    means, holdings = report.plot_worst_case(result).axes
    rows = ["ABC".index(name) for name in labels(means)]
    np.testing.assert_allclose(means.lines[1].get_xdata(), result.worst_case.mean[rows])
    np.testing.assert_allclose(widths(holdings)[len(rows) :], result.worst_case.rival[rows])
    shares = [bar.get_height() for bar in report.plot_prior(result).axes[0].patches]
    assert shares == pytest.approx(result.prior.probabilities)
    upper, lower = report.plot_bounds(result).axes[0].lines
    assert (lower.get_ydata()[-1], upper.get_ydata()[-1]) == (result.lower, result.upper)


def test_many_assets_are_summed_and_none_is_lost():
    within = ellipsoid([f"S{i}" for i in range(225)])
    result = rr.minimax_regret(rr.Utility(2.0), within, rr.Constraints(upper=0.02), time_limit=0)
    panel = report.plot_weights(report.compare(result, time_limit=0)).axes[0]
    assert labels(panel)[20:] == ["205 others together"]
    rest = float(panel.texts[-1].get_text().removesuffix("%")) / 100
    assert sum(widths(panel)) + rest == pytest.approx(1, abs=1e-3)


def test_a_notebook_can_show_a_figure_and_names_are_not_mathematics():
    result = rr.worst_case(rr.Utility(2.0), ellipsoid([r"$\nonsense{$", "B"]))
    settings = dict(matplotlib.rcParams)
    assert report.plot_worst_case(result)._repr_png_().startswith(b"\x89PNG")
    assert dict(matplotlib.rcParams) == settings
    with pytest.raises(rr.InputError, match="minimax_regret"):
        report.plot_prior(result)


@pytest.mark.parametrize("narrow", [False, True])
def test_dollar_signs_are_text_in_every_panel(narrow):
    names = ["US$ 50% in A$", "a$x^2$", r"_b \$ c"]
    problem = rr.Utility(2.0), ellipsoid(names)
    found = report.compare(rr.minimax_regret(*problem))
    points = rr.regret_frontier(*problem, points=2)
    for plot, subject in (
        (report.plot_weights, found),
        (report.plot_worst_case, found),
        (report.plot_prior, found),
        (report.plot_frontier, found),
        (report.plot_regret_frontier, points),
    ):
        picture = ElementTree.fromstring(svg("", partial(plot, subject), narrow))
        words = ["".join(text.itertext()) for text in picture.findall(".//{*}text")]
        counts = {words.count(name) for name in names}
        if plot is report.plot_frontier:  # it leaves out a name that would cover something
            assert max(counts) == 1
        else:
            assert counts == {2 if narrow and plot is report.plot_worst_case else 1}
