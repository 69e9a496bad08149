"""The least maximum regret against finitely many cases, and the prior that proves it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from rrcone.base.arrays import Array, Indices
from rrcone.base.tolerances import ACCURACY, NEGLIGIBLE, TINY
from rrcone.certificate.dual_bound import DualBound
from rrcone.certificate.prior import PriorProof, Witness, expected_parameters
from rrcone.cones import Outcome, Solution
from rrcone.methods.context import SolveContext
from rrcone.methods.duality import find_ceiling
from rrcone.methods.feasibility import feasible_portfolio, read_portfolio
from rrcone.methods.riskless import idle_portfolios
from rrcone.models.limits import Limits
from rrcone.models.regret import finite_model, ratio_step_model
from rrcone.problem.lean import Lean
from rrcone.problem.problem import Problem

# At least this many cases join the program at a time, the worst first.
_BATCH = 40
# Duals below these shares of the largest are a solver's residue, unless the bound needs them.
_RESIDUES = (1e-6, 1e-11)
# A solver's version of unit risk.
_UNIT = 1 - 1e-6


class Reply(NamedTuple):
    """Better weights, a prior with its bound, and each case's probability in it."""

    x: Array
    prior: PriorProof | None
    lower: float
    shares: Array


class Step(NamedTuple):
    """One program on some cases. Those with an ``excess`` over its level are missing from it."""

    excess: Array
    finish: Callable[[], Reply]


class Pool(Protocol):
    """Cases, and the program that meets the ``used`` ones. A stopped program gives no step."""

    def regrets(self, problem: Problem, x: Array) -> Array: ...

    def step(self, problem: Problem, run: SolveContext, x: Array, used: Indices) -> Step | None: ...


@dataclass(frozen=True, eq=False)
class Cases:
    """Parameters with the score of a rival in each. ``covariances`` is one matrix or a stack.

    Only cases that are members of the set can make a prior that ``proves`` a lower bound.
    """

    means: Array
    covariances: Array
    best: Array
    witness: Callable[[int], Witness]
    proves: bool = True

    @classmethod
    def of(cls, problem: Problem, witnesses: Sequence[Witness]) -> "Cases":
        parameters = [witness.parameters(problem) for witness in witnesses]
        shared = problem.uncertainty.fixed_covariance
        return cls(
            np.array([mean for mean, _ in parameters]),
            np.array([q for _, q in parameters]) if shared is None else shared,
            np.array([witness.rival_score(problem) for witness in witnesses]),
            witnesses.__getitem__,
        )

    def leaning(self, problem: Problem, lean: Lean) -> "Cases":
        """Return cases whose worst regret ranks weights as these do with the lean.

        A score is linear in the parameters, so it is enough to move each case toward the centre.
        """
        if not lean:
            return self
        mean, covariance = problem.uncertainty.parameters(problem.uncertainty.middle)
        pull = lean.weight * (np.abs(self.best) if problem.scaled else np.ones(len(self.best)))
        kept, covariances = 1 / (1 + pull), self.covariances
        if covariances.ndim == 3:
            covariances = covariance + kept[:, None, None] * (covariances - covariance)
        means = mean + kept[:, None] * (self.means - mean)
        return Cases(means, covariances, kept * self.best, self.witness, proves=False)

    def regrets(self, problem: Problem, x: Array) -> Array:
        shortfall = self.best - problem.own.scores(x, self.means, self.covariances)
        return shortfall / np.abs(self.best) if problem.scaled else shortfall

    def worst(self, problem: Problem, x: Array) -> Witness:
        return self.witness(int(np.argmax(self.regrets(problem, x))))

    def model(self, problem: Problem, used: Indices | slice, *, bind: bool = True) -> Limits:
        covariances = self.covariances if self.covariances.ndim == 2 else self.covariances[used]
        return finite_model(problem, self.means[used], covariances, self.best[used], bind=bind)

    def step(self, problem: Problem, run: SolveContext, x: Array, used: Indices) -> Step | None:
        """Solve the cone program of these cases, which is exact."""
        with run.timing("build"):
            limits = self.model(problem, used)
        solution = run.solve(limits.portfolio.program)
        if solution.outcome is Outcome.STOPPED:
            return None
        found = x if is_slack(limits, solution, 0.01) else read_portfolio(limits, solution, run)[0]

        def finish() -> Reply:
            shares, prior, lower, trials = np.zeros(len(self.best)), None, -np.inf, [found, x]
            if solution.dual:
                duals = solution.dual["regret"]
                shares[used] = np.where(duals > _RESIDUES[0] * duals.max(), duals, 0.0)
            if solution.dual and self.proves:
                prior = find_prior(
                    problem, limits, solution, duals, lambda j: self.witness(int(used[j])), found
                )
                assert isinstance(prior.ceiling, DualBound)
                lower, anchor = prior.bound(problem), prior.ceiling.anchor
                trials = trials if any(problem.own.breaches(anchor)) else [anchor, *trials]
            best = min(trials, key=lambda weights: float(self.regrets(problem, weights).max()))
            if solution.dual and is_slack(limits, solution):
                starts = [best, *(self.witness(int(j)).rival for j in np.flatnonzero(shares))]
                best = search_ratio(problem, run, lambda _: self, starts)
            return Reply(best, prior, lower, shares)

        regrets = _modelled(limits, solution, self) if solution.dual else np.zeros(len(self.best))
        return Step(regrets - regrets[used].max() - ACCURACY, finish)


