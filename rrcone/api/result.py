"""What a solve returns: plain, frozen data."""

import os
from dataclasses import dataclass, field
from typing import Any

from rrcone import storage
from rrcone.base.arrays import Array
from rrcone.base.inputs import Assets
from rrcone.storage.records import Evidence, Prior, Stats, Status, WorstCase

__all__ = ["Evidence", "Prior", "Result", "Stats", "Status", "WorstCase", "load"]


@dataclass(frozen=True, eq=False)
class Result:
    """A portfolio and what is proved about it, in the units of the uncertainty set.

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
        ``upper − lower`` over the larger magnitude; 0 if both are 0 to round-off.
    status, tolerance
        The status is ``"optimal"`` exactly when ``gap ≤ tolerance``.
    worst_case
        ``None`` for ``nominal``.
    prior
        ``None`` except for ``minimax_regret``.
    notes
        Anything else that the user should know.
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
    worst_case: WorstCase | None = field(repr=False)
    prior: Prior | None = field(repr=False)
    stats: Stats = field(repr=False)
    notes: tuple[str, ...]
    _evidence: Evidence = field(repr=False)
    _warm: object = field(default=None, repr=False)

    def to_series(self) -> Any:
        """Return the weights as a pandas Series, indexed by asset."""
        import pandas as pd

        return pd.Series(
            self.weights, index=self.assets and list(self.assets), name="weight", copy=True
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the result, its problem and its certificate as JSON, atomically."""
        storage.write(path, vars(self))


def load(path: str | os.PathLike[str]) -> Result:
    """Read a result that `Result.save` wrote. Pass it to `verify` to recheck its claims."""
    return Result(**storage.read(path))
