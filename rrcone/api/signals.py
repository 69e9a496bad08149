"""Weights of signals, in words."""

import numpy as np

from rrcone.base.arrays import Array
from rrcone.problem.sets import UncertaintySet

_MULTIPLES = {0.5: "half", 2.0: "twice"}


def in_words(within: UncertaintySet, weights: Array | None, most: int = 5) -> str:
    """Compare some weights with the set's own, starting with those that move the means most.

    >>> import rrcone as rr
    >>> signals = {"momentum": [2, -2], "value": [1, 0]}
    >>> alphas = rr.Ellipsoid.from_signals(signals, 0.05, np.eye(2), weight_errors=0.02)
    >>> in_words(alphas, np.array([0.0, 0.1]))
    'momentum is worth nothing, and value twice your estimate'
    """
    if (signals := within.signals) is None or weights is None:
        return ""
    usual = "the middle of its range" if within.finite else "your estimate"
    moves = np.abs(weights - signals.weights) * np.linalg.norm(signals.scores, axis=0)
    order = np.argsort(-np.round(moves / (moves.max() or 1.0), 6), kind="stable")
    told = [(signals.names[j], _worth(weights[j], signals.weights[j], usual)) for j in order]
    if not (told := [(name, worth) for name, worth in told if worth]):
        return f"every signal is worth about {usual}"
    clauses = [f"{n} {'is worth ' * (i == 0)}{worth}" for i, (n, worth) in enumerate(told[:most])]
    if rest := len(told[most:]):
        clauses.append(f"{rest} more {'differ' if rest > 1 else 'differs'}")
    return ", and ".join(filter(None, [", ".join(clauses[:-1]), clauses[-1]]))


def _worth(weight: float, estimate: float, usual: str) -> str:
    """Say nothing of a weight that is its estimate, to one decimal of their ratio."""
    if abs(estimate) <= abs(weight) / 100:
        return f"{weight:.2g} in place of {estimate:z.2g}" if weight else ""
    if (ratio := round(float(weight / estimate), 1)) in (0, 1):
        return "" if ratio else "nothing"
    return f"{_MULTIPLES.get(ratio, f'{ratio:g} times')} {usual}"
