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
from rrcone.base.tolerances import ACCURACY, GAP, NEAR
from rrcone.certificate.check import Certificate, relative_gap
from rrcone.certificate.prior import Witness
from rrcone.cones import ConeProgram, Outcome, Solution
from rrcone.errors import InfeasibleError, LicenseError, SolverError
from rrcone.methods.credit import OWN, SolverCall, source_of

logger = logging.getLogger(__name__)

# Fusion takes longer to build a small model than Clarabel to solve it, so unless MOSEK is named it
# gets only the first few of a series of programs with fewer coefficients than this.
_SMALL, _SERIES = 20_000, 5


@dataclass(frozen=True)
class Progress:
    """What a ``progress`` callback receives. The callback stops the solve by returning ``True``.

    ``lower`` and ``upper`` are the best bounds so far, in the user's units, and infinite until
    there is one.

    Attributes
    ----------
    phase, iteration, seconds
        The part of the method that is running, its step, and the time so far.
    gap
        As in a `Result`.
    """

    phase: str
    iteration: int
    seconds: float
    lower: float
    upper: float
    gap: float


@dataclass(frozen=True, eq=False)
class Answer:
    """Weights and their proofs. ``warm`` is whatever the method can reuse in a later solve.

    ``search`` finds a worst case for other weights, from what this solve has seen.
    """

    weights: Array
    certificate: Certificate
    warm: object = None
    search: Callable[[Array], Witness] | None = None


