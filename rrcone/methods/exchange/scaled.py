"""What scaled regret needs besides ARRP: a floor under the best score, and regrets above 1."""

from dataclasses import replace

from rrcone.base.arrays import Array
from rrcone.certificate.check import NEGLIGIBLE
from rrcone.certificate.prior import PriorProof
from rrcone.certificate.saddle import worst_score
from rrcone.certificate.scaled import ScaledProof
from rrcone.errors import InfeasibleError, arg
from rrcone.methods import robust
from rrcone.methods.aside import aside
from rrcone.methods.context import SolveContext
from rrcone.methods.exchange.search import Search
from rrcone.methods.finite import rivals
from rrcone.methods.finite.scenarios import not_positive
from rrcone.problem.problem import Criterion, Problem


def safe_portfolio(problem: Problem, run: SolveContext) -> Array:
    """Return the absolute robust portfolio. Its worst score is the least best score on the set."""
    absolute = replace(problem, criterion=Criterion.WORST_CASE, scaled=False, held=None)
    try:
        weights = robust.solve(absolute, aside(run)).weights
    except InfeasibleError:
        if not problem.is_sharpe:
            raise
        raise not_positive(f"under some mean no portfolio beats {arg('risk_free')}") from None
    if (floor := worst_score(problem, weights, None)[0]) <= NEGLIGIBLE:
        raise not_positive(f"it falls to {floor * problem.score_unit:.4g}")
    return weights


def losing_proof(search: Search, safe: Array) -> ScaledProof:
    """Bound a scaled regret of 1 or more, which is that of weights that can score below zero.

    With ``a = γ − 1`` the claim is ``score(x) + a·z* ≥ 0``. That is convex in the mean, so one
    rival proves it: the one with least regret against the position ``−x/a``. Each such rival comes
    with a worse mean, and so a larger ``a`` (Dinkelbach's method).
    """
    problem, x = search.problem, search.x
    best, point = ScaledProof(0.0, safe, safe), problem.uncertainty.lowest_return(x)
    if worst_score(problem, x, None)[0] >= 0:
        return best
    for _ in range(20):
        witness = search.respond(point)
        search.add(witness)
        loss = search.value(x) - 1
        proofs = [best, ScaledProof(-loss, witness.rival, safe)]
        if not problem.is_sharpe and loss > 0 and not search.run.stopped():
            against = replace(problem, scaled=False, held=None, rivals=-x[None] / loss)
            answer = rivals.solve(against, aside(search.run))
            proofs.append(ScaledProof(-loss, answer.weights, safe))
            prior = answer.certificate.optimum
            point = prior.atoms[0].point if isinstance(prior, PriorProof) else point
        else:
            point = search.against(x, witness)
        best = min(proofs, key=lambda proof: proof.bound(problem, x))
        if best.bound(problem, x) <= (1 + loss) * (1 + 1e-7) or search.run.stopped():
            break
    return best
