"""Doubt about alpha signals, under the ``active`` mandate of `bench.mandates`."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

import rrcone as rr
from bench.mandates import Desk
from rrcone.base.arrays import Array

KINDS = ("models", "ranges", "signals", "mixed", "factors")
_INFORMATION = 0.05


@dataclass(frozen=True)
class Signals:
    """A universe with scores, and one of the `KINDS` of set that its first ``signals`` span.

    Attributes
    ----------
    kind
        ``"models"``: one signal is right. ``"ranges"``: each has a weight in an interval.
        ``"signals"``: the weights lie in a ball. ``"mixed"`` adds an error for each asset, and
        ``"factors"`` has errors in the factors' returns instead of in the weights.
    lower, found, upper
        A reference bracket on the minimax regret, and the worst regret found for its weights.
    folder, universes
        Hold ``<assets>.csv``, of scores and for a `Desk`. Without them these are simulated.
    """

    assets: int
    kind: str
    signals: int
    lower: float | None = None
    found: float | None = None
    upper: float | None = None
    folder: Path | None = None
    universes: Path | None = None

    @property
    def name(self) -> str:
        return f"{self.assets} {self.kind} {self.signals}{'' if self.folder else ' simulated'}"

    @property
    def desk(self) -> Desk:
        return Desk(self.assets, "active", folder=self.universes)

    def universe(self) -> pd.DataFrame:
        """Return the desk's table, with the scores as the columns ``s1``, ``s2`` and so on."""
        names = [f"s{k + 1}" for k in range(self.signals)]
        if self.folder is None:
            scores = np.random.default_rng(1).standard_normal((self.signals, self.assets)).T
        else:
            scores = pd.read_csv(self.folder / f"{self.assets}.csv")[names].to_numpy()
        return self.desk.universe().join(pd.DataFrame(scores, columns=names))

    def means(self, universe: pd.DataFrame) -> Array:
        """Return a row for each scenario of ``"models"``, or for each corner of ``"ranges"``."""
        k, alphas = self.signals, _alphas(universe).T
        if self.kind == "models":
            return alphas
        return (np.arange(2**k)[:, None] >> np.arange(k) & 1) * 2 / k**0.5 @ alphas

    def problem(
        self, universe: pd.DataFrame | None = None, listed: bool = True
    ) -> tuple[Any, Any, Any]:
        """Return the arguments of `rrcone.minimax_regret`, with ranges ``listed`` as scenarios."""
        universe = self.universe() if universe is None else universe
        loadings = universe.filter(regex=r"^f\d").to_numpy()
        specific = universe["specific_variance"].to_numpy()
        risk, terms = rr.FactorCovariance(loadings, specific), self.desk.terms(universe)
        if self.kind == "ranges" and not listed:
            scores = _alphas(universe) / self.signals**0.5
            within: Any = rr.Polytope.from_signals(scores, 0, 2, risk)
        elif self.kind in ("models", "ranges"):
            within = rr.Scenarios(self.means(universe), risk)
        else:
            alphas = _alphas(universe) / self.signals**0.5
            spreads = np.linspace(0.6, 0.1, loadings.shape[1])
            axes = loadings * spreads if self.kind == "factors" else 2 * alphas
            if self.kind != "signals":
                axes = sparse.hstack([axes, sparse.diags_array(0.15 * specific**0.5)])
            within = rr.Ellipsoid(alphas.sum(axis=1), axes, risk)
        objective = rr.Utility(self.desk.risk_aversion, benchmark=terms["benchmark"])
        return objective, within, rr.Constraints(**terms)


def _alphas(universe: pd.DataFrame) -> Array:
    """Return a column for each signal: information coefficient × volatility × score."""
    volatilities = universe["specific_variance"].to_numpy()[:, None] ** 0.5
    return _INFORMATION * volatilities * universe.filter(regex=r"^s\d").to_numpy()


def read_signals(folder: Path, universes: Path) -> list[Signals]:
    """Read ``references.json``, a list of objects with the fields of `Signals`."""
    entries = json.loads((folder / "references.json").read_text())
    return [Signals(**fields, folder=folder, universes=universes) for fields in entries]
