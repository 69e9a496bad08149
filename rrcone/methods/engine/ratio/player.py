"""A player who is scored by the Sharpe ratio."""

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.tolerances import NEAR
from rrcone.methods.context import SolveContext
from rrcone.methods.engine import settings
from rrcone.methods.engine.player import Player
from rrcone.problem.constraints.norms import RiskLimit
from rrcone.problem.objectives.sharpe import RISKLESS
from rrcone.problem.problem import Problem
from rrcone.problem.tradeoff import TradeOff


class RatioPlayer(Player):
    """Its weights are first scaled to unit risk. Cash is a row of zeros."""

    def scales(self, y: Array) -> Array:
        """Return what takes each row to unit risk, as a column; 0 for a riskless one."""
        variances = self.variances(y)[..., None]
        return np.where(variances > RISKLESS, variances, np.inf) ** -0.5

    def rewards(self, y: Array, means: Array) -> Array:
        """Return the ``t`` at which ``t · return − variance`` has the ratio's slope at each row.

        That is ``2σ²/return``, and the best ratio is a fixed point (Schaible's transformation).
        """
        risks = np.sqrt(np.maximum(self.variances(y), RISKLESS))
        return np.asarray(
            2 * risks / np.maximum(self.problem.net_returns(y, means) / risks, settings.LEAST_RATIO)
        )

    def score(self, y: Array) -> Array:
        return (
            self.gain * self.problem.net_returns(y, self.axes.centre) * self.scales(y)[..., 0]
            - self.offset
        )

    def scaled(self, y: Array) -> Array:
        return self.scales(y) * y

    def positions(self, y: Array) -> Array:
        scales = self.scales(y)
        return np.concatenate([scales * self.region.lift(y), scales], axis=-1)

    def read(self, position: Array) -> tuple[Array | None, float]:
        x = position[: self.problem.size]
        # No weights stand for a position without risk, or for one at infinity.
        if not (position[-1] > NEAR * np.abs(x).sum() and (scale := self.scales(x)[0])):
            return None, 0.0
        return super().read(x / position[-1])[0], 1 / scale

    def cone(self, limit: RiskLimit, size: int) -> tuple[Array, Array, Array, float]:
        active, centre, head, level = super().cone(limit, size)
        if limit.name == "unit_risk":
            return active, centre, head, level
        active[:, -1], head[-1] = -centre, level  # constants multiply the position's last entry
        return active, 0 * centre, head, 0.0


def player_of(problem: Problem, run: SolveContext, tradeoff: TradeOff | None = None) -> Player:
    return (RatioPlayer if problem.homogeneous else Player)(problem, run, tradeoff)