def descend(
    problem: Problem, run: SolveContext, pool: Pool, x: Array, shares: Array | None = None
) -> Reply:
    """Lower the worst regret in the pool, from the cases that had ``shares`` last time.

    Only cases that bind at the answer matter, so the others join when they would bind.
    """
    excess, last = pool.regrets(problem, x), None
    used = np.zeros(len(excess), bool) if shares is None else shares > 0
    waiting = np.flatnonzero(~used)
    while not run.stopped():
        used[waiting[np.argsort(-excess[waiting])[: max(_BATCH, used.sum())]]] = True
        if (step := pool.step(problem, run, x, np.flatnonzero(used))) is None:
            break
        excess, last = step.excess, step
        if not len(waiting := np.flatnonzero(~used & (excess > 0))):
            break
    return last.finish() if last else Reply(x, None, -np.inf, used.astype(float))


def minimise(
    problem: Problem, run: SolveContext, cases: Pool, start: Array | None = None
) -> tuple[Array, PriorProof | None]:
    """Return feasible weights of least regret in the cases, and the proof."""
    x = feasible_portfolio(problem.own, run)[0] if start is None else start
    return descend(problem, run, cases, x)[:2]


def find_prior(
    problem: Problem,
    limits: Limits,
    solution: Solution,
    duals: Array,
    witness: Callable[[int], Witness],
    x: Array,
) -> PriorProof:
    """Turn the duals of a regret model into a `PriorProof`."""
    duals, proofs = np.maximum(duals, TINY), []
    for cutoff in _RESIDUES:
        kept = np.flatnonzero(duals >= cutoff * duals.max())
        shares, atoms = duals[kept] / duals[kept].sum(), tuple(witness(int(j)) for j in kept)
        prices = limits.prices(solution, float(duals[kept].sum()))
        ceiling = find_ceiling(problem.own, *expected_parameters(problem, shares, atoms), x, prices)
        proofs.append(PriorProof(shares, atoms, ceiling))
        if proofs[-1].bound(problem) >= solution.primal["gamma"][0] - NEGLIGIBLE:
            return proofs[-1]
    return max(proofs, key=lambda proof: proof.bound(problem))


def is_slack(limits: Limits, solution: Solution, level: float = _UNIT) -> bool:
    """Tell whether a Sharpe model chose less than unit risk, which no portfolio can."""
    problem = limits.portfolio.problem
    if not problem.homogeneous or not solution.primal:
        return False
    y = limits.portfolio.position(solution)[0]
    covariance = problem.uncertainty.covariance_at(problem.uncertainty.middle)
    return bool(y @ covariance @ y < level**2)


def search_ratio(
    problem: Problem, run: SolveContext, cases_at: Callable[[Array], Cases], starts: Sequence[Array]
) -> Array:
    """Lower the Sharpe regret by local search from the first start and the best of the others.

    ``cases_at`` gives cases that include the worst for the weights passed to it.
    """

    def regret(weights: Array) -> float:
        return float(cases_at(weights).regrets(problem, weights).max())

    others = [x for x in starts[1:] if x.any() and not any(problem.own.breaches(x))]
    others += [problem.own.region.weights(np.mean(others, axis=0))] if len(others) > 1 else []
    ends = [starts[0], *idle_portfolios(problem.own)]
    for x in [starts[0], *sorted(others, key=regret)[:3]]:
        for _ in range(40):
            cases, before = cases_at(x), regret(x)
            if run.stopped() or not np.isfinite(before):
                break
            used = np.argsort(-cases.regrets(problem, x))[: 5 * _BATCH]
            needed = cases.best * (1 - before) if problem.scaled else cases.best - before
            limits = ratio_step_model(problem, cases.means[used], needed[used], x)
            solution = run.solve(limits.portfolio.program)
            if solution.outcome not in (Outcome.SOLVED, Outcome.INACCURATE):
                break
            found = read_portfolio(limits, solution, run)[0]
            x = min((x, found), key=regret)
            if before - regret(x) <= NEGLIGIBLE * abs(before):
                break
        ends.append(x)
    return min(ends, key=regret)


def _modelled(limits: Limits, solution: Solution, cases: Cases) -> Array:
    """Return the regret in every case as the model sees it, which for a slack one is too low."""
    problem = limits.portfolio.problem
    y, t = limits.portfolio.position(solution)
    if not problem.homogeneous:
        return cases.regrets(problem, y)
    cost = problem.mandate.costs @ np.abs(y - t * problem.mandate.previous)
    shortfall = cases.best - (cases.means - problem.risk_free) @ y + cost
    return np.asarray(shortfall / cases.best if problem.scaled else shortfall)
