"""Holdings behind each flag and key that takes weights."""

from pathlib import Path

import pytest

POSITIONS = "Symbol,Market Value\nA US Equity,$600\nb,$200\nGONE,$200\nCash,$50\n"
NOMINAL = "solve abc.csv --criterion nominal --no-compare --json"


@pytest.fixture(autouse=True)
def positions(folder):
    Path("positions.csv").write_text(POSITIONS)


@pytest.mark.parametrize(
    "line",
    [
        f"{NOMINAL} --max-turnover 0 --previous",
        f"{NOMINAL} --max-active 0 --benchmark",
        "audit abc.csv --set box --no-compare --json --weights",
    ],
)
def test_weight_outside_the_data_is_settled_by_a_flag(run, line):
    error = " ".join(run(line, "positions.csv", status=2).err.split())
    assert "'GONE'" in error and "20% of its weight" in error and "pass --unmatched:" in error
    found = run(line, "positions.csv", "--unmatched", "rescale").json
    assert found["weights"] == pytest.approx({"A": 0.75, "B": 0.25, "C": 0}, abs=1e-6)
    assert "positions.csv: Matched A US Equity as A, b as B." in found["notes"]
    assert any("Left out cash" in note for note in found["notes"])


def test_no_flag_of_the_history_is_advised_for_weights(run):
    Path("positions.csv").write_text('Symbol,Market Value\nA,"1,250"\nB,750')
    error = " ".join(run(f"{NOMINAL} --previous positions.csv", status=2).err.split())
    assert "without thousands marks" in error and "--decimal" not in error


def test_a_problem_file_reads_holdings_too(run):
    text = (
        'criterion = "nominal"\n[history]\nfiles = "abc.csv"\nmin_history = 0.5\n'
        '[constraints]\nprevious = "positions.csv"\nmax_turnover = 0.2\n'
    )
    Path("p.toml").write_text(f"version = 1\n{text}")
    assert "pass unmatched:" in " ".join(run("inspect p.toml", status=2).err.split())
    Path("p.toml").write_text(f'version = 1\nunmatched = "drop"\n{text}')
    found = run("inspect p.toml --json").json
    assert any("The rest sums to 80.0%" in note for note in found["notes"])
    assert found["warnings"][0].startswith("The weights of constraints.previous sum to 80.0%")


@pytest.mark.parametrize(
    ("flags", "text", "total"),
    [
        ("--costs 0.1% --previous", "asset,weight\nA,4\nB,2", "600.0%"),
        ("--max-tracking-error 200% --benchmark", "asset,weight (%)\nA,0.5\nB,0.5", "1.0%"),
    ],
)
def test_an_odd_sum_is_a_warning(run, flags, text, total):
    Path("odd.csv").write_text(text)
    warnings = run(f"{NOMINAL} {flags} odd.csv").json["warnings"]
    assert f"The weights of {flags.split()[-1]} sum to {total}, not 100.0%" in warnings[0]
    assert not any("sum to" in w for w in run(f"{NOMINAL} {flags} held.csv").json["warnings"])
