"""Seeded problems for the fast path, and brackets on their regret that do not use it."""

import itertools

import numpy as np

import rrcone as rr


def market(assets, ball=None, *, seed=0, radius=0.05, rank=None):
    """Return an ellipsoid of annual means. A low ``rank`` makes the covariance singular."""
    rng = np.random.default_rng(seed)
    root = rng.normal(0.0, 0.2, (assets, rank or 2 * assets)) / np.sqrt(rank or 2 * assets)
    root[:, 0] += rng.uniform(0.0, 0.2, assets)
    factor = rng.standard_normal((assets, ball or assets)) * rng.uniform(0.5, 1.5, (assets, 1))
    factor *= radius / np.sqrt(ball or assets)
    return rr.Ellipsoid(rng.normal(0.07, 0.03, assets), factor, root @ root.T)


def mandates(assets, seed=0):
    """Return one `Constraints` of each kind, by name. Equal weights meet all that sum to 1."""
    rng, even = np.random.default_rng(seed), np.full(assets, 1 / assets)
    rows, previous = rng.standard_normal((4, assets)), (even + rng.dirichlet(np.ones(assets))) / 2
    half = list(range((assets + 1) // 2))
    return {
        "long only": rr.Constraints(),
        "caps": rr.Constraints(upper=2.5 / assets),
        "uneven box": rr.Constraints(
            lower=even * rng.uniform(-1, 0.9, assets), upper=even * rng.uniform(1.1, 4, assets)
        ),
        "no budget": rr.Constraints(budget=None, upper=0.3),
        "neutral": rr.Constraints(budget=0, lower=-0.2, upper=0.2),
        "general rows": rr.Constraints(
            equalities=(rows[:1], rows[:1] @ even), inequalities=(rows[1:], rows[1:] @ even + 0.1)
        ),
        "group": rr.Constraints(
            upper=3 / assets, groups=[rr.Group(half, lower=0.3, upper=len(half) / assets + 0.05)]
        ),
        "turnover": rr.Constraints(previous=previous, max_turnover=0.4),
        "costs": rr.Constraints(previous=previous, costs=0.005),
        "leverage": rr.Constraints(lower=None, max_leverage=1.6),
        "unbounded": rr.Constraints(lower=None, inequalities=(rows[1:], rows[1:] @ even + 0.1)),
        "orthant": rr.Constraints(budget=None),
        "budget only": rr.Constraints(lower=None),
    }


def polygon(ellipsoid, sides, *, outer=False):
    """Return a polygon inside, or around, an ellipsoid with two columns.

    Regret is convex in the mean, so its values over the two polygons enclose that over the ellipse.
    """
    angles = 2 * np.pi * np.arange(sides) / sides
    points = np.column_stack([np.cos(angles), np.sin(angles)])
    points /= np.cos(np.pi / sides) if outer else 1.0
    return rr.Scenarios(ellipsoid.center + points @ ellipsoid.factor.T, ellipsoid.covariance)


def equal_holdings(assets, held):
    """Return the vertices of the long-only portfolios with caps of ``1/held``."""
    picks = itertools.combinations(range(assets), held)
    return np.array([np.isin(np.arange(assets), pick) / held for pick in picks])


def regret_against(rivals, x, ellipsoid, aversion):
    """Return the worst regret of ``x`` against the given rivals."""

    def utility(y):
        return y @ ellipsoid.center - aversion * ((y @ ellipsoid.covariance) * y).sum(axis=-1)

    distances = np.linalg.norm((rivals - x) @ ellipsoid.factor, axis=1)
    return (utility(rivals) - utility(x) + distances).max()


def hard(seed):
    """Return the arguments of a small problem with awkward data, and weights to audit or None."""
    rng = np.random.default_rng(seed)
    assets = int(rng.integers(2, 11))
    plain = market(
        assets,
        int(rng.integers(1, assets + 3)),
        seed=seed,
        radius=10 ** rng.uniform(-3.5, 0.5),
        rank=int(rng.integers(1, assets + 1)) if rng.random() < 0.3 else None,
    )
    order = np.arange(assets)
    order[1] = rng.random() > 0.15  # otherwise the first asset comes twice
    sizes = 10 ** rng.uniform(-1, 1, assets) if rng.random() < 0.2 else np.ones(assets)
    sizes[-1] *= rng.random() > 0.15  # otherwise the last asset is cash
    unit, sizes = 10 ** rng.uniform(-5, 3), sizes[order]
    ellipsoid = rr.Ellipsoid(
        unit * plain.center[order],
        unit * sizes[:, None] * plain.factor[order],
        unit * np.outer(sizes, sizes) * plain.covariance[np.ix_(order, order)],
    )
    kinds = mandates(assets, seed)
    kinds["costs"] = rr.Constraints(previous=kinds["costs"].previous, costs=0.005 * unit)
    objective = rr.MaxReturn() if rng.random() < 0.1 else rr.Utility(10 ** rng.uniform(-2, 2))
    held = rng.dirichlet(np.ones(assets)) if rng.random() < 0.25 else None
    return (objective, ellipsoid, kinds[rng.choice(list(kinds))]), held
