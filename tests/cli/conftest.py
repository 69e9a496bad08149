import json
import shutil
from dataclasses import dataclass
from functools import cache

import pytest
import typer.main

from rrcone.cli import main
from tests.cli.inputs import EXAMPLES, simulate


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def prose(self):
        return " ".join(self.out.split())

    @property
    def json(self):
        return json.loads(self.out, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


_command = cache(typer.main.get_command)


@pytest.fixture(autouse=True)
def _build_the_command_once(monkeypatch):
    monkeypatch.setattr(typer.main, "get_command", _command)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Work in a folder with the examples, a short history of three assets, and some weights."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("RRCONE_DEBUG", "1")
    monkeypatch.delenv("FORCE_COLOR", raising=False)
    for name in ("prices.csv", "problem.toml"):
        shutil.copy(EXAMPLES / name, tmp_path)
    simulate("ABC").to_csv("abc.csv")
    (tmp_path / "held.csv").write_text("asset,weight\nA,0.7\nB,0.3\n")
    return tmp_path


@pytest.fixture
def run(capfd):
    """Run a command line in this process, and check its exit status."""

    def call(line, *more, status=0):
        capfd.readouterr()
        outcome = Outcome(main([*line.split(), *map(str, more)]), *capfd.readouterr())
        assert outcome.status == status, outcome.err
        return outcome

    return call
