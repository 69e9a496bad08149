"""One step of Mehrotra's predictor–corrector method, with Gondzio's centrality correctors."""

from collections.abc import Callable, Sequence
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.tolerances import TINY
from rrcone.methods.kernels.scaling import Orthant

# The share of the way to the boundary that a step takes, and the least share of the gap it aims at.
_INSIDE, _LEAST_CENTRING = 0.98, 1e-3
# The most correctors of Gondzio's in a step, and the length of step that needs none.
_CORRECTORS, _LONG = 2, 0.9

Move = TypeVar("Move")


class Step(NamedTuple, Generic[Move]):
    """A direction in the variables, how far to go along it, and the cones' pairs there."""

    move: Move
    length: float
    slacks: list[Array]
    duals: list[Array]


def step(
    pairs: Sequence[Orthant],
    solve: Callable[[list[Array]], tuple[Move, list[Array]]],
    bold: bool,
) -> Step[Move]:
    """Return the step of a factored Newton system.

    ``solve`` takes a target for each pair, and returns the moves of the variables and the slacks.
    Far from feasibility, a ``bold`` correction makes the multipliers explode.
    """

    def direction(
        targets: list[Array],
    ) -> tuple[float, Move, list[Array], list[Array], list[Array]]:
        move, slacks = solve(targets)
        ds = [pair.scaled(slack) for pair, slack in zip(pairs, slacks, strict=True)]
        dz = [target - scaled for target, scaled in zip(targets, ds, strict=True)]
        speed = max(max(p.speed(s), p.speed(z)) for p, s, z in zip(pairs, ds, dz, strict=True))
        return 1 / max(speed, TINY), move, slacks, ds, dz

    mu = sum(np.vdot(p.s, p.z) for p in pairs) / sum(p.degree for p in pairs)
    longest, move, slacks, ds, dz = direction([-p.point for p in pairs])
    reach = min(1.0, longest)
    mu *= max((1 - reach) ** 2, _LEAST_CENTRING)
    # The second-order term of a predictor that was blocked early misleads at its full size.
    trust = reach**0.5 if bold else reach
    targets = [p.target(mu, trust * s, z) for p, s, z in zip(pairs, ds, dz, strict=True)]
    longest, move, slacks, ds, dz = direction(targets)
    for _ in range(_CORRECTORS):
        if longest > _LONG:
            break
        trial = min(1.0, 1.5 * longest + 0.1)
        moves = zip(targets, pairs, ds, dz, strict=True)
        targets = [t + p.recentre(mu, trial * s, trial * z) / trial for t, p, s, z in moves]
        if (other := direction(targets))[0] < longest * 1.01:
            break
        longest, move, slacks, ds, dz = other
    length = min(1.0, _INSIDE * longest)
    slacks = [p.s + length * d for p, d in zip(pairs, slacks, strict=True)]
    return Step(move, length, slacks, [p.moved(length * d) for p, d in zip(pairs, dz, strict=True)])
