"""Turning approximate multipliers into ones that prove a bound."""

import math
from collections.abc import Callable

import numpy as np

from rrcone.base.arrays import Array
from rrcone.certificate.inner import Multipliers, least_corner
from rrcone.problem.quadratic import Domain

# Powers of ten. The least keeps the checker's factorisation clear of round-off.
_LEAST, _MOST = -12, 6
# A narrower range or limit gets no more weight, or it would drown the others.
_NARROW = 1e-3


def cushion(domain: Domain, crowd: Callable[[int], float]) -> Multipliers:
    """Return weights on the concave quadratics: subtracting them makes any matrix more convex.

    Those of the variables' ranges are divided by ``crowd`` of their number.
    """
    count, (below, above) = domain.slacks.shape[0], domain.box
    widths = (below + above)[:, [-1]].toarray().ravel()
    box = np.where(widths > 0, np.maximum(widths, _NARROW), np.inf) ** -2
    forms = np.zeros(len(domain.forms))
    for i, cone in enumerate(domain.cones):
        if not cone[:1, :-1].count_nonzero():
            forms[i] = 1 / max(cone[0, -1], _NARROW) ** 2
    box /= max(1.0, crowd(int(np.count_nonzero(box))))
    lorentz = np.zeros((count, domain.ball + 1))
    return Multipliers(float(domain.ball > 0), np.zeros((count, count)), lorentz, box, (), forms)


def repair(
    domain: Domain, claim: Array, rough: Multipliers | None = None
) -> tuple[float, Multipliers]:
    """Return the least ``δ`` found with ``claim + δ ≥ 0`` on the domain, and its multipliers.

    Two lines are searched. One adds the `cushion`. Where the domain is endless that curves too few
    directions, so the other moves towards multipliers that leave the claim's own curvature intact.
    """
    soft = cushion(domain, lambda count: count / 4)
    rough = soft.mixed(0.0, soft, 0.0) if rough is None else rough
    start, padding = claim - rough.matrix(domain), -soft.matrix(domain)
    excess, size = _least(lambda size: least_corner(start + size * padding), _MOST)
    repaired = rough.mixed(1.0, soft, size)
    if not np.diff(domain.box[0].indptr).all():
        ample = 2 * _least(lambda size: least_corner(claim + size * padding), _MOST)[1]
        towards = claim + ample * padding - start
        other, step = _least(lambda step: least_corner(start + step * towards), 0)
        if other < excess:
            excess, repaired = other, rough.mixed(1 - step, soft, step * ample)
    return excess, repaired


def _least(convex: Callable[[float], float], most: int) -> tuple[float, float]:
    """Return the least value of a function that is infinite for small arguments, and where."""
    value, power = math.inf, float(_LEAST)
    for trial in range(_LEAST, most + 1):
        found = convex(10.0**trial)
        if found < value:
            value, power = found, trial
        elif math.isfinite(value):
            break
    if math.isfinite(value):
        for step in 0.5 ** np.arange(1, 6):
            nearby = [p for p in (power - step, power + step) if _LEAST <= p <= most]
            value, power = min([(value, power), *((convex(10.0**p), p) for p in nearby)])
    return value, float(10.0**power)
