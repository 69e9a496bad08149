"""The horizon, from a workbook's setting or a flag to every output."""

import openpyxl
import pytest


@pytest.fixture
def book(run):
    run("template a.xlsx")
    return openpyxl.load_workbook("a.xlsx")


def test_the_flag_overrides_the_setting(run, book):
    book["Settings"].append(["Horizon (years)", 20])
    book.save("a.xlsx")
    found = run("solve a.xlsx --no-compare --json -o r.xlsx").json
    growth, told = found["growth"], found["notes"] + found["warnings"]
    assert [note[:12] for note in told if "Settings" in note] == ["Read risk av", "Read horizon"]
    saved, compound = openpyxl.load_workbook("r.xlsx"), growth["table"]["Compound return"]
    assert [row[1] for row in saved["Growth"].values][1:] == pytest.approx(compound)
    year, _, _, median, *_ = list(saved["Growth of 100"].values)[-1]
    assert (year, median) == pytest.approx((20, 100 * (1 + compound[-1]) ** 20))
    prose = run("solve a.xlsx --no-compare --horizon 5").prose
    assert "over 5 years" in prose and f"{compound[-1]:.1%} a year compound" in prose


def test_a_bad_horizon_is_refused(run, book):
    assert "--horizon must be" in run("solve a.xlsx --horizon 0", status=2).err
    book["Settings"].append(["Horizon", 2040])
    book.save("a.xlsx")
    assert "1 to 100 years" in run("solve a.xlsx", status=2).err


def test_excess_returns_do_not_grow(run, book):
    for cell in book["Returns"][4][1:]:
        cell.value += " excess return"
    book.save("a.xlsx")
    found = run("solve a.xlsx --no-compare --json --horizon 5").json
    assert found["growth"] is None and "Did not use --horizon" in found["notes"][-1]


def test_a_provider_may_be_called_horizon(run, book):
    head, *rows = list(book["Returns"].values)[3:]
    del book["Returns"]
    sheet = book.create_sheet("Returns")
    sheet.append(["Asset", "Provider", "Expected return"])
    for asset, first, second, *_ in rows:
        sheet.append([asset, "Horizon", f"{first:.1%}"])
        sheet.append([asset, head[2], f"{second:.1%}"])
    book.save("a.xlsx")
    growth = run("solve a.xlsx --no-compare --json").json["growth"]
    assert (growth["horizon"], growth["forecasts"][0]) == (10, "Horizon")
