"""What scaled regret needs besides ARRP: a floor under the best score, and regrets above 1."""

from dataclasses import replace

from rrcone.base.arrays import Array
from rrcone.base.tolerances import NEAR, NEGLIGIBLE
from rrcone.certificate.prior import PriorProof
from rrcone.certificate.saddle import worst_score
from rrcone.certificate.scaled import ScaledProof
from rrcone.errors import InfeasibleError, arg
from rrcone.methods import robust
from rrcone.methods.aside import aside
from rrcone.methods.context import SolveContext
from rrcone.methods.engine.cuts import not_positive
from rrcone.methods.engine.game import Game
from rrcone.methods.engine.loop import CuttingPlanes
from rrcone.methods.finite import rivals
from rrcone.methods.request import Request
from rrcone.problem.problem import Criterion, Problem


def safe_portfolio(problem: Problem, run: SolveContext) -> Array:
    """Return the absolute robust rival. Its worst score is the least best score on the set."""
    rival = replace(problem, own_mandate=None)
    absolute = replace(rival, criterion=Criterion.WORST_CASE, scaled=False, held=None)
    try:
        weights = robust.solve(absolute, aside(run)).weights
    except InfeasibleError:
        if not problem.homogeneous:
            raise
        raise not_positive(f"under some mean no portfolio beats {arg('risk_free')}") from None
    if (floor := worst_score(absolute, weights, None)[0]) <= NEGLIGIBLE:
        raise not_positive(f"it falls to {floor * problem.score_unit:.4g}")
    return weights


def losing_proof(loop: CuttingPlanes[Game], safe: Array) -> ScaledProof:
    """Bound a scaled regret of 1 or more, which is that of weights that can score below zero.

    With ``a = γ − 1`` the claim is ``score(x) + a·z* ≥ 0``. That is convex in the mean, so one
    rival proves it: the one with least regret against the position ``−x/a``. Each such rival comes
    with a worse mean, and so a larger ``a`` (Dinkelbach's method). Those cases join the pool.
    """
    game, x, problem, run, loss = loop.game, loop.x, loop.game.problem, loop.run, -1.0
    best, point = ScaledProof(0.0, safe, safe), problem.uncertainty.lowest_return(x)
    if worst_score(problem, x, None)[0] >= 0:
        return best
    for _ in range(20):
        witness = game.oracle.witness(point)
        loop.add(case := game.known([witness]))
        loss = max(loss, float(game.cuts(case).regrets(problem, x)[0]) - 1)
        proofs = [best, ScaledProof(-loss, witness.rival, safe)]
        if not problem.homogeneous and loss > 0 and not run.stopped():
            against = replace(problem, scaled=False, held=None, rivals=-x[None] / loss)
            answer = rivals.solve(against, aside(run), Request())
            proofs.append(ScaledProof(-loss, answer.weights, safe))
            prior = answer.certificate.optimum
            point = prior.atoms[0].point if isinstance(prior, PriorProof) else point
        else:
            point = problem.uncertainty.towards(game.away(case, x)[0])
        best = min(proofs, key=lambda proof: proof.bound(problem, x))
        if best.bound(problem, x) <= (1 + loss) * (1 + NEAR) or run.stopped():
            break
    return best
