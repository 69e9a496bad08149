"""Ranking assets to drop and to add, on a quadratic model of the criterion."""

import numpy as np

from rrcone.base.arrays import Array, Indices
from rrcone.base.tolerances import FEASIBILITY, NEAR
from rrcone.certificate.prior import PriorProof, expected_parameters
from rrcone.certificate.saddle import Saddle
from rrcone.methods.selection.trials import Trial, Trials
from rrcone.problem.covariance import Covariance, dense, restricted

# On data of order 1, these make equalities nearly rigid, and a singular covariance invertible.
_RIGID, _RIDGE = 1e3, 1e-3
_BATCH = 128
# The most assets in the model, whose matrices are square; and the most once time is up.
_MODELLED, _HURRIED = 3000, 500


def thin(trials: Trials, x: Array, covariance: Covariance) -> Array:
    """Return the sides of few enough assets, with positions that are nearly large enough.

    Each step drops the asset whose part the others can take over with the least change in risk,
    and moves its weight to them. So of two close substitutes, one stays.
    """
    (most, least, empty), mandate = trials.selection, trials.convex.mandate
    low, high = (end[: len(x)] - empty for end in trials.convex.region.box)
    held = np.flatnonzero((np.abs(x - empty) > FEASIBILITY) | (low > 0) | (high < 0))
    low, high = low[held], high[held]
    start = np.clip((x - empty)[held], low, high)
    signs, optional = np.sign(start), (low <= 0) & (high >= 0)
    too_narrow = np.where(start > 0, high, -low) < least - FEASIBILITY
    if least:
        most = min(most, int(np.abs(start).sum() / least + NEAR))
    room = _HURRIED if trials.run.interrupted else _MODELLED
    if len(held) > room:
        # The smallest positions go first, with no model.
        merit = np.where(optional, np.abs(start) * ~too_narrow, np.inf)
        kept = np.sort(np.argsort(-merit, kind="stable")[: max(room, most, (~optional).sum())])
        scale = np.abs(start).sum() / (np.abs(start[kept]).sum() or 1.0)
        held, start, signs = held[kept], scale * start[kept], signs[kept]
        optional, too_narrow = optional[kept], too_narrow[kept]
        if len(held) > room:
            sides = np.zeros(len(x))
            sides[held] = signs * ~(optional & too_narrow)
            return sides + 0.0
    equalities = mandate.rows[mandate.row_lower == mandate.row_upper][:, held]
    risk = dense(restricted(covariance, held)) + _RIGID * equalities.T @ equalities
    inverse, left = np.linalg.inv(risk + _RIDGE * np.eye(len(held))), np.ones(len(held), bool)
    # Each drop takes a square from the inverse. They are applied in batches, for speed.
    diagonal, pending = inverse.diagonal().copy(), np.empty((0, len(held)))
    while left.sum() > 1:
        sizes = np.maximum(start * signs, 0)
        doomed = left & optional & too_narrow
        if not doomed.any():
            doomed = left & optional & ((left.sum() > most) | (sizes < least / 2))
        if not len(at := np.flatnonzero(doomed)):
            break
        i = at[np.argmin(sizes[at] ** 2 / diagonal[at])]
        column, left[i] = inverse[i] - pending[:, i] @ pending, False
        start -= start[i] * column / column[i]
        pending = np.vstack([pending, column / np.sqrt(column[i])])
        diagonal -= pending[-1] ** 2
        if len(pending) == _BATCH:
            inverse, pending = inverse - pending.T @ pending, pending[:0]
    sides = np.zeros(len(x))
    sides[held] = signs * left
    return sides + 0.0


def largest(trials: Trials, x: Array, count: int) -> Array:
    """Return the sides of the largest positions, or of those that take most turnover to close."""
    mandate, empty = trials.convex.mandate, trials.selection.empty
    hard = mandate.max_turnover is not None and mandate.turnover_penalty is None
    start = mandate.previous if hard else x
    sizes = np.abs(start - empty) + np.abs(x - start)
    sizes[(mandate.lower > empty) | (mandate.upper < empty)] = np.inf
    kept, sides = np.argsort(-sizes, kind="stable")[:count], np.zeros(len(x))
    sides[kept] = np.sign(np.where(x == empty, start, x) - empty)[kept]
    return sides


def outsiders(trials: Trials, trial: Trial) -> tuple[Indices, Array]:
    """Return the assets that a portfolio lacks, the most promising first, and each one's side."""
    problem, x, empty = trials.convex, trial.x, trials.selection.empty
    mandate, (mean, covariance) = problem.mandate, parameters(trials, trial)
    risk = covariance @ x
    slope = 2 * problem.penalty
    if problem.homogeneous:
        slope = problem.net_return(x, mean) / max(float(x @ risk), FEASIBILITY)
    gain = problem.reward * (mean - problem.risk_free) - slope * risk
    # At the optimum, the gain of each free weight is the price of the limits that bind.
    totals = mandate.rows @ x
    binding = np.minimum(totals - mandate.row_lower, mandate.row_upper - totals) < NEAR
    normals = [*mandate.rows[binding], *([mean] if problem.target is not None else [])]
    normals += [covariance @ (x - limit.centre) for limit in problem.risk_limits]
    rows, sizes = np.reshape(normals, (-1, len(x))), np.abs(x - empty)
    free = (sizes > trials.selection.least + NEAR) & (x > mandate.lower) & (x < mandate.upper)
    gain = gain - np.linalg.lstsq(rows[:, free].T, gain[free])[0] @ rows
    buy = np.where(mandate.upper > empty, gain, -np.inf)
    sell = np.where(mandate.lower < empty, -gain, -np.inf)
    merit = np.maximum(buy, sell) / np.sqrt(covariance.diagonal() + _RIDGE)
    order = np.argsort(-merit, kind="stable")
    return order[((sizes == 0) & (merit > -np.inf))[order]], np.where(buy >= sell, 1.0, -1.0)


def parameters(trials: Trials, trial: Trial) -> tuple[Array, Covariance]:
    """Return the mean and the covariance under which the trial's weights are the best."""
    problem, proof = trials.convex, trial.answer.certificate.optimum
    if isinstance(proof, PriorProof):
        return expected_parameters(problem, proof.shares(), proof.atoms)
    within = problem.uncertainty
    return within.parameters(proof.point if isinstance(proof, Saddle) else within.middle)