@dataclass(eq=False)
class SolveContext:
    """One solve. A method calls `report` or `stopped` at every step, and stops when told to.

    Attributes
    ----------
    solver
        The back end that the caller asked for, which may be ``"auto"``.
    unit
        The worth of one unit of the criterion, for `Progress`.
    method
        The route taken, for ``stats``. Methods set it.
    calls
        Every cone program so far. A bound is credited to the last solver to answer since the step
        before it, in ``lower_by`` or ``upper_by``.
    quadratic
        What solved the latest classical problem that took no cone program.
    explains
        Whether an `InfeasibleError` will be read, and so is worth a search for its cause.
    deciding
        The calls that led to the weights, if other problems were tried too.
    notes
        Sentences for the user.
    """

    solver: str = "auto"
    tolerance: float = GAP
    time_limit: float | None = None
    threads: int | None = None
    seed: int = 0
    progress: Callable[[Progress], object] | None = None
    unit: float = 1.0
    method: str = ""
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
    calls: list[SolverCall] = field(default_factory=list)
    deciding: slice = field(default_factory=lambda: slice(None))
    explains: bool = True
    credited: tuple[int, int] = (0, 0)
    quadratic: str = OWN
    lower_by: str = OWN
    upper_by: str = OWN

    @cached_property
    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self.seed)

    @cached_property
    def choice(self) -> solvers.Choice:
        """The back end for cone programs, chosen at first use, which may ask for a licence."""
        return solvers.choose(self.solver)

    @property
    def fallback(self) -> str | None:
        """Why ``"auto"`` passed over MOSEK, if it came to choose."""
        return self.choice.note if "choice" in vars(self) else None

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self.started

    def converged(self, lower: float, upper: float) -> bool:
        return relative_gap(lower, upper) <= self.tolerance

    def has_time(self, seconds: float) -> bool:
        """Tell whether a step this long would end within the time limit."""
        return self.time_limit is None or self.elapsed + seconds < self.time_limit

    def stopped(self) -> bool:
        """Call the callback, and tell whether it or the clock has ended the solve."""
        if not self.interrupted:
            asked = self.progress is not None and bool(self.progress(self._snapshot()))
            self.interrupted = asked or not self.has_time(0.0)
        return self.interrupted

    def report(self, phase: str, lower: float = -math.inf, upper: float = math.inf) -> bool:
        """Record a step and any proved bounds on the criterion, then return `stopped`."""
        self.phase = phase
        self._credit(lower, upper)
        if lower > self.lower or upper < self.upper:
            self.lower, self.upper = max(self.lower, lower), min(self.upper, upper)
            self.trace.append(self._snapshot())
            logger.debug("%s", self.trace[-1])
        return self.stopped()

    def finish(self, lower: float, upper: float) -> None:
        """End the trace with the result's own bounds."""
        self._credit(lower, upper)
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
        accuracy: float = ACCURACY,
        essential: bool = False,
        solver: str | None = None,
    ) -> Solution:
        """Solve a cone program. An ``essential`` one, with no answer without it, is not stopped.

        A named solver's failure is a `SolverError`. If ``"auto"`` chose MOSEK, what it fails on
        goes to Clarabel.
        """
        name = solver or self._back_end(program)
        optional = self.solver == "auto" and name == "mosek"
        try:
            solution = self._call(program, name, accuracy, essential)
        except LicenseError:
            if not optional:
                raise
            self.choice = solvers.Choice("clarabel", "MOSEK refused a licence during the solve.")
        else:
            if self.solver != "auto" and solution.outcome is Outcome.FAILED:
                raise SolverError(
                    f"{name} failed on the program {program.name} ({solution.message}). "
                    "Try another solver."
                )
            if not optional or solution.outcome in (Outcome.SOLVED, Outcome.STOPPED):
                return solution
            if solution.outcome is Outcome.FAILED:
                note = f"MOSEK failed ({solution.message}), so auto went on with Clarabel."
                self.choice = solvers.Choice("clarabel", note)
        return self._call(program, "clarabel", accuracy, essential)

    def solved_alone(self, solver: str) -> None:
        """Say that this gave the latest numbers, with no cone program, so that none is credited."""
        self.credited, self.quadratic = (len(self.calls),) * 2, solver

    @contextmanager
    def optional(self, step: str) -> Iterator[None]:
        """Go on with a note if a step fails, since any bound is valid without it.

        A named solver's failure stays its failure.
        """
        try:
            yield
        except (SolverError, InfeasibleError, np.linalg.LinAlgError):
            if self.solver != "auto":
                raise
            self.notes.append(f"{step} broke down, so the bounds may be weaker than usual.")

    def _back_end(self, program: ConeProgram) -> str:
        if self.solver == "auto" and program.nonzeros < _SMALL:
            series = sum(call.program == program.name for call in self.calls)
            return "clarabel" if series >= _SERIES else self.choice.name
        return self.choice.name

    def _call(self, program: ConeProgram, name: str, accuracy: float, essential: bool) -> Solution:
        limit = None
        if self.time_limit is not None and not essential:
            limit = max(self.time_limit - self.elapsed, 1e-3)
        solution = solvers.solve(
            program,
            name,
            time_limit=limit,
            threads=self.threads,
            accuracy=accuracy,
            stop=None if essential else self.stopped,
        )
        self.calls.append(SolverCall.of(name, program, solution))
        logger.debug("%s", self.calls[-1])
        self.stopped()
        self.iterations += solution.iterations
        self.seconds["build"] += solution.build_seconds
        blocks = {name: block.rows for name, block in program.blocks.items()}
        if sum(blocks.values()) >= sum(self.blocks.values()):
            self.blocks = blocks
            self.details.update(solution.details)
        return solution

    def _credit(self, lower: float, upper: float) -> None:
        """A step that has no upper bound yet leaves its programs to be credited with the first."""
        below, above = (source_of(self.calls[first:]) for first in self.credited)
        if lower > self.lower and not math.isclose(lower, self.lower, rel_tol=NEAR):
            self.lower_by = below
        if upper < self.upper and not math.isclose(upper, self.upper, rel_tol=NEAR):
            self.upper_by = above
        self.credited = len(self.calls), len(self.calls) if upper < math.inf else self.credited[1]

    def _snapshot(self) -> Progress:
        lower, upper = float(self.lower * self.unit), float(self.upper * self.unit)
        gap = relative_gap(self.lower, self.upper)
        return Progress(self.phase, self.iterations, self.elapsed, lower, upper, gap)
