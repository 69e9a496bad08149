"""A flag replaces a file's limit. Where that lets in more portfolios, the user is told."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

import rrcone as rr
from rrcone.api.outline import TERMS, Form, Objective
from rrcone.cli.messages import flag_of
from rrcone.report.wording import series, share

_FLOORS = ("lower", "min_position", "target_return")
_NOT_LIMITS = ("budget", "impact_power", "turnover_penalty")
_NOUNS = {"lower": "the minima", "upper": "the maxima"}
_MOST_NAMED = 30


def loosened(
    before: tuple[Objective, rr.Constraints],
    after: tuple[Objective, rr.Constraints],
    assets: Sequence[str],
    source: str,
) -> Iterator[str]:
    """Warn of each limit of ``source`` that the flags have relaxed or removed."""
    old, new = (_limits(*problem, assets) for problem in (before, after))
    for name, was in old.items():
        now, sign = new[name], -1 if name in _FLOORS else 1
        looser = np.flatnonzero(sign * now > sign * was).tolist()
        if not looser:
            continue
        changes = [_change(name, was[i], now[i]) for i in looser]
        if len(was) > 1 and len(looser) == len(was) and len(set(changes)) == 1:
            changes = [f"every asset {changes[0]}"]
        elif len(was) > 1:
            changes = [f"{assets[i]} {change}" for i, change in zip(looser, changes, strict=True)]
        dropped = before[0].kind != after[0].kind and name not in TERMS
        cause = flag_of("objective" if dropped else name)
        limit = _NOUNS.get(name, name)
        yield f"{cause} loosens {limit} in {source}: {series(changes, _MOST_NAMED)}."
    was, now = (
        math.inf if c.turnover_penalty is None else c.turnover_penalty for _, c in (before, after)
    )
    if before[1].max_turnover is not None and now < was:
        change = "it was hard" if was == math.inf else _change("turnover_penalty", was, now)
        yield f"--turnover-penalty softens max_turnover in {source}: {change}."
    if (budget := before[1].budget) is not None and after[1].budget != budget:
        now = math.inf if after[1].budget is None else after[1].budget
        yield f"--budget changes the budget in {source}: {_change('budget', budget, now)}."


def _limits(
    objective: Objective, constraints: rr.Constraints, assets: Sequence[str]
) -> dict[str, Any]:
    """Each limit as an array, in which an absent one is infinite."""
    found = {name: getattr(objective, name, None) for name in ("target_return", "max_variance")}
    for name, entry in TERMS.items():
        value = getattr(constraints, name)
        if entry.unlimited is not None:
            found[name] = entry.spread(value, name, tuple(assets), len(assets))
        elif entry.form in (Form.NUMBER, Form.COUNT) and name not in _NOT_LIMITS:
            found[name] = value
    return {
        name: np.atleast_1d(
            (-math.inf if name in _FLOORS else math.inf) if value is None else value
        )
        for name, value in found.items()
    }


def _change(name: str, was: float, now: float) -> str:
    plain = name in ("max_assets", "max_variance")
    old, new = (f"{v:g}" if plain and math.isfinite(v) else share(v) for v in (was, now))
    if old == new:
        from rrcone.data.wording import apart

        old, new = apart(was, now, percent=not plain)
    return f"from {old} to {new}"
