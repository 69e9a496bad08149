"""Convex problems on chosen assets, and the best of their answers."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rrcone.base.arrays import Array
from rrcone.certificate.check import Bounds, evaluate
from rrcone.certificate.prior import PriorProof, Witness
from rrcone.certificate.saddle import Saddle
from rrcone.errors import InfeasibleError, SolverError, UnsupportedError
from rrcone.methods.aside import aside
from rrcone.methods.context import Answer, SolveContext
from rrcone.methods.credit import OWN
from rrcone.methods.engine.decoupling import Decoupling
from rrcone.methods.feasibility import any_weights
from rrcone.problem.mandate import Mandate
from rrcone.problem.problem import Problem

# Solves a convex problem. If the last argument is true, a loose upper bound will do.
Convex = Callable[[Problem, SolveContext, bool], Answer]


@dataclass(frozen=True, eq=False)
class Trial:
    """An answer. ``loss`` is its proved criterion, and ``seen`` the worst found; less is better."""

    answer: Answer
    bounds: Bounds
    loss: float
    seen: float
    run: SolveContext

    @property
    def x(self) -> Array:
        return self.answer.weights

    @property
    def is_tight(self) -> bool:
        return self.run.converged(self.bounds.lower, self.bounds.upper)

    @property
    def cases(self) -> list[Witness]:
        return self.answer.certificate.cases


class Trials:
    """Tries selections, which are 1 for a long position, −1 for a short one and 0 for none.

    Attributes
    ----------
    convex
        The portfolio's problem without the limits on its selection.
    relaxed
        Its answer, whose bound on the optimum holds under those limits too.
    priced, gained
        A better proof that prices those limits, if there is one, and how much better it is.
    floor
        The loss that no portfolio can undercut, by the better proof.
    failure
        The first failure of a solver in a step that is `optional`.
    """

    def __init__(self, problem: Problem, run: SolveContext, solve: Convex, rough: bool) -> None:
        assert problem.own.mandate.selection is not None
        self.problem, self.run, self.rough, self._solve = problem, run, rough, solve
        self.selection = problem.own.mandate.selection
        self.convex = replace(problem.own, mandate=problem.own.mandate.relaxed())
        self.tried: list[tuple[Array, Trial | None]] = []
        self.best: Trial | None = None
        self.failure: SolverError | UnsupportedError | None = None
        # It must leave time for the selections, since its own weights are no answer.
        self.relaxed = self.under(self.convex.mandate, rough, share=0.4)
        self.priced: Saddle | PriorProof | None = None
        self.gained = 0.0
        self.floor = -self.relaxed.bounds.upper if self._maximises else self.relaxed.bounds.lower
        self.report()

    @property
    def answers(self) -> list[Trial]:
        """The relaxation's answer, then each feasible selection's."""
        return [self.relaxed, *(trial for _, trial in self.tried if trial is not None)]

    @property
    def optimum(self) -> Saddle | PriorProof | None:
        return self.priced or self.relaxed.answer.certificate.optimum

    @property
    def room(self) -> float:
        """How far the best selection's worst case lies above the floor."""
        return np.inf if self.best is None else self.best.seen - self.floor

    @cached_property
    def decoupling(self) -> Decoupling:
        return Decoupling(self.problem, self.run)

    @property
    def done(self) -> bool:
        if self.best is None:
            return False
        return self.run.stopped() or self.run.converged(*self._bracket())

    def under(self, mandate: Mandate, rough: bool, share: float = 1.0) -> Trial:
        """Solve with the portfolio under a convex mandate, and the rival under its own."""
        run, problem = self.run, self.problem.under(mandate)
        inner = aside(run, lambda _: run.stopped())
        inner.time_limit = run.time_limit and share * run.time_limit
        inner.explains = mandate is self.convex.mandate
        first, answer = len(run.calls), self._solve(problem, inner, rough)
        inner.deciding = slice(first, len(run.calls))
        run.iterations, run.quadratic = inner.iterations, inner.quadratic
        with run.timing("check"):
            bounds = evaluate(problem, answer.weights, answer.certificate)
        inner.report("done", bounds.lower, bounds.upper)
        if self._maximises:
            return Trial(answer, bounds, -bounds.lower, -bounds.value, inner)
        return Trial(answer, bounds, bounds.upper, bounds.value, inner)

    def on(self, sides: Array, *, least: bool = True, rough: bool = True) -> Trial | None:
        """Solve on these sides, with or without the least position. ``None`` is infeasible."""
        if (mandate := self.narrowed(sides, least=least)) is None:
            return None
        try:
            return self.under(mandate, rough and self.rough)
        except InfeasibleError:
            return None

    def narrowed(self, sides: Array, *, least: bool = True) -> Mandate | None:
        """Return the mandate on these sides, unless its linear limits cannot be met."""
        mandate = self.convex.mandate
        selection = self.selection if least else self.selection._replace(least=0.0)
        lower, upper = selection.bounds(sides, mandate.lower, mandate.upper)
        if (lower > upper).any():
            return None
        mandate = replace(mandate, lower=lower, upper=upper)
        try:
            any_weights(replace(self.convex, mandate=mandate))
        except InfeasibleError:
            return None
        return mandate

    def attempt(self, sides: Array) -> Trial | None:
        """Try a selection, once, and keep it if it is the best."""
        for known, trial in self.tried:
            if np.array_equal(known, sides):
                return trial
        trial = self.on(sides) if np.count_nonzero(sides) <= self.selection.most else None
        self.tried.append((sides, trial))
        if trial is not None and (self.best is None or self._rank(trial) < self._rank(self.best)):
            self.best = trial
        self.report()
        return trial

    def offer(self, proof: Saddle | PriorProof) -> float:
        """Keep a proof about the optimum if it is the best. Return by how much it is."""
        with self.run.timing("check"), np.errstate(all="ignore"):
            floor = proof.bound(self.problem) * (1 if self.problem.is_regret else -1)
        if not (gain := floor - self.floor) > 0:
            return 0.0
        self.priced, self.floor, self.gained = proof, floor, self.gained + gain
        self.report()
        return gain

    @contextmanager
    def optional(self) -> Iterator[None]:
        """Let a solver's failure end this step only, so that it costs no portfolio."""
        try:
            yield
        except (SolverError, UnsupportedError) as error:  # the second is a program too large
            self.failure = self.failure or error

    def sides_of(self, x: Array) -> Array:
        return np.sign(x - self.selection.empty)

    def report(self) -> None:
        self.run.report("selection", *self._bracket())
        relaxed, best = self.relaxed.run, (self.best or self.relaxed).run
        if self._maximises:
            sources = best.lower_by, OWN if self.priced else relaxed.upper_by
        else:
            sources = OWN if self.priced else relaxed.lower_by, best.upper_by
        self.run.lower_by, self.run.upper_by = sources

    @property
    def _maximises(self) -> bool:
        return bool(self.problem.reward) and not self.problem.is_regret

    def _rank(self, trial: Trial) -> tuple[float, float]:
        return (trial.seen, trial.loss) if self.rough else (trial.loss, trial.seen)

    def _bracket(self) -> tuple[float, float]:
        loss = np.inf if self.best is None else self.best.loss
        return (-loss, -self.floor) if self._maximises else (self.floor, loss)
