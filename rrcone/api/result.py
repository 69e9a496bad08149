"""What a solve returns: plain, frozen data."""

import math
import os
import textwrap
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from rrcone import storage
from rrcone.api.limits import REACHED, Limit, binding
from rrcone.api.prices import prices_of
from rrcone.api.risk import Risk
from rrcone.api.signals import in_words
from rrcone.base.arrays import Array
from rrcone.base.inputs import Assets, listing, names_of
from rrcone.problem.objectives import Objective
from rrcone.problem.sets import UncertaintySet
from rrcone.storage.records import Evidence, Prior, Stats, Status, WorstCase

__all__ = ["Evidence", "Prior", "Result", "Stats", "Status", "WorstCase", "load"]

# Up to this gap, the prior's prices are those of the least regret to a few digits.
_EXACT_GAP = 1e-5


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A portfolio and what is proved about it, in the units of the uncertainty set.

    The properties are computed from the weights and the problem, so a loaded result has them too.

    Attributes
    ----------
    weights, assets
        The portfolio, and the names of its assets or ``None``.
    criterion
        ``"nominal"``, ``"worst_case"``, ``"minimax_regret"`` or ``"max_regret"``.
    value
        The criterion at ``weights``. For regret, it is the worst found.
    lower, upper
        Proved bounds around both ``value`` and the optimum. For ``max_regret``, they bracket the
        regret of the given weights.
    gap
        ``upper − lower`` over the larger magnitude; 0 if they are equal to round-off.
    status, tolerance
        The status is ``"optimal"`` exactly when ``gap ≤ tolerance``.
    worst_case
        ``None`` for ``nominal``.
    prior
        ``None`` except for ``minimax_regret``.
    stats
        The route that the solve took, and what it cost.
    notes
        Anything else that the user should know.
    written_by
        For a loaded result, the version of rrcone that wrote the file, if the file says.
    """

    weights: Array
    assets: Assets
    criterion: str
    value: float
    lower: float
    upper: float
    gap: float
    status: Status
    tolerance: float
    worst_case: WorstCase | None
    prior: Prior | None
    stats: Stats
    notes: tuple[str, ...]
    _evidence: Evidence
    _warm: object = None
    _annual: bool = False  # whether the command knew its numbers to be by the year
    written_by: str | None = None
    _fees: dict[str, float] | None = None  # those that the command deducted from the means

    @property
    def objective(self) -> Objective:
        """The objective. A benchmark in it is in the order of the assets."""
        return self._evidence.problem.objective

    @property
    def uncertainty(self) -> UncertaintySet:
        """The set. That of ``nominal`` has one scenario."""
        return self._evidence.problem.uncertainty

    @property
    def expected_return(self) -> float:
        """The return before costs, at the centre of the set. That of scenarios is their average."""
        return float(self.uncertainty.mean_at(self.uncertainty.middle) @ self.weights)

    @property
    def net_return(self) -> float:
        """The expected return less all the `costs`."""
        cost: float = self._evidence.problem.own.mandate.trading_cost(self.weights)
        return self.expected_return - cost

    @property
    def costs(self) -> dict[str, float]:
        """What each cost that was given charges the weights, by its argument's name.

        Those of soft limits are summed under ``"penalties"``.
        """
        return self._evidence.problem.own.mandate.charged(self.weights)

    @property
    def volatility(self) -> float:
        """The standard deviation of the return, at the centre of the set."""
        return self._risk(self.weights)

    @property
    def tracking_error(self) -> float | None:
        """The volatility of the weights less the benchmark, if there is one."""
        return None if (base := self._benchmark) is None else self._risk(self.weights - base)

    @property
    def turnover(self) -> float | None:
        """Purchases plus sales, if there are previous holdings, costs or a limit on this."""
        held = self._previous
        return None if held is None else float(np.abs(self.weights - held).sum())

    @cached_property
    def binding(self) -> tuple[Limit, ...]:
        """The limits that the weights have reached, the budget and ``equalities`` aside.

        Their prices can take one classical solve, the first time. A bound that ``max_trade`` sets
        has that name.
        """
        return tuple(binding(self._evidence, self.weights, prices_of(self._evidence, self.weights)))

    @property
    def passed(self) -> tuple[Limit, ...]:
        """The soft limits that the weights are past, each by its ``excess``."""
        return _passed(self._reached) and _passed(self.binding)

    @property
    def price_note(self) -> str | None:
        """What the prices of the limits are, unless they are the criterion's own slopes."""
        notes = []
        if self.prior is not None and self.gap > _EXACT_GAP:
            notes.append(
                "The bracket is not exact, so the prices are the prior's: how fast the lower bound "
                "falls as a limit is eased."
            )
        if self._evidence.problem.own.mandate.selection and self.criterion != "max_regret":
            notes.append("The prices hold the choice of assets as it is.")
        return " ".join(notes) or None

    def price_table(self) -> Any:
        """Return `binding` as a pandas DataFrame, the dearest limit first.

        The columns are those of a `Limit`, with assets by name. ``attrs["note"]`` is `price_note`.
        """
        import pandas as pd

        columns = "name", "group", "asset", "side", "limit", "value", "excess", "penalty", "price"
        rows = [{column: getattr(limit, column) for column in columns} for limit in self.binding]
        for row in rows:
            if self.assets and row["asset"] is not None:
                row["asset"] = self.assets[row["asset"]]
        frame = pd.DataFrame(rows, columns=list(columns), dtype=object)
        frame = frame.astype(dict.fromkeys(columns[4:], float))
        frame = frame.sort_values("price", ascending=False, kind="stable", ignore_index=True)
        frame.attrs["note"] = self.price_note
        return frame

    def risk_table(self) -> Any:
        """Return a pandas DataFrame of ``exposure``, ``variance`` and ``share`` of the variance.

        Under a factor model it has a row for each factor, and a last one called ``"specific"``;
        otherwise one for each asset. It is of the active weights if there is a benchmark, as
        ``attrs["active"]`` says. Correlated rows share by Euler's rule, so a hedge is negative:
        exposure ``e_k`` has the variance ``e_k (Fe)_k``. Scenarios' own models are averaged by
        factor name; with neither names nor the same exposures, the table is by asset.
        """
        return Risk.of(self.uncertainty, self.weights, self._benchmark).to_frame()

    @cached_property
    def _reached(self) -> tuple[Limit, ...]:
        """`binding` without the prices, and so with no solve."""
        return tuple(binding(self._evidence, self.weights))

    @property
    def _benchmark(self) -> Array | None:
        mandate = self._evidence.problem.own.mandate
        given = mandate.benchmark.any() or mandate.max_tracking_error is not None
        origin = None if self.objective.hedged else self.objective.origin
        return mandate.benchmark if given else origin

    @property
    def _previous(self) -> Array | None:
        return self._evidence.problem.own.mandate.holdings

    def _risk(self, x: Array) -> float:
        covariance = self.uncertainty.covariance_at(self.uncertainty.middle)
        return math.sqrt(max(float(x @ covariance @ x), 0.0))

    def __repr__(self) -> str:
        held = [i for i in np.argsort(-np.abs(self.weights)) if abs(self.weights[i]) >= 5e-5]
        weights = (f"{names_of(self.assets, [i])} {self.weights[i]:.2%}" for i in held)
        figures = {
            "expected return": self.expected_return,
            "after costs": self.net_return if self.net_return < self.expected_return else None,
            "volatility": self.volatility,
            "tracking error": self.tracking_error,
            "turnover": self.turnover,
        }
        worst, reached = self.worst_case, self._reached
        parts = {
            "weights": listing(weights, 5),
            "portfolio": ", ".join(f"{k} {v:.4g}" for k, v in figures.items() if v is not None),
            "worst case": worst
            and listing(worst.names or (f"scenario {i}" for i in worst.ties), 5),
            **self._in_signals(),
            "passed": listing((f"{_title(e)} by {e.excess:.4g}" for e in _passed(reached)), 5),
            "binding": listing(_counted(reached), 5),
            "notes": self.notes and f"({len(self.notes)}) {self.notes[0]}",
        }
        lines = (textwrap.shorten(f"{name}: {text}", 120) for name, text in parts.items() if text)
        return (
            f"Result of {self.criterion}, {self.status}: value {self.value:.6g} in "
            f"[{self.lower:.6g}, {self.upper:.6g}], gap {self.gap:.2%}\n  " + "\n  ".join(lines)
        )

    def _in_signals(self) -> dict[str, str]:
        worst, prior = self.worst_case, self.prior
        if worst is None or not worst.signals:
            return {}
        told = {"worst case": in_words(self.uncertainty, worst.signal_weights, 3)}
        if worst.independent_share is not None:
            told["independent errors"] = f"{worst.independent_share:.0%} of the squared radius"
        if prior is not None and prior.signal_weights is not None:
            likeliest = in_words(self.uncertainty, prior.signal_weights[0], 3)
            told[f"prior, at {prior.probabilities[0]:.0%}"] = likeliest
        return told

    def to_frame(self) -> Any:
        """Return a pandas DataFrame with a row for each asset.

        The columns are ``weight``; ``previous`` and ``trade`` if there is a `turnover`;
        ``benchmark`` and ``active`` if there is a benchmark; ``lower`` and ``upper``; and
        ``binding``, which names the one of those two that the weight has reached, or is empty.
        """
        frame, mandate = self.to_series().to_frame(), self._evidence.problem.own.mandate
        for name, change, base in (
            ("previous", "trade", self._previous),
            ("benchmark", "active", self._benchmark),
        ):
            if base is not None:
                frame[name], frame[change] = base.copy(), self.weights - base
        sides = {limit.asset: limit.side for limit in self._reached}
        reached = [sides.get(i, "") for i in range(len(frame))]
        return frame.assign(lower=mandate.lower.copy(), upper=mandate.upper.copy(), binding=reached)

    def to_series(self) -> Any:
        """Return the weights as a pandas Series, indexed by asset."""
        import pandas as pd

        return pd.Series(
            self.weights, index=self.assets and list(self.assets), name="weight", copy=True
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the result, its problem and its certificate as JSON, atomically."""
        storage.write(path, vars(self))


def _passed(limits: tuple[Limit, ...]) -> tuple[Limit, ...]:
    return tuple(each for each in limits if each.penalty is not None and each.excess > REACHED)


def _title(limit: Limit) -> str:
    return limit.name if limit.group is None else f"group {limit.group} ({limit.side})"


def _counted(limits: tuple[Limit, ...]) -> list[str]:
    """Name each limit, but only count those on weights."""
    sides = Counter(limit.side for limit in limits if limit.asset is not None)
    return [
        *(_title(each) for each in limits if each.asset is None),
        *(f"{count} {side} bound{'s' * (count > 1)}" for side, count in sides.items()),
    ]


def load(path: str | os.PathLike[str]) -> Result:
    """Read a result that `Result.save` wrote. Pass it to `verify` to recheck its claims."""
    return Result(**storage.read(path))
