"""Timing a call, and recording what a solve reports."""

import math
import time
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypeVar

import rrcone as rr
from bench.instances import Case
from bench.isolation import Record

T = TypeVar("T")


def fastest(call: Callable[[], T], *, repeats: int = 5, budget: float = 1.0) -> tuple[float, T]:
    """Return the least wall-clock time of a call, repeated while that is cheap, and its value.

    Repeats take out lazy imports and cold caches, for rrcone and for its peers alike.
    """
    runs: list[tuple[float, T]] = []
    while len(runs) < repeats and sum(seconds for seconds, _ in runs) < budget:
        start = time.perf_counter()
        value = call()
        runs.append((time.perf_counter() - start, value))
    return min(runs, key=lambda run: run[0])


def solved(call: Callable[[], rr.Result], *, repeats: int = 5) -> Record:
    """Time a solve, verify it, and return its figures."""
    seconds, result = fastest(call, repeats=repeats)
    rr.verify(result)
    stats = result.stats
    return {
        "seconds": seconds,
        **{name: getattr(result, name) for name in ("value", "lower", "upper", "gap", "status")},
        **{name: getattr(stats, name) for name in ("solver", "method", "iterations")},
        **{name: getattr(stats, name) for name in _PHASES},
        "main": stats.main and asdict(stats.main),
        "sources": dict(stats.sources),
        "block_sizes": dict(stats.block_sizes),
        "details": dict(stats.details),
        "trace": [(step.seconds, step.lower, step.upper) for step in stats.trace],
    }


def regret(case: Case, folder: Path | None, *, repeats: int = 5, **options: Any) -> Record:
    """Solve a case from its arrays, so that validation is timed as the peer's model building is."""
    arrays, (objective, _, constraints) = case.arrays(folder), case.problem(folder)
    return solved(
        lambda: rr.minimax_regret(objective, rr.Ellipsoid(*arrays), constraints, **options),
        repeats=repeats,
    )


def seconds_of(record: Record) -> float:
    """Return a job's time. One that was cut off took at least its cap; any other has none."""
    return float(record.get("seconds", record.get("cap_seconds", math.nan)))


_PHASES = ("build_seconds", "solve_seconds", "check_seconds")
