"""The size of an ellipsoid of normal errors."""

import math

from scipy import special

from rrcone.base import inputs
from rrcone.errors import InputError, arg
from rrcone.estimation.sample import probability


def radius_of(radius: float | None, confidence: float | None, freedom: int) -> float:
    """Return the radius in standard errors: as given, or else a χ² quantile, by default at 95%."""
    if radius is None:
        level = probability(0.95 if confidence is None else confidence)
        return math.sqrt(special.chdtri(freedom, 1 - level)) if freedom else 0.0
    if confidence is not None:
        raise InputError(f"Both {arg('radius')} and {arg('confidence')} set the size. Give one.")
    return inputs.number(radius, "radius", least=0)
