"""What a caller asks of a method, besides the problem and the settings."""

from dataclasses import dataclass, field
from typing import Any

from rrcone.problem.tradeoff import TradeOff


@dataclass(frozen=True)
class Request:
    """``method`` is as the caller gave it. ``warm`` is what an earlier `Answer` left.

    In a ``rough`` solve only the weights matter. The solves of one frontier differ in ``tradeoff``,
    ``prefer`` the bound that proved the first, and keep in ``shared`` what the weight leaves alone.
    """

    method: str = "auto"
    samples: int | None = None
    warm: object = None
    rough: bool = False
    prefer: str | None = None
    tradeoff: TradeOff = field(default_factory=TradeOff)
    shared: dict[str, Any] = field(default_factory=dict)
