"""Whole lots near given weights, within the cash.

Each position goes to the lot just below or just above its target. That makes the cash, the squared
distance, turnover and every linear limit linear in one binary for each asset, which HiGHS solves.
"""

from typing import Any

import numpy as np

from rrcone.base.arrays import Array, Mask
from rrcone.base.tolerances import FEASIBILITY
from rrcone.cones import Outcome
from rrcone.errors import InputError, SolverError, arg
from rrcone.problem.mandate import Mandate
from rrcone.solvers.choice import back_end
from rrcone.trading.account import Account

# A count of lots this near a whole number is that number, but for round-off.
_WHOLE = 1e-9
_BISECTIONS = 60
# Nodes, and not seconds, so that the same input gives the same list on any machine.
_SEARCH = {"gap": 1e-6, "nodes": 500}


def whole_lots(weights: Array, account: Account) -> Array:
    """The shares to hold after trading."""
    mandate = account.mandate
    target = _funded(weights * account.value / account.prices, account)
    low, high = _neighbours(target, account)
    below, above = account.weights(low), account.weights(high)
    barred = (above > mandate.upper + FEASIBILITY) | _too_small(-above, mandate)
    high = np.where(barred, low, high)
    free = np.flatnonzero(high > low)
    if not free.size:
        return low
    goal = account.weights(target)
    gain = ((below - goal) ** 2 - (above - goal) ** 2)[free]
    outlay = ((high - low) * account.prices + account.charges(high) - account.charges(low))[free]
    rows, room = _limits(below, account.weights(high), mandate)
    step = float(np.median((above - below)[free]))  # HiGHS's tolerances are absolute
    money = step * account.value
    up = _choose(
        gain / step**2, outlay / money, account.cash(low) / money, rows[:, free] / step, room / step
    )
    shares = low.copy()
    shares[free[up]] = high[free[up]]
    # The solver may overspend within its tolerance, and the account may not.
    for i in free[up][np.argsort(gain[up])]:
        if account.cash(shares) >= 0:
            break
        shares[i] = low[i]
    return shares


def _reach(account: Account) -> tuple[Array, Array]:
    """The least and the most shares that ``max_trade`` allows, in whole lots from those held."""
    held, most = account.held, account.mandate.max_trade
    shares = (np.inf if most is None else most) * account.value / account.prices
    step = np.floor(shares / account.lots + _WHOLE) * account.lots
    nearest = np.where(np.abs(held) <= shares + _WHOLE, 0.0, held)  # an odd lot may be closed
    return np.minimum(held - step, nearest), np.maximum(held + step, nearest)


def _funded(target: Array, account: Account) -> Array:
    """Buy less, and if need be hold less, until the costs can be paid."""
    reach = _reach(account)
    target = np.clip(target, *reach)
    unbought = np.minimum(target, np.maximum(account.held, 0))

    def cut(by: float) -> Array:
        if by <= 1:
            return unbought + (1 - by) * (target - unbought)
        return np.clip(np.where(unbought > 0, (2 - by) * unbought, unbought), *reach)

    def affordable(shares: Array) -> bool:
        return min(account.cash(shares), account.cash(_neighbours(shares, account)[0])) >= 0

    if affordable(target):
        return target
    least, most = 0.0, 2.0
    if not affordable(cut(most)):
        limit = "" if account.mandate.max_trade is None else f" and {arg('max_trade')}"
        raise InputError(f"The portfolio cannot pay for these trades. Check {arg('value')}{limit}.")
    for _ in range(_BISECTIONS):
        middle = (least + most) / 2
        least, most = (least, middle) if affordable(cut(middle)) else (middle, most)
    return cut(most)


def _neighbours(target: Array, account: Account) -> tuple[Array, Array]:
    """The positions, whole lots away from those held, just below and just above the target."""
    held, lots = account.held, account.lots
    count = (target - held) / lots
    low = held + np.floor(count + _WHOLE) * lots
    high = held + np.ceil(count - _WHOLE) * lots
    # Rounding never turns a position round. An odd lot may be sold whole, and a fraction stays.
    closed = held - np.trunc(held)
    low = np.where((target >= 0) & (low < 0), np.where(closed < 0, closed + 1, closed), low)
    high = np.where((target <= 0) & (high > 0), np.where(closed > 0, closed - 1, closed), high)
    return np.where(target == 0, closed, low), np.where(target == 0, closed, high)


def _too_small(sizes: Array, mandate: Mandate) -> Mask:
    return (sizes > 0) & (sizes < (mandate.min_position or 0.0) - FEASIBILITY)


def _limits(below: Array, above: Array, mandate: Mandate) -> tuple[Array, Array]:
    """The mandate's inequalities, as ``rows @ up ≤ room`` for the assets that are rounded up."""
    step, totals = above - below, mandate.rows @ below
    sided = mandate.row_lower < mandate.row_upper
    short = np.where((below < mandate.lower - FEASIBILITY) | _too_small(below, mandate), step, 0.0)
    rows = [*(mandate.rows[sided] * step), *(-mandate.rows[sided] * step), -short]
    room = [
        *(mandate.row_upper - totals)[sided],
        *(totals - mandate.row_lower)[sided],
        -short.sum(),
    ]
    for limit in mandate.distances:
        rows.append(np.abs(above - limit.centre) - np.abs(below - limit.centre))
        room.append(limit.room(below))
    matrix, sides = np.array(rows), np.array(room)
    matter = matrix.clip(0).sum(axis=1) > sides
    return matrix[matter], sides[matter]


def _choose(gain: Array, outlay: Array, cash: float, rows: Array, room: Array) -> Any:
    """Which to round up: within the limits, or else as little past them as the cash allows."""
    n, m = len(gain), len(room)
    matrix = np.block([[outlay, np.zeros(m)], [rows, -np.eye(m)]])
    sides = np.full(m + 1, -np.inf), np.append(cash, room)
    whole = np.append(np.ones(n), np.zeros(m))

    def solve(objective: Array, excess: Array) -> Any:
        bounds = np.zeros(n + m), np.append(np.ones(n), excess)
        search = back_end("highs").minimise(objective, matrix, sides, bounds, whole > 0, **_SEARCH)
        if search.outcome is Outcome.FAILED:
            raise SolverError(
                f"HiGHS failed to round the trades to whole lots ({search.message}). "
                f"Check {arg('value')}, the prices and the lots."
            )
        return search.point

    nearest = np.append(-gain, np.zeros(m))
    found = solve(nearest, np.zeros(m))
    if found is None and (least := solve(1 - whole, np.full(m, np.inf))) is not None:
        found = solve(nearest, least[n:] + FEASIBILITY)
        found = least if found is None else found
    return np.zeros(n, dtype=bool) if found is None else found[:n] > 0.5
