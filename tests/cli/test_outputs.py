"""Files are whole or untouched, and names stay text."""

import csv
import errno
from pathlib import Path

import pytest

import rrcone as rr
from rrcone import report
from tests.cli.inputs import simulate

NAMES = ["[bold red]A[/] :smile:", '=SUM(1,"2")', "B\x1b[2J\x07\u202eC", "日本 <b>&amp;"]


def test_the_files_hold_what_was_printed(run):
    found = run("solve abc.csv --json -o saved.json -o weights.csv --report page.html").json
    assert rr.load("saved.json").to_series().to_dict() == found["weights"]
    rows = list(csv.reader(Path("weights.csv").read_text().splitlines()))
    assert {name: float(weight) for name, weight in rows[1:]} == found["weights"]
    page = Path("page.html").read_text(encoding="utf-8")
    assert f"{found['weights']['A']:.2%}" in page and "95% confidence ellipsoid" in page
    assert "--kind" not in page
    assert len(found["comparison"]) == 5


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("-o absent/weights.csv", "its folder does not exist"),
        ("-o weights.txt", "must end in .json or .csv"),
        ("--report page.pdf", "must end in .html"),
        ("-o folder.csv", "it is a folder"),
        ("-o abc.csv", "would overwrite an input"),
        ("-o link.csv", "would overwrite an input"),
        ("--previous held.csv -o held.csv", "would overwrite an input"),
    ],
)
@pytest.mark.posix
def test_a_bad_destination_is_refused_before_the_solve(run, monkeypatch, flags, words):
    Path("folder.csv").mkdir()
    Path("link.csv").symlink_to("abc.csv")
    monkeypatch.setattr(rr, "minimax_regret", lambda *_, **__: pytest.fail("solved"))
    assert words in run(f"solve abc.csv {flags}", status=2).err


def test_a_full_disk_costs_one_file_and_keeps_its_old_content(run, monkeypatch, folder):
    Path("saved.json").write_text("old")
    before, write_text = set(folder.iterdir()), Path.write_text

    def fill_up(path, text, **options):
        if path.suffix != ".json":
            return write_text(path, text, **options)
        write_text(path, text[:100], **options)
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_text", fill_up)
    outcome = run("solve abc.csv --json -o saved.json -o weights.csv", status=1)
    assert "Cannot write saved.json: No space left" in outcome.err
    assert outcome.json["weights"].keys() == {"A", "B", "C"}
    assert Path("saved.json").read_text() == "old"
    assert set(folder.iterdir()) == before | {folder / "weights.csv"}


def test_a_second_interrupt_costs_only_the_baselines(run, monkeypatch):
    compare = report.compare

    def interrupted(result, *, baselines, **options):
        if baselines:
            raise KeyboardInterrupt
        return compare(result, baselines=baselines, **options)

    monkeypatch.setattr(report, "compare", interrupted)
    outcome = run("solve abc.csv -o saved.json")
    assert "Maximum regret" in outcome.out and "Stopped before the baselines" in outcome.err
    assert rr.verify(rr.load("saved.json"))


def test_names_stay_text(run):
    simulate(NAMES).to_csv("odd.csv")
    outcome = run("solve odd.csv -o weights.csv")
    for shown in (outcome, run("inspect odd.csv")):
        assert all(name in shown.out for name in (NAMES[0], NAMES[1], NAMES[3], r"B\x1b[2J\x07"))
    error = run("solve odd.csv --assets Z", status=2).err
    assert NAMES[0] in error
    assert not set("\x1b\x07\u202e") & set(outcome.out + outcome.err + shown.out + error)
    with Path("weights.csv").open(encoding="utf-8", newline="") as stream:
        assert not any(row[0].startswith(tuple("=+-@")) for row in csv.reader(stream))
    solved = run("solve odd.csv --json").json["weights"]
    assert run("audit odd.csv --weights weights.csv --json").json["weights"] == solved
