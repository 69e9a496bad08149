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
    usual = "the central weight" if within.finite else "your estimate"
    moves = np.abs(weights - signals.weights) * np.linalg.norm(signals.scores, axis=0)
    order = np.argsort(-np.round(moves / (moves.max() or 1.0), 6), kind="stable")
    alike: dict[str, list[str]] = {}
    for j in order:
        if worth := _worth(weights[j], signals.weights[j], usual):
            alike.setdefault(worth, []).append(signals.names[j])
    clauses = [
        f"{_joined(names, most)} {('are worth ' if names[1:] else 'is worth ') * (i == 0)}{worth}"
        for i, (worth, names) in enumerate([*alike.items()][:most])
    ]
    if rest := sum(map(len, [*alike.values()][most:])):
        clauses.append(f"{rest} more {'differ' if rest > 1 else 'differs'}")
    return _joined(clauses, most, ", and ") or f"every signal is worth about {usual}"


def _joined(items: list[str], most: int, last: str = " and ") -> str:
    items = items if len(items) <= most + 1 else [*items[:most], f"{len(items) - most} more"]
    return last.join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def _worth(weight: float, estimate: float, usual: str) -> str:
    """Say nothing of a weight that is its estimate, to one decimal of their ratio."""
    if abs(estimate) <= abs(weight) / 100:
        return f"{weight:.2g} in place of {estimate:z.2g}" if weight else ""
    if (ratio := round(float(weight / estimate), 1)) in (0, 1):
        return "" if ratio else "nothing"
    return f"{_MULTIPLES.get(ratio, f'{ratio:g} times')} {usual}"
