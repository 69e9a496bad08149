"""A saved result speaks of the period that its solve did."""

import rrcone as rr
from rrcone import report


def test_what_is_saved_as_annual_stays_so(run):
    solved = run("solve abc.csv --objective sharpe --criterion nominal --no-compare -o ratio.json")
    assert "a year" in solved.prose and "a year" in run("verify ratio.json").prose
    run("frontier abc.csv --points 2 --radius 0.5 --save points")
    told = run("verify points/point-1.json").prose
    assert "a year" in told and "a period" not in told and "within 0.5 standard errors" in told
    loaded = rr.load("ratio.json")
    assert report.compare(loaded, baselines=(), frontier=False).outline.annual


def test_what_is_not_known_to_be_annual_is_not_called_so(run):
    rr.nominal(rr.Utility(1.0), [0.1, 0.2], [[1, 0], [0, 1]]).save("plain.json")
    assert "a period" in run("verify plain.json").prose
