"""Proving that constraints cannot hold together, and naming a small set of them."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from rrcone.base import inputs
from rrcone.base.arrays import Array
from rrcone.base.tolerances import EXACT, NEAR, TINY
from rrcone.errors import arg
from rrcone.problem.decoupled import Decoupled
from rrcone.problem.mandate import Mandate

_LIMITS, _SIDES = ("max_turnover", "max_leverage", "max_tracking_error"), ("lower", "upper")
_MOST_TESTS, _MOST_MOVES = 200, 3
# Of the bounds that a certificate uses, this many are still tested one by one.
_MOST_BOUNDS = 16

# Constraints: the kind of each, and which one of that kind.
Parts = set[tuple[str, int]]


def conflict(
    mandate: Mandate,
    assets: inputs.Assets,
    proved: Parts,
    refute: Callable[[Mandate], Parts | None],
    stopped: Callable[[], bool],
    move: Callable[[Mandate, str | int], str | None],
) -> str:
    """Describe a conflict, found by a deletion filter that drops many parts and then fewer.

    ``refute`` returns ``None`` for a mandate that can hold, and otherwise the `support` of a
    certificate, which is empty if there is none. ``proved`` is that of the whole mandate. ``move``
    says how far a limit, or a row, must move for a mandate to hold.
    """
    kinds = [
        {("row", i) for i in range(len(mandate.rows))},
        *({(name, 0)} for name in _LIMITS if getattr(mandate, name) is not None),
        *({(s, int(i)) for i in np.flatnonzero(np.isfinite(getattr(mandate, s)))} for s in _SIDES),
    ]
    kept: Parts = set().union(*kinds)
    proof, tests, caveat = proved or kept, 0, ""
    # Bounds wait their turn: while they are all there, fewer rows and limits are needed.
    for kind in kinds:
        queue = [kind]
        while queue:
            kept = proof | {part for part in kept - kind if part[0] in _SIDES}
            if not (parts := sorted(queue.pop(0) & kept)):
                continue
            if (tests := tests + 1) > _MOST_TESTS or stopped():
                caveat = " The search was cut short, so the list may not be minimal."
                break
            rest = kept.difference(parts)
            if (found := refute(_only(mandate, rest))) is not None:
                rows = _indices(rest, "row")
                proof = {(name, rows[i] if name == "row" else i) for name, i in found} or rest
                kept = rest
            elif proved and parts[0][0] in _SIDES and len(parts) > _MOST_BOUNDS:
                caveat = " The bounds on fewer assets may be enough to conflict."
            elif half := len(parts) // 2:
                queue += [set(parts[:half]), set(parts[half:])]
    names = [mandate.row_names[i] for i in _indices(proof, "row")]
    names += [arg(name) for name in _LIMITS if (name, 0) in proof]
    names += [
        f"the {side} bounds on {inputs.names_of(assets, where)}"
        for side in _SIDES
        if (where := _indices(proof, side))
    ]
    return f"{'; '.join(names)}. Relax one of them.{_example(mandate, proof, move)}{caveat}"


def _example(
    mandate: Mandate, proof: Parts, move: Callable[[Mandate, str | int], str | None]
) -> str:
    """Give a move that mends the whole mandate, or failing that the conflict."""
    limits: list[str | int] = [name for name in _LIMITS if (name, 0) in proof]
    rows = _indices(proof, "row")
    limits += sorted(rows, key=lambda i: mandate.row_names[i] == "budget")
    for limit in limits[:_MOST_MOVES]:
        if found := move(mandate, limit):
            return f" For example, {found}."
    for limit in limits[:1]:
        if found := move(
            _only(mandate, proof), limit if isinstance(limit, str) else rows.index(limit)
        ):
            return f" For example, {found}, and other limits would have to move too."
    return ""


def support(mandate: Mandate, form: Decoupled, prices: Array) -> Parts:
    """Check prices as a Farkas certificate. Return the constraints that it needs, if it holds.

    It holds if the priced excess over the limits is positive everywhere within the bounds.
    """
    prices = np.where(form.signed, np.maximum(prices, 0.0), prices)
    prices = prices / (np.abs(prices) @ np.sqrt(form.sizes) + TINY)
    far, every = np.full(form.size, np.inf), np.arange(form.size)
    ends, signs = replace(form, low=-far, high=far).pieces
    rows, tolls, balls = form.unpack(prices)
    slope, curvature = rows @ form.rows, 2 * sum(balls) * form.variances
    slope -= 2 * form.variances * sum(p * b.centre for p, b in zip(balls, form.balls, strict=True))
    free = far
    for piece in reversed(range(len(ends) - 1)):
        net = slope + sum(sign * toll for sign, toll in zip(signs[:, piece], tolls, strict=True))
        best = np.where(np.abs(net) > EXACT, -net / (curvature + TINY), 0.0)
        free = np.maximum(np.minimum(best, free), ends[piece])
    least = form.uses(every, np.clip(free, form.low, form.high)) @ prices
    if not (margin := least.sum() - prices @ form.limits - NEAR) > 0:
        return set()
    # The bounds that add least to the margin go, for as long as some of it is left.
    gains = np.maximum(least - form.uses(every, free) @ prices, 0.0)
    order = np.argsort(gains, kind="stable")
    needed = order[np.cumsum(gains[order]) >= margin]
    tied = mandate.row_lower == mandate.row_upper
    sides = [~tied & np.isfinite(side) for side in (mandate.row_upper, mandate.row_lower)]
    owners = [("row", int(i)) for mask in (tied, *sides) for i in np.flatnonzero(mask)]
    owners += [(kink.name, 0) for kink in form.limited] + [(ball.name, 0) for ball in form.balls]
    priced = np.flatnonzero(np.delete(prices, form.factor_rows))
    return {owners[i] for i in priced} | {
        (_SIDES[int(free[i] > form.low[i])], int(i)) for i in needed
    }


def elastic_prices(form: Decoupled) -> Array:
    """Return the multipliers of the linear program that minimises the largest breach of a limit."""
    from rrcone.solvers import highs

    # Each weight is a start, plus a move along each piece away from that start.
    ends, signs = form.pieces
    start = np.where(np.isfinite(ends[1]), ends[1], ends[0])
    down, up = np.minimum(ends[:-1] - start, 0), ends[1:] - np.maximum(ends[:-1], start)
    table = np.vstack([np.tile(form.rows, len(up)), signs.reshape(len(signs), up.size)])
    room, equal = form.limits - form.usage(start[None])[0], ~form.signed
    table, room = np.vstack([table, -table[equal]]), np.r_[room, -room[equal]]
    cost = np.r_[np.zeros(up.size), 1.0]
    table, bounds = np.c_[table, -np.ones(len(room))], (np.append(down, 0), np.append(up, np.inf))
    duals = highs.minimise(cost, table, (room - np.inf, room), bounds, cost < 0, gap=0).duals
    prices, below = np.split(0 * room if duals is None else -duals, [len(equal)])
    prices[equal] -= below
    return np.asarray(prices)


def _indices(parts: Parts, kind: str) -> list[int]:
    return sorted(i for name, i in parts if name == kind)


def _only(mandate: Mandate, parts: Parts) -> Mandate:
    every, rows = np.arange(len(mandate.lower)), _indices(parts, "row")
    limits: dict[str, Any] = {
        name: getattr(mandate, name) if (name, 0) in parts else None for name in _LIMITS
    }
    return replace(
        mandate.with_rows(rows),
        lower=np.where(np.isin(every, _indices(parts, "lower")), mandate.lower, -np.inf),
        upper=np.where(np.isin(every, _indices(parts, "upper")), mandate.upper, np.inf),
        **limits,
    )
