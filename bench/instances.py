"""Benchmark instances: OR-Library markets from a folder, or seeded factor models.

Every instance is weekly, long only and fully invested.
"""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import special

import rrcone as rr
from rrcone.base.arrays import Array

# The OR-Library sets were estimated from this many weekly returns.
OBSERVATIONS = 290
# indtrack7 holds a weekly return of 94,600%, so its returns are clipped.
CLIPPED = {"indtrack7": 0.5}


@dataclass(frozen=True)
class Case:
    """A market, the ellipsoid around its mean, and a cap on each weight.

    Attributes
    ----------
    data
        An OR-Library file without its suffix, or ``"factor<assets>"`` for a generated market,
        which may end in ``"-<seed>"``.
    shape
        ``"full"`` or ``"diag"``.
    radius
        Standard errors, or a confidence level such as ``"95%"``.
    lower, upper
        A reference bracket on the minimax regret, where one is known.
    """

    data: str
    shape: str = "diag"
    radius: float | str = "95%"
    cap: float = 1.0
    risk_aversion: float = 2.0
    assets: int | None = None
    lower: float | None = None
    upper: float | None = None

    @property
    def name(self) -> str:
        aversion = "" if self.risk_aversion == 2 else f" aversion={self.risk_aversion:g}"
        return f"{self.data} {self.shape} radius={self.radius} cap={self.cap:g}{aversion}"

    def arrays(self, folder: Path | None = None) -> tuple[Array, Array, Array]:
        """Return the centre, the factor and the covariance."""
        mean, covariance = market(self.data, folder)
        return mean, error_factor(covariance, self.shape, self.radius), covariance

    def problem(
        self, folder: Path | None = None
    ) -> "tuple[rr.Utility, rr.Ellipsoid, rr.Constraints]":
        """Return the arguments of `rrcone.minimax_regret`."""
        constraints = rr.Constraints(upper=self.cap if self.cap < 1 else None)
        return rr.Utility(self.risk_aversion), rr.Ellipsoid(*self.arrays(folder)), constraints


def read_cases(path: Path) -> list[Case]:
    """Read a JSON list of objects with the fields of `Case`."""
    return [Case(**fields) for fields in json.loads(path.read_text())]


def market(name: str, folder: Path | None = None) -> tuple[Array, Array]:
    """Return a market's mean and covariance. Its file may be anywhere below ``folder``."""
    if name.startswith("factor"):
        assets, _, seed = name.removeprefix("factor").partition("-")
        return moments(factor_returns(int(assets), seed=int(seed or 0)))
    path = next(folder.rglob(f"{name}.txt"), None) if folder else None
    if path is None:
        raise FileNotFoundError(f"{name}.txt is not in {folder}. Give the OR-Library folder.")
    if name.startswith("port"):
        return read_port(path)
    limit = CLIPPED.get(name, np.inf)
    return moments(np.clip(read_indtrack(path), -limit, limit))


def read_port(path: Path) -> tuple[Array, Array]:
    """Read the asset count, a mean and a deviation for each asset, then ``i j correlation``."""
    numbers = np.array(path.read_text().split(), dtype=float)
    n = int(numbers[0])
    mean, deviation = numbers[1 : 1 + 2 * n].reshape(n, 2).T
    entries = numbers[1 + 2 * n :].reshape(-1, 3)
    i, j = entries[:, :2].T.astype(int) - 1
    correlation = np.eye(n)
    correlation[i, j] = correlation[j, i] = entries[:, 2]
    return mean.copy(), correlation * np.outer(deviation, deviation)


def read_indtrack(path: Path) -> Array:
    """Return the stocks' simple returns, a row for each week. The first series is the index."""
    numbers = np.array(path.read_text().split(), dtype=float)
    # The header's count of series is wrong in one file, so only its length of history is used.
    prices = numbers[2:].reshape(-1, int(numbers[1]) + 1)[1:].T
    return np.asarray(prices[1:] / prices[:-1] - 1)


def factor_returns(assets: int, *, periods: int = OBSERVATIONS, seed: int = 0) -> Array:
    """Simulate weekly returns driven by a market factor and five weaker ones."""
    rng = np.random.default_rng(seed)
    loadings = np.vstack([rng.normal(1.0, 0.3, assets), rng.normal(0.0, 0.5, (5, assets))])
    residual = rng.lognormal(np.log(0.03), 0.35, assets)
    alpha = rng.normal(0.0, 0.001, assets)
    shocks = rng.standard_normal((periods, 6 + assets))
    factors = shocks[:, :6] * np.r_[0.02, np.full(5, 0.012)] + np.r_[0.0015, np.zeros(5)]
    return np.asarray(alpha + factors @ loadings + shocks[:, 6:] * residual)


def moments(returns: Array) -> tuple[Array, Array]:
    """Return the mean, and the sample covariance moved a fifth of the way to its diagonal."""
    sample = np.cov(returns, rowvar=False)
    return returns.mean(axis=0), 0.8 * sample + 0.2 * np.diag(np.diag(sample))


def error_factor(covariance: Array, shape: str, radius: float | str) -> Array:
    """Return ``M``: the radius times a root of the mean's covariance, or of its diagonal."""
    if isinstance(radius, str):
        tail = 1 - float(radius.removesuffix("%")) / 100
        radius = float(np.sqrt(special.chdtri(len(covariance), tail)))
    if shape == "full":
        return np.asarray(radius * np.linalg.cholesky(covariance / OBSERVATIONS))
    return np.asarray(radius * np.diag(np.sqrt(np.diag(covariance) / OBSERVATIONS)))
