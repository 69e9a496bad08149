"""Returns that stand for no trade, or that are probably wrong, in a file or in an array."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.inputs import Values, listing
from rrcone.errors import InputError
from rrcone.estimation.sample import Sample

# The key in a frame's ``attrs`` which says that its warnings have been given.
SCREENED = "rrcone_screened"

# An asset this calm is taken for cash, which may well earn nothing for years.
_CASH_VOLATILITY = 0.02
# A run is padding if the asset's other still periods would make it by chance this seldom.
_CHANCE = 1e-4
_MOST_WARNINGS = 20


def padding(moves: Array, periods_per_year: float, dead: bool = False) -> tuple[int, int]:
    """The numbers of zeros before an asset is listed, and after it is delisted or bankrupt."""
    if not (moved := np.flatnonzero(moves)).size:
        return 0, 0
    live = moves[moved[0] : moved[-1] + 1]
    still = (len(live) - len(moved) + 1) / (len(live) + 2)
    risky = np.abs(live).max() < 1e3 and live.std() * periods_per_year**0.5 > _CASH_VOLATILITY

    def padded(run: int) -> int:
        return (
            run if risky and run >= max(3, periods_per_year // 50) and still**run < _CHANCE else 0
        )

    tail = len(moves) - 1 - int(moved[-1])
    return padded(int(moved[0])), tail if dead or live[-1] == -1 else padded(tail)


@dataclass(frozen=True, eq=False)
class Screen:
    """Returns with a row for each date, and the words for their columns and rows."""

    values: Array
    names: Sequence[object]
    when: Callable[[int], str]
    periods_per_year: float

    @classmethod
    def of(cls, returns: Values, sample: Sample, periods_per_year: float) -> Self:
        def when(row: int) -> str:
            label = returns.index[row] if hasattr(returns, "iloc") else row
            return (
                f"row {label}" if str(label).isdecimal() else str(label).removesuffix(" 00:00:00")
            )

        names = sample.assets or [f"asset {j}" for j in range(sample.returns.shape[1])]
        return cls(sample.returns, names, when, periods_per_year)

    def lives(self) -> dict[int, tuple[int, int]]:
        """The first row and the row after the last, of each column that is padded."""
        # 1 is the default, and says nothing of the frequency.
        periods = 252 if self.periods_per_year == 1 else self.periods_per_year
        ends = np.flatnonzero((self.values[[0, -1]] == 0).any(axis=0)).tolist()
        runs = {j: padding(self.values[:, j], periods) for j in ends}
        return {j: (a, len(self.values) - b) for j, (a, b) in runs.items() if a or b}

    def padded(self) -> str:
        """Name the padded columns, and their dates."""
        found = []
        for j, (first, end) in self.lives().items():
            found += [f"{self.names[j]} before {self.when(first)}"] * (first > 0)
            found += [f"{self.names[j]} after {self.when(end - 1)}"] * (end < len(self.values))
        return listing(found)

    def absurd(self, remedy: str) -> list[str]:
        """Warn of returns that look like a split, a slip or the wrong unit, largest first."""
        # The factor by which a price may rise or fall in a period. A two-for-one split exceeds it
        # in daily and weekly data; in monthly data, real moves of that size are too common.
        periods, values = self.periods_per_year, self.values
        factor = 1.5 if periods > 100 else 1.8 if periods > 20 else 2.5 if periods > 6 else 5.0
        if values.max() <= factor - 1 and values.min() >= 1 / factor - 1:
            return []
        large = np.argwhere((values > factor - 1) | (values < 1 / factor - 1))
        size = np.abs(np.log(np.maximum(1 + values[tuple(large.T)], np.finfo(float).tiny)))
        found = large[np.argsort(-size, kind="stable")].tolist()
        warnings = [
            f"{self.names[j]} returns {values[row, j]:+.1%} on {self.when(row)}: check for a "
            "split or a wrong value."
            for row, j in found[:_MOST_WARNINGS]
        ]
        if rest := found[_MOST_WARNINGS:]:
            assets = listing(dict.fromkeys(self.names[j] for _, j in rest))
            warnings.append(f"There are more such returns ({len(rest):,}), in {assets}: {remedy}.")
        return warnings

    def stale(self, remedy: str, passed: Callable[[int], bool] = lambda j: False) -> list[str]:
        """Warn of assets whose stale prices make them look safer than they are."""
        still = self.values == 0
        least, found = max(3, self.periods_per_year // 25), []
        for j in np.flatnonzero(still.sum(axis=0) >= min(least, len(still))).tolist():
            if passed(j):
                continue
            edges = np.flatnonzero(np.diff(still[:, j].astype(int), prepend=0, append=0))
            run, end = max(
                zip(edges[1::2] - edges[::2], edges[1::2], strict=True), key=lambda r: r[0]
            )
            name, share = self.names[j], still[:, j].mean()
            if share == 1:
                found.append(f"{name} never moves")
            elif run >= least:
                found.append(f"{name} stands still for {run} periods up to {self.when(end - 1)}")
            elif share > 0.5:
                found.append(f"{name} stands still in {share:.0%} of the periods")
        advice = f"Stale prices look as safe as cash: unless this is cash, {remedy}."
        return [f"{listing(found, 5)}. {advice}"] if found else []

    def cautions(self, returns: Values) -> list[str]:
        """The warnings that a file would get, apart from those of padding and of cash."""
        if getattr(returns, "attrs", {}).get(SCREENED):
            return []
        lives = self.lives()

        def passed(j: int) -> bool:
            return (
                j in lives
                or self.values[:, j].std() * self.periods_per_year**0.5 < _CASH_VOLATILITY
            )

        return self.absurd("check that they are fractions") + self.stale("drop them", passed)


def screened(returns: Values, sample: Sample, periods_per_year: float) -> tuple[str, ...]:
    """Refuse to estimate a bankrupt asset from its zeros, and return notes on any other doubt."""
    screen = Screen.of(returns, sample, periods_per_year)
    for j, (_, end) in screen.lives().items():
        if end < len(sample) and sample.returns[end - 1, j] == -1:
            raise InputError(
                f"{screen.names[j]} loses everything on {screen.when(end - 1)}, and the zeros "
                "after that would pass for cash. Drop the asset, or the later rows."
            )
    notes = screen.cautions(returns)
    if padded := screen.padded():
        notes.append(
            f"The returns of {padded} are all 0, as when a vendor pads a stock that is not "
            "listed. They look as safe as cash: drop those rows or those assets."
        )
    return tuple(notes)
