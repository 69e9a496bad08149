"""Brute force on a grid of long-only portfolios, sharing no arithmetic with rrcone."""

import itertools

import numpy as np

import rrcone as rr

MEANS = np.array([[0.12, 0.07, 0.05], [0.04, 0.11, 0.06], [0.08, 0.05, 0.09]])
COVARIANCE = np.array([[0.09, 0.02, 0.01], [0.02, 0.05, -0.01], [0.01, -0.01, 0.02]])
COVARIANCES = np.array(
    [COVARIANCE, np.diag([0.03, 0.08, 0.03]), [[0.06, -0.02, 0], [-0.02, 0.04, 0], [0, 0, 0.05]]]
)
OBJECTIVES = [rr.Utility(2.0), rr.MinVariance(0.068), rr.MaxReturn(0.025), rr.Sharpe(0.01)]


def name(value):
    return type(value).__name__ if not isinstance(value, type) else value.__name__


def simplex(size, steps):
    """Return every long-only, fully invested portfolio in multiples of 1/steps."""
    heads = np.array(list(itertools.product(range(steps + 1), repeat=size - 1)))
    heads = heads[heads.sum(axis=1) <= steps]
    return np.column_stack([heads, steps - heads.sum(axis=1)]) / steps


def moments(portfolios, cases):
    """Return the mean and the variance of each portfolio (columns) in each case (rows)."""
    x = np.atleast_2d(portfolios)
    return np.array([x @ m for m, _ in cases]), np.array([((x @ q) * x).sum(1) for _, q in cases])


def scores(objective, mean, variance):
    """Return what the objective maximises, and whether its own limit holds."""
    free = np.ones(np.shape(mean), dtype=bool)
    match objective:
        case rr.Utility(aversion):
            return mean - aversion * variance, free
        case rr.MinVariance(target):
            return -variance, free if target is None else mean >= target - 1e-9
        case rr.MaxReturn(cap):
            return mean, free if cap is None else variance <= cap + 1e-9
        case rr.Sharpe(rate):
            return (mean - rate) / np.sqrt(variance), free


def worst(objective, portfolios, cases):
    """Return each portfolio's worst score, or -inf where it breaks the limit in some case."""
    score, allowed = scores(objective, *moments(portfolios, cases))
    return np.where(allowed.all(axis=0), score.min(axis=0), -np.inf)


def regrets(objective, portfolios, rivals, cases, adversary="omniscient", scaled=False):
    """Return each portfolio's worst regret, or inf where it breaks the limit in some case."""
    score, allowed = scores(objective, *moments(rivals, cases))
    allowed = allowed if adversary == "omniscient" else allowed.all(axis=0)
    best = np.where(allowed, score, -np.inf).max(axis=1, keepdims=True)
    best = np.maximum(best, 0) if isinstance(objective, rr.Sharpe) else best
    own, feasible = scores(objective, *moments(portfolios, cases))
    regret = (best - own) / (np.abs(best) if scaled else 1)
    return np.where(feasible.all(axis=0), regret.max(axis=0), np.inf)


def least_regret(objective, grid, cases, **options):
    """Return the least worst regret on the grid, then on a finer one around its best portfolio."""
    best = grid[regrets(objective, grid, grid, cases, **options).argmin()]
    near = best + (simplex(3, 60) - 1 / 3) * 0.06
    return regrets(objective, near[near.min(axis=1) >= 0], grid, cases, **options).min()


def vertices(means, covariances):
    return list(zip(means, np.broadcast_to(covariances, (len(means), 3, 3)), strict=True))


def mixtures(means, covariances, steps):
    """Return a grid over the convex hull of the scenarios."""
    stack = np.broadcast_to(covariances, (*means.shape, means.shape[1]))
    return [(p @ means, np.tensordot(p, stack, 1)) for p in simplex(len(means), steps)]
