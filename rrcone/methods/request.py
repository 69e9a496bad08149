"""What a caller asks of a method, besides the problem and the settings."""

from dataclasses import dataclass, field
from typing import Any

from rrcone.problem.lean import Lean


@dataclass(frozen=True)
class Request:
    """``method`` is as the caller gave it. ``warm`` is what an earlier `Answer` left.

    In a ``rough`` solve only the weights matter. The solves of one frontier differ in ``lean``,
    ``prefer`` the bound that proved the first, and keep in ``shared`` what the weight leaves alone.
    """

    method: str = "auto"
    samples: int | None = None
    warm: object = None
    rough: bool = False
    prefer: str | None = None
    lean: Lean = field(default_factory=Lean)
    shared: dict[str, Any] = field(default_factory=dict)
