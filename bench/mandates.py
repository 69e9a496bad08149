"""Index-sized instances: a factor risk model, a benchmark, and the limits that institutions have.

Figures are annual. Every instance is fully invested.
"""

import json
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import rrcone as rr
from bench.instances import OBSERVATIONS

YEARS = OBSERVATIONS / 52
MANDATES = ("capped", "sectors", "turnover", "long-short", "tracking", "active")
# The active mandate with impact, borrowing and soft limits: long only, and with shorts.
PRODUCTION = ("production", "extension")
SETS = (("diag", "3"), ("full", "95%"), ("box", "1"))


@dataclass(frozen=True)
class Desk:
    """A universe, one of the `MANDATES` or of `PRODUCTION`, and a set of means.

    Attributes
    ----------
    shape, radius
        ``"diag"``, ``"full"`` or ``"box"``; and standard errors, or a confidence such as ``"95%"``.
    lower, upper
        A reference bracket on the minimax regret, where one is known.
    folder
        Holds ``<assets>.csv``. Without one the universe is simulated, with this many ``factors``.
    """

    assets: int
    mandate: str
    shape: str = "diag"
    radius: str = "3"
    lower: float | None = None
    upper: float | None = None
    folder: Path | None = None
    factors: int = 15
    risk_aversion: float = 2.0
    seed: int = 0

    @property
    def name(self) -> str:
        source = "" if self.folder else f" simulated-{self.seed} aversion={self.risk_aversion:g}"
        return f"{self.assets} {self.mandate} {self.shape} {self.radius}{source}"

    def universe(self) -> pd.DataFrame:
        """Return a row for each asset. The loadings are the columns ``f1``, ``f2`` and so on."""
        if self.folder is not None:
            return pd.read_csv(self.folder / f"{self.assets}.csv")
        rng, n = np.random.default_rng(self.seed), self.assets
        loadings = rng.normal(0, 0.09, (n, self.factors)) / np.arange(1, self.factors + 1) ** 0.5
        loadings[:, 0] = rng.normal(0.17, 0.05, n)
        specific, sizes = rng.lognormal(-2.3, 0.7, n), rng.lognormal(0, 1, n)
        held = sizes * rng.lognormal(0, 0.3, n)
        columns = {
            "mean": 0.4 * loadings[:, 0] + rng.normal(0, 0.3, n) * specific**0.5,
            "specific_variance": specific,
            "benchmark": sizes / sizes.sum(),
            "held": held / held.sum(),
            "sector": rng.integers(10, size=n),
        }
        return pd.DataFrame(columns | {f"f{k + 1}": f for k, f in enumerate(loadings.T)})

    def terms(self, universe: pd.DataFrame) -> dict[str, Any]:
        """Return the arguments of `rrcone.Constraints`."""
        benchmark, sector = universe["benchmark"].to_numpy(), universe["sector"].to_numpy()
        members = (np.flatnonzero(sector == label).tolist() for label in np.unique(sector))
        groups = [rr.Group(each, lower=-0.05, upper=0.05, relative=True) for each in members]
        sectors = {"benchmark": benchmark, "groups": groups}
        tracking = {"benchmark": benchmark, "max_tracking_error": 0.03}
        trading = {"previous": universe["held"].to_numpy(), "costs": 0.002}
        kinds: dict[str, dict[str, Any]] = {
            "capped": {"upper": 0.05},
            "sectors": {"upper": 0.05} | sectors,
            "turnover": {"upper": 0.05, "max_turnover": 0.3} | trading,
            "long-short": {"lower": -0.02, "upper": 0.05, "max_leverage": 1.6},
            "tracking": tracking,
            "active": {"max_active": 0.02, "max_turnover": 0.6} | sectors | tracking | trading,
        }
        if self.mandate not in PRODUCTION:
            return kinds[self.mandate]
        # Impact follows the square-root law, for a fund that is a twentieth of a day's volume.
        loadings = universe.filter(regex=r"^f\d").to_numpy()
        daily = np.sqrt(
            (universe["specific_variance"].to_numpy() + (loadings**2).sum(axis=1)) / 252
        )
        styles = [
            rr.Linear(style, lower=-0.002, upper=0.002, relative=True, penalty=0.2)
            for style in loadings.T[1:4]
        ]
        return kinds["active"] | {
            "lower": -0.005 if self.mandate == "extension" else 0.0,
            "impact": daily / np.sqrt(20 * benchmark),
            "borrow_costs": 0.01,
            "groups": [replace(each, lower=-0.02, upper=0.02, penalty=0.02) for each in groups],
            "linear": styles,
            "turnover_penalty": 0.02,
        }

    def problem(
        self, universe: pd.DataFrame | None = None, *, dense: bool = False
    ) -> tuple[Any, Any, Any]:
        """Return the arguments of `rrcone.minimax_regret`."""
        universe = self.universe() if universe is None else universe
        mean, specific = universe["mean"].to_numpy(), universe["specific_variance"].to_numpy()
        risk: Any = rr.FactorCovariance(universe.filter(regex=r"^f\d").to_numpy(), specific)
        risk, errors = np.asarray(risk) if dense else risk, np.sqrt(risk.diagonal() / YEARS)
        number = float(self.radius.removesuffix("%"))
        size: dict[str, Any] = (
            {"confidence": number / 100} if "%" in self.radius else {"radius": number}
        )
        size |= {"errors": errors} if self.shape == "diag" else {"years": YEARS}
        within = (
            rr.Box(mean - number * errors, mean + number * errors, risk)
            if self.shape == "box"
            else rr.Ellipsoid.from_errors(mean, risk, **size)
        )
        return rr.Utility(self.risk_aversion), within, rr.Constraints(**self.terms(universe))


def read_desks(folder: Path) -> list[Desk]:
    """Read ``brackets.json``, a list of objects with the fields of `Desk`."""
    entries = json.loads((folder / "brackets.json").read_text())
    return [Desk(**fields, folder=folder) for fields in entries]
