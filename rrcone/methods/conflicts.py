"""Naming a small set of constraints that cannot hold together."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from rrcone.base import inputs
from rrcone.errors import arg
from rrcone.problem.mandate import Mandate

_LIMITS = ("max_turnover", "max_leverage", "max_tracking_error")
_MOST_TESTS = 200

# A kind of constraint, and which one of that kind.
_Part = tuple[str, int]


def conflict(
    mandate: Mandate,
    assets: inputs.Assets,
    can_hold: Callable[[Mandate], bool],
    stopped: Callable[[], bool],
) -> list[str]:
    """Drop constraints, many at a time and then fewer, for as long as the rest still conflict.

    What is left always conflicts. Unless the tests run out, no part of it does.
    """
    kinds = [
        [("lower", int(i)) for i in np.flatnonzero(mandate.lower > -np.inf)],
        [("upper", int(i)) for i in np.flatnonzero(mandate.upper < np.inf)],
        [("row", i) for i in range(len(mandate.rows))],
        *([(name, 0)] for name in _LIMITS if getattr(mandate, name) is not None),
    ]
    kept = {part for kind in kinds for part in kind}
    queue = [kind for kind in kinds if kind]
    for _ in range(_MOST_TESTS):
        if not queue or stopped():
            break
        # Rows and limits first: each has a name, while bounds are reported in bulk.
        queue.sort(key=lambda parts: (parts[0][0] in ("lower", "upper"), -len(parts)))
        parts = queue.pop(0)
        if not can_hold(_only(mandate, kept - set(parts))):
            kept -= set(parts)
        elif len(parts) > 1:
            queue += [parts[: len(parts) // 2], parts[len(parts) // 2 :]]
    names = [mandate.row_names[i] for i in _indices(kept, "row")]
    names += [arg(name) for name in _LIMITS if (name, 0) in kept]
    return names + [
        f"the {side} bounds on {inputs.names_of(assets, where)}"
        for side in ("lower", "upper")
        if (where := _indices(kept, side))
    ]


def _indices(parts: set[_Part], kind: str) -> list[int]:
    return sorted(i for name, i in parts if name == kind)


def _only(mandate: Mandate, parts: set[_Part]) -> Mandate:
    every, rows = np.arange(len(mandate.lower)), _indices(parts, "row")
    limits: dict[str, Any] = {
        name: getattr(mandate, name) if (name, 0) in parts else None for name in _LIMITS
    }
    return replace(
        mandate,
        lower=np.where(np.isin(every, _indices(parts, "lower")), mandate.lower, -np.inf),
        upper=np.where(np.isin(every, _indices(parts, "upper")), mandate.upper, np.inf),
        rows=mandate.rows[rows],
        row_lower=mandate.row_lower[rows],
        row_upper=mandate.row_upper[rows],
        row_names=tuple(mandate.row_names[i] for i in rows),
        costs=0 * mandate.costs,
        **limits,
    )
