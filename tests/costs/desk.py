"""Two assets under each cost and soft limit, with a scan that shares no arithmetic with rrcone."""

import numpy as np

import rrcone as rr
from tests.brute import scores

HELD, BENCHMARK, BETAS = np.array([0.6, 0.4]), np.array([0.45, 0.55]), np.array([1.5, 0.5])
MEANS = np.array([[0.24, 0.03], [0.02, 0.15]])
RISK = rr.FactorCovariance([[0.15], [0.05]], [0.02, 0.025])
Q, CENTRE, AXIS = np.asarray(RISK), MEANS.mean(axis=0), (MEANS[0] - MEANS[1]) / 2
SCENARIOS = rr.Scenarios(MEANS, RISK)
# Regret is convex in the mean, so over this segment it is that over the scenarios.
SEGMENT = rr.Ellipsoid(CENTRE, AXIS[:, None], RISK)
OBJECTIVES = {
    "utility": rr.Utility(1.0),
    "active": rr.Utility(1.0, benchmark=BENCHMARK),
    "variance": rr.MinVariance(0.085),
    "return": rr.MaxReturn(0.05),
    "sharpe": rr.Sharpe(0.01),
}


def plus(value):
    return np.maximum(value, 0)


def turnover(x):
    return np.abs(x - HELD) @ np.ones(2)


# The arguments of each term, and what rows of weights pay for it: infinity if they may not be held.
TERMS = {
    "sided": (
        {"buy_costs": [0.02, 0.001], "sell_costs": [0.004, 0.01]},
        lambda x: plus(x - HELD) @ [0.02, 0.001] + plus(HELD - x) @ [0.004, 0.01],
    ),
    "impact": ({"impact": [0.05, 0.0]}, lambda x: 0.05 * np.abs(x[:, 0] - 0.6) ** 1.5),
    "square": (
        {"impact": [0.03, 0.01], "impact_power": 2},
        lambda x: (x - HELD) ** 2 @ [0.03, 0.01],
    ),
    "borrow": ({"borrow_costs": [0.02, 0.05]}, lambda x: plus(-x) @ [0.02, 0.05]),
    "max_trade": (
        {"max_trade": [0.5, None]},
        lambda x: np.where(np.abs(x[:, 0] - 0.6) < 0.5 + 1e-7, 0, np.inf),
    ),
    "linear": (
        {"linear": [rr.Linear(BETAS, upper=0.3, relative=True)]},
        lambda x: np.where((x - BENCHMARK) @ BETAS < 0.3 + 1e-7, 0, np.inf),
    ),
    "group": (
        {"groups": [rr.Group([0], lower=0.5, upper=0.7, penalty=0.02)]},
        lambda x: 0.02 * (plus(0.5 - x[:, 0]) + plus(x[:, 0] - 0.7)),
    ),
    "soft": (
        {"linear": [rr.Linear(BETAS, equals=1.0, penalty=0.01)]},
        lambda x: 0.01 * np.abs(x @ BETAS - 1),
    ),
    "turnover": (
        {"max_turnover": 0.2, "turnover_penalty": 0.01},
        lambda x: 0.01 * plus(turnover(x) - 0.2),
    ),
}
ALL = "sided impact borrow group soft turnover"
# Between them these have every term.
MIXES = ALL, "square borrow linear", "sided max_trade group"
FIRST = np.linspace(-0.5, 1.5, 40_001)
GRID = np.array([FIRST, 1 - FIRST]).T
# A step of the grid changes no score by more than this.
STEP = 5e-5


def mandate(terms, **more):
    given = {key: value for term in terms.split() for key, value in TERMS[term][0].items()}
    return rr.Constraints(
        **{"lower": -0.5, "previous": HELD, "benchmark": BENCHMARK} | given | more
    )


def score(objective, terms, x=GRID, means=MEANS):
    """Return the score of each portfolio (columns) at each mean, or −∞ where it breaks a limit."""
    x = np.atleast_2d(x)
    paid = sum(TERMS[term][1](x) for term in terms.split())
    active = x - BENCHMARK if objective is OBJECTIVES["active"] else x
    returns = means @ active.T - paid
    value, allowed = scores(objective, returns, (active @ Q * active) @ np.ones(2))
    return np.where(allowed & np.isfinite(returns), value, -np.inf)


def regret(objective, terms, x=GRID, *, theirs=None, rivals=GRID, scaled=False, means=MEANS):
    """Return each portfolio's regret (columns) at each mean."""
    best = score(objective, terms if theirs is None else theirs, rivals, means).max(axis=1)[:, None]
    return (best - score(objective, terms, x, means)) / (np.abs(best) if scaled else 1)


def least(objective, terms, **options):
    return regret(objective, terms, **options).max(axis=0).min()
