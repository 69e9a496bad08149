"""The best bounds so far on regret over a convex set."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rrcone.base.arrays import Array
from rrcone.certificate.check import Certificate, relative_gap
from rrcone.certificate.inner import InnerProof, Multipliers
from rrcone.certificate.prior import PriorProof
from rrcone.certificate.record import Guarantee
from rrcone.certificate.scaled import ScaledProof
from rrcone.methods.context import Answer, SolveContext
from rrcone.methods.exchange.recession import flat_directions
from rrcone.methods.exchange.scaled import losing_proof, safe_portfolio
from rrcone.methods.exchange.search import Search
from rrcone.methods.feasibility import feasible_portfolio
from rrcone.methods.sdp.repair import repair
from rrcone.problem.problem import Problem
from rrcone.problem.regret_form import point_towards, rival_domain, shortfall_matrix


class Bracket:
    """Holds the search, which owns the lower bound, and the weights with the best upper bound."""

    def __init__(self, problem: Problem, run: SolveContext) -> None:
        self.problem, self.run = problem, run
        x = feasible_portfolio(problem, run)[0]
        self.domain = rival_domain(problem)
        self.flat = flat_directions(problem, self.domain)
        self.safe = safe_portfolio(problem, run) if problem.scaled and problem.reward else None
        x = x if self.safe is None else self.safe
        self.search = Search(problem, run, x if problem.held is None else problem.held)
        central = self.search.respond(problem.uncertainty.middle)
        self.search.add(central)
        if problem.held is None and not problem.scaled and central.rival.any():
            self.search.x = x if any(problem.breaches(central.rival)) else central.rival
        self.weights, self.upper = self.search.x, math.inf
        self.proof: Guarantee | None = None

    def within(self, tolerance: float) -> bool:
        """Tell whether the gap is this small, or the run has been stopped."""
        return self.run.interrupted or relative_gap(self.search.lower, self.upper) <= tolerance

    @property
    def done(self) -> bool:
        return self.within(self.run.tolerance)

    def offer(self, phase: str, x: Array, proof: Guarantee | None) -> None:
        """Keep these weights if their bound is the best, and report progress."""
        with self.run.timing("check"):
            upper = math.inf if proof is None else proof.bound(self.problem, x)
        if upper < self.upper:
            self.weights, self.upper, self.proof = x, upper, proof
        self.report(phase)

    def report(self, phase: str) -> bool:
        return self.run.report(phase, min(self.search.lower, self.upper), self.upper)

    def prove(
        self, phase: str, x: Array, rough: Multipliers | None = None, share: float = 1.0
    ) -> None:
        """Repair multipliers for ``score(x) − share · score(rival)``, and offer the proof."""
        problem = self.problem
        claim = self.domain.reduce(shortfall_matrix(problem, x, share))
        multipliers = repair(self.domain, claim, rough)[1]
        if problem.scaled:
            self.offer(phase, x, ScaledProof(share, multipliers, self.safe))
        else:
            self.offer(phase, x, InnerProof(multipliers))

    def prove_cheaply(self) -> None:
        """Offer the bounds that need no semidefinite program."""
        x = self.search.x
        self.prove("exchange", x)
        if self.safe is not None:
            self.offer("exchange", x, losing_proof(self.search, self.safe))

    def adopt(self, phase: str, answer: Answer) -> None:
        """Take over another method's cases and bounds."""
        search, certificate = self.search, answer.certificate
        if isinstance(certificate.optimum, PriorProof):
            search.offer(certificate.optimum)
            for atom in certificate.optimum.atoms:
                search.add(atom)
        if certificate.witness is not None:
            search.add(certificate.witness)
        search.x = answer.weights
        self.offer(phase, answer.weights, certificate.guarantee)

    def exchange(self, tolerance: float, rounds: int, hints: Sequence[Array] = ()) -> None:
        """Search and answer until the gap closes, or nothing worse turns up twice.

        ``hints`` are directions of ``u`` in which the weights with the best bound may do badly.
        """
        search, quiet = self.search, 0
        if len(hints) and not self.within(tolerance):
            points = [point_towards(self.problem, hint) for hint in hints]
            search.climb(self.weights, points, self._gain(tolerance), steps=20)
            search.answer()
        for _ in range(rounds):
            if self.report("exchange") or self.within(tolerance) or quiet >= 2:
                break
            x, before, gain = search.x, search.value(search.x), self._gain(tolerance)
            leaders = [*(search.prior.atoms if search.prior else ()), *search.leaders(x, 3)]
            points = [search.against(x, witness) for witness in leaders]
            search.climb(x, [*points, *search.fresh_points(x)], gain)
            quiet = 0 if search.value(x) - before > 3 * gain else quiet + 1
            if not quiet or search.prior is None:
                search.answer()

    def answer(self) -> Answer:
        """Return the best weights, with the worst case that a last climb finds for them."""
        search = self.search
        x = search.x if self.proof is None else self.weights
        if relative_gap(search.value(x), self.upper) > 1e-9:
            points = [search.against(x, witness) for witness in search.leaders(x, 3)]
            search.climb(x, points, self._gain(self.run.tolerance) / 10)
        witness = search.leaders(x, 1)[0]
        if not self.problem.scaled:
            witness = replace(witness, ceiling=None)
        return Answer(x, Certificate(search.prior, self.proof, witness))

    def _gain(self, tolerance: float) -> float:
        """Return a change in regret too small to matter."""
        size = min(abs(self.search.value(self.search.x)), abs(self.upper))
        return max(0.1 * min(tolerance, 1e-2) * float(np.nan_to_num(size, posinf=1.0)), 1e-11)
