"""The best bounds so far on regret over a convex set, whichever methods found them."""

import math
from contextlib import suppress
from typing import Protocol

from rrcone.base.arrays import Array
from rrcone.certificate.check import Certificate, relative_gap
from rrcone.certificate.prior import PriorProof, Witness
from rrcone.certificate.record import Guarantee
from rrcone.errors import SolverError
from rrcone.methods.context import Answer, SolveContext
from rrcone.methods.request import Request
from rrcone.problem.problem import Problem


class Search(Protocol):
    """A search for bad cases. ``x`` is the weights that answer them best."""

    x: Array

    def witness(self, x: Array) -> Witness:
        """Return the worst case that is known for any weights, or that a short climb finds."""


class Bracket:
    """Methods offer it proofs, and return once it is `done`. Each offer reports progress.

    Attributes
    ----------
    weights, upper, proof
        The weights with the best upper bound; ``None`` until there is one.
    prior, case, lower
        The best lower bound: a prior, or for held weights their worst case.
    searches
        Each is asked for the worst case of the final weights.
    tolerance
        The gap that counts as closed. A method may ask for less than the run does.
    followed_from
        The gap from which another method will run after this one.
    patient
        Whether a small gain is worth a slow step.
    warm
        What a method leaves for a later solve.
    """

    def __init__(self, problem: Problem, run: SolveContext, request: Request | None = None) -> None:
        self.problem, self.run, self.request = problem, run, request or Request()
        self.tolerance, self.followed_from = run.tolerance, math.inf
        self.patient = not self.request.tradeoff
        self.warm: object = None
        # A portfolio that is one of its own rivals has no negative regret.
        rivalled = problem.held is None and problem.rivals is None and problem.own is problem
        self.lower, self.upper = 0.0 if rivalled else -math.inf, math.inf
        self.weights: Array | None = None
        self.proof: Guarantee | None = None
        self.prior: PriorProof | None = None
        self.case: Witness | None = None
        self.searches: list[Search] = []
        self._expected = -math.inf

    @property
    def gap(self) -> float:
        return relative_gap(self.lower, self.upper)

    @property
    def closed(self) -> bool:
        return self.gap <= self.tolerance

    @property
    def done(self) -> bool:
        return self.run.interrupted or self.closed

    def offer(
        self, phase: str, x: Array, proof: Guarantee | None, upper: float | None = None
    ) -> None:
        """Keep these weights if their bound is the best. Pass ``upper`` if it is known already."""
        if upper is None:
            with self.run.timing("check"):
                upper = math.inf if proof is None else proof.bound(self.problem, x)
                upper += self.request.tradeoff.charge(self.problem, x)
        if upper < self.upper:
            self.weights, self.upper, self.proof = x, upper, proof
        self.report(phase)

    def offer_prior(self, phase: str, prior: PriorProof | None, lower: float | None = None) -> None:
        """Keep a prior if its bound is the best."""
        if prior is not None:
            lower = prior.bound(self.problem) if lower is None else lower
            if self.prior is None or lower > self._expected:
                self.prior, self._expected, self.lower = prior, lower, max(self.lower, lower)
        self.report(phase)

    def offer_case(self, phase: str, case: Witness, lower: float | None = None) -> None:
        """Keep the worst case for held weights. It says nothing about the least regret."""
        if (held := self.problem.held) is not None:
            lower = case.bound(self.problem, held) if lower is None else lower
            if self.case is None or lower > self.lower:
                self.case, self.lower = case, lower
        self.report(phase)

    def report(self, phase: str) -> bool:
        """Record a step, and tell whether the run has been stopped."""
        return self.run.report(phase, min(self.lower, self.upper), self.upper)

    def answer(self) -> Answer:
        """Return the best weights, with the worst case that any search finds for them."""
        x = self.searches[-1].x if self.weights is None else self.weights
        return Answer(x, Certificate(self.prior, self.proof, self.worst(x)), self.warm, self.worst)

    def worst(self, x: Array) -> Witness:
        """Return the worst case that any search knows for these weights."""
        problem, bounds = self.problem, dict[Witness, float]()
        # A search that was stopped may know no rival as good as the weights themselves.
        itself = Witness(problem.uncertainty.middle, x)
        for case in (*(search.witness(x) for search in self.searches), self.case, itself):
            if case is not None:
                with suppress(ValueError):  # the checker refuses its rival
                    bounds[case] = case.bound(problem, x)
        if not bounds:
            raise SolverError("The solver's rivals break a constraint. Try another solver.")
        return max(bounds, key=bounds.__getitem__)
