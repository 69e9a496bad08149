"""The studies' scripts write their tables in the form that the manual publishes."""

import importlib
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture(autouse=True)
def examples(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "examples")
    monkeypatch.setattr("industries.RESAMPLES", 20)


def written(path, labels):
    """Return a table, whose heading and row labels must be those of the published one."""
    ours, published = (pd.read_csv(file) for file in (path, ROOT / "docs/data" / path.name))
    assert list(ours) == list(published)
    assert ours.iloc[:, :labels].equals(published.iloc[:, :labels])
    return ours


def test_the_tables_of_the_variants(tmp_path):
    study, records = importlib.import_module("industries"), {}
    strategies = [
        "minimax regret",
        "classical",
        "absolute robust",
        "minimum variance",
        "equal weight",
    ]
    summary = pd.DataFrame(0.123, strategies, study.COLUMNS)
    for history in ("industries", "stocks"):
        names = [(mandate, centre) for mandate in study.MANDATES for centre in study.CENTRES]
        names += [("sets", name) for name in study.SETS if history == "industries"]
        for mandate, variant in names:
            # Constant regrets make each difference, and both ends of its interval, known.
            regrets = pd.DataFrame([[0.1, 0.2, 0.3, 0.4, 0.5]] * 4, columns=strategies)
            regrets += 0.01 * (variant != "sample")
            records[history, mandate, variant] = SimpleNamespace(summary=summary, regrets=regrets)
    study.write_tables(records, tmp_path / "new")
    assert (written(tmp_path / "new/industries-levels.csv", 4)[study.COLUMNS] == 12.3).all(
        axis=None
    )
    table = written(tmp_path / "new/industries-differences.csv", 6)
    expected = table["less"].map({"classical": -10, "minimum variance": -30, "equal weight": -40})
    assert table[study.INTERVAL].eq(expected.fillna(1), axis=0).all(axis=None)


def test_the_table_of_the_signals(tmp_path, monkeypatch):
    study = importlib.import_module("industry_signals")
    earned = pd.DataFrame(0.0, range(24), study.STRATEGIES)
    earned.loc[[0, 12], ["momentum", "minimax regret"]] = [0.05, 0.02]
    monkeypatch.setattr(study, "walk", lambda *_: (earned, 0 * earned + 0.1, {}))
    study.report(pd.DataFrame(np.zeros((144, 2))), tmp_path)
    table = written(tmp_path / "industry-signals.csv", 2)
    assert table.iloc[0, [2, 3, 5, 6]].tolist() == [120, 2, 3, 3]
    assert table.iloc[0, 7:].isna().all() and (table.iloc[1, 7:] == -2).all()
