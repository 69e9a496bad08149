"""The settings, clock and counters of one solve."""

import logging
import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from rrcone import solvers
from rrcone.base.arrays import Array
from rrcone.certificate.check import Certificate, relative_gap
from rrcone.cones import ConeProgram, Solution

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Progress:
    """What a ``progress`` callback receives. The callback stops the solve by returning ``True``.

    ``lower`` and ``upper`` are the best bounds so far, in the user's units, and infinite until
    there is one.
    """

    phase: str
    iteration: int
    seconds: float
    lower: float
    upper: float
    gap: float


@dataclass(frozen=True, eq=False)
class Answer:
    """Weights and their proofs. ``warm`` is whatever the method can reuse in a later solve."""

    weights: Array
    certificate: Certificate
    warm: object = None


@dataclass(eq=False)
class SolveContext:
    """One solve. A method calls `report` or `stopped` at every step, and stops when told to.

    Attributes
    ----------
    solver
        The back end that the caller asked for, which may be ``"auto"``.
    unit
        The worth of one unit of the criterion, for `Progress`.
    method, engine
        The route taken and what solved it, for ``stats``. Methods set them.
    notes
        Sentences for the user.
    """

    solver: str = "auto"
    tolerance: float = 1e-3
    time_limit: float | None = None
    threads: int | None = None
    seed: int = 0
    progress: Callable[[Progress], object] | None = None
    unit: float = 1.0
    method: str = ""
    engine: str = ""
    iterations: int = 0
    interrupted: bool = False
    notes: list[str] = field(default_factory=list)
    blocks: dict[str, int] = field(default_factory=dict)
    details: dict[str, float] = field(default_factory=dict)
    seconds: dict[str, float] = field(default_factory=lambda: {"build": 0.0, "check": 0.0})
    trace: list[Progress] = field(default_factory=list)
    started: float = field(default_factory=time.perf_counter)
    phase: str = "start"
    lower: float = -math.inf
    upper: float = math.inf

    @cached_property
    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self.seed)

    @cached_property
    def choice(self) -> solvers.Choice:
        """The back end for cone programs, chosen at first use."""
        return solvers.choose(self.solver)

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self.started

    def converged(self, lower: float, upper: float) -> bool:
        return relative_gap(lower, upper) <= self.tolerance

    def stopped(self) -> bool:
        """Call the callback, and tell whether it or the clock has ended the solve."""
        if not self.interrupted:
            asked = self.progress is not None and bool(self.progress(self._snapshot()))
            late = self.time_limit is not None and self.elapsed >= self.time_limit
            self.interrupted = asked or late
        return self.interrupted

    def report(self, phase: str, lower: float = -math.inf, upper: float = math.inf) -> bool:
        """Record a step and any proved bounds on the criterion, then return `stopped`."""
        self.phase = phase
        if lower > self.lower or upper < self.upper:
            self.lower, self.upper = max(self.lower, lower), min(self.upper, upper)
            self.trace.append(self._snapshot())
            logger.debug("%s", self.trace[-1])
        return self.stopped()

    def finish(self, lower: float, upper: float) -> None:
        """End the trace with the result's own bounds."""
        self.phase, self.lower, self.upper = "done", lower, upper
        self.trace.append(self._snapshot())
        if self.progress is not None and not self.interrupted:
            self.progress(self.trace[-1])

    @contextmanager
    def timing(self, kind: str) -> Iterator[None]:
        """Count the time inside as ``"build"`` or ``"check"``; all other time is solving."""
        start = time.perf_counter()
        try:
            yield
        finally:
            self.seconds[kind] += time.perf_counter() - start

    def solve(
        self,
        program: ConeProgram,
        *,
        accuracy: float = 1e-10,
        essential: bool = False,
        solver: str | None = None,
    ) -> Solution:
        """Solve a cone program. An ``essential`` one, with no answer without it, is not stopped."""
        limit, solver = None, solver or self.choice.name
        if self.time_limit is not None and not essential:
            limit = max(self.time_limit - self.elapsed, 1e-3)
        solution = solvers.solve(
            program,
            solver,
            time_limit=limit,
            threads=self.threads,
            accuracy=accuracy,
            stop=None if essential else self.stopped,
        )
        logger.debug("%s on %s: %s", program.name, solver, solution.message)
        self.stopped()
        self.engine = self.engine or solver
        self.iterations += solution.iterations
        self.seconds["build"] += solution.build_seconds
        blocks = {name: block.rows for name, block in program.blocks.items()}
        if sum(blocks.values()) >= sum(self.blocks.values()):
            self.blocks = blocks
            self.details.update(solution.details)
        return solution

    def _snapshot(self) -> Progress:
        lower, upper = float(self.lower * self.unit), float(self.upper * self.unit)
        gap = relative_gap(self.lower, self.upper)
        return Progress(self.phase, self.iterations, self.elapsed, lower, upper, gap)
