"""The master as one cone program, which serves every objective and is exact."""

from collections.abc import Callable

import numpy as np

from rrcone.base.arrays import Array, Indices
from rrcone.base.tolerances import ACCURACY, NEGLIGIBLE, TINY
from rrcone.certificate.dual_bound import DualBound
from rrcone.certificate.prior import PriorProof, Witness, expected_parameters
from rrcone.cones import Outcome, Solution
from rrcone.methods.engine import settings
from rrcone.methods.engine.cases import Cases
from rrcone.methods.engine.master.base import Master, Reply, Step, shared
from rrcone.methods.engine.oracle.duality import find_dual_bound
from rrcone.methods.engine.ratio.search import is_slack, modelled, search_ratio
from rrcone.methods.feasibility import read_portfolio
from rrcone.models.limits import Limits
from rrcone.problem.problem import Problem


class Conic(Master):
    """Its program goes to the run's solver, and the duals of the cuts are the prior."""

    def solve(self, cases: Cases, x: Array, used: Indices, accuracy: float) -> Step | None:
        problem, run, tradeoff = self.game.problem, self.run, self.game.tradeoff
        cuts = self.game.cuts(cases).weighted(problem, tradeoff)
        with run.timing("build"):
            limits = cuts.model(problem, used)
        solution = run.solve(limits.portfolio.program)
        if solution.outcome is Outcome.STOPPED:
            return None
        found = x if is_slack(limits, solution, 0.01) else read_portfolio(limits, solution, run)[0]

        def finish() -> Reply:
            if not solution.dual:
                return Reply(found, cases, final=True)
            duals, prior, lower, trials = solution.dual["regret"], None, -np.inf, [found, x]
            answered = shared(cases, used, duals, settings.RESIDUES[0])
            if not tradeoff:
                prior = find_prior(
                    problem, limits, solution, duals, lambda j: cuts.witness(int(used[j])), found
                )
                assert isinstance(prior.dual, DualBound)
                lower, anchor = prior.bound(problem), prior.dual.anchor
                trials = trials if any(problem.own.breaches(anchor)) else [anchor, *trials]
            best = min(trials, key=lambda weights: float(cuts.regrets(problem, weights).max()))
            if is_slack(limits, solution):
                starts = [best, *cases.rivals[answered.shares > 0]]
                best = search_ratio(problem, run, lambda _: cuts, starts)
            return Reply(best, answered, prior, lower, final=True)

        regrets = modelled(limits, solution, cuts) if solution.dual else np.zeros(len(cases))
        return Step(regrets - regrets[used].max() - ACCURACY, finish)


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
    for cutoff in settings.RESIDUES:
        kept = np.flatnonzero(duals >= cutoff * duals.max())
        shares, atoms = duals[kept] / duals[kept].sum(), tuple(witness(int(j)) for j in kept)
        prices = limits.prices(solution, float(duals[kept].sum()))
        dual = find_dual_bound(problem.own, *expected_parameters(problem, shares, atoms), x, prices)
        proofs.append(PriorProof(shares, atoms, dual))
        if proofs[-1].bound(problem) >= solution.primal["gamma"][0] - NEGLIGIBLE:
            return proofs[-1]
    return max(proofs, key=lambda proof: proof.bound(problem))
