"""What a caller asks of a method, besides the problem and the settings."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Request:
    """``method`` is as the caller gave it. ``warm`` is what an earlier `Answer` left."""

    method: str = "auto"
    samples: int | None = None
    warm: object = None
