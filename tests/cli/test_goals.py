"""A required return and a grid, from flags, settings and problem files."""

import openpyxl
import pytest

import rrcone as rr

TABLE = "Asset,North return,South return,Volatility\nA,9%,6%,18%\nB,3%,4%,5%\n\n"
TABLE += "Correlations,A,B\nA,1,0.1\nB,0.1,1\n\n"


@pytest.mark.parametrize(
    ("line", "basis"),
    [
        ("Required return,6%", "compound"),
        ("Required return (arithmetic),6%", "arithmetic"),
        ("Required arithmetic return,6%", "arithmetic"),
        ("Required return,6%,arithmetic", "arithmetic"),
    ],
)
def test_the_settings_say_the_basis(folder, line, basis):
    (folder / "a.csv").write_text(f"{TABLE}{line}\nRound to,5%\n")
    goals = {"min_return": 0.06, "return_basis": basis, "round_to": 0.05}
    assert rr.read_assumptions("a.csv").goals == pytest.approx(goals)


def test_the_settings_reach_the_terminal_and_the_workbook(run, folder):
    (folder / "a.csv").write_text(f"{TABLE}Required return,5.5%\nRound to,5%\n")
    said = run("solve a.csv --no-compare -o r.xlsx -o r.json").prose
    summary = " ".join(str(row[1].value) for row in openpyxl.load_workbook("r.xlsx")["Summary"])
    for words in ("required return is 5.5% a year, compound", "in steps of 5%"):
        assert words in said
        assert words in summary
    # With 65% in A, the return is 6.1% less a drag of 0.67%; with 70%, 6.3% less 0.77%.
    assert rr.load("r.json").weights == pytest.approx([0.7, 0.3])
    run("verify r.json")


def test_a_problem_file_states_it_and_a_basis_needs_a_rate(run, folder):
    text = (folder / "problem.toml").read_text()
    keys = 'version = 1\nmin_return = 0.9\nreturn_basis = "arithmetic"'
    (folder / "problem.toml").write_text(text.replace("version = 1", keys, 1))
    assert "90% arithmetic is out of reach" in " ".join(
        run("solve problem.toml", status=2).err.split()
    )
    assert "belongs to --min-return" in run("solve abc.csv --return-basis compound", status=2).err
