"""Run the notebooks' code, which is plain Python, beside a copy of the examples."""

import json
import shutil
from pathlib import Path

import pytest

import rrcone as rr

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(EXAMPLES, tmp_path / "examples"))

    def execute(name):
        names = {}
        for cell in json.loads(Path(name).read_text(encoding="utf-8"))["cells"]:
            if cell["cell_type"] == "code":
                exec(compile("".join(cell["source"]), f"{name}, {cell['id']}", "exec"), names)
        return names

    return execute


def test_the_committee(run):
    names = run("committee.ipynb")
    worst = names["table"].max()
    assert worst.idxmin() == "minimax" and worst.min() == pytest.approx(names["result"].upper)
    assert names["ruled"].lower > names["result"].upper
    assert "What less regret costs" in Path("paper.html").read_text(encoding="utf-8")


def test_the_equity_desk_poses_the_problem_of_the_example_file(run):
    names, file = run("equity_desk.ipynb"), rr.read_problem("active_equity.toml")
    result, problem = names["result"], (file.objective, file.uncertainty, file.constraints)
    assert result.gap <= 0.01 and result.upper < names["found"].portfolios[1].regret[0]
    posed = names["objective"], names["alphas"], names["mandate"]
    assert rr.worst_case(*posed).value == pytest.approx(rr.worst_case(*problem).value, rel=1e-6)
