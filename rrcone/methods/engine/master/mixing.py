"""The master over scenarios that have their own factor models."""

from rrcone.base.arrays import Array, Indices
from rrcone.base.tolerances import ACCURACY
from rrcone.certificate.prior import PriorProof
from rrcone.methods.engine.cases import Cases
from rrcone.methods.engine.master.base import Reply, Step, shared
from rrcone.methods.engine.master.conic import Conic
from rrcone.methods.engine.oracle.mixing import least_shortfall


class Mixing(Conic):
    """Newton's method on the prior, and the cone program where that fails."""

    def solve(self, cases: Cases, x: Array, used: Indices, accuracy: float) -> Step | None:
        problem, tradeoff = self.game.problem, self.game.tradeoff
        cuts = self.game.cuts(cases).weighted(problem, tradeoff)
        parts = cuts.means[used], cuts.covariances[used], cuts.best[used]
        if (found := least_shortfall(problem.own, self.run, *parts)) is None:
            return super().solve(cases, x, used, accuracy)
        shares, dual = found

        def finish() -> Reply:
            answered = shared(cases, used, shares)
            if tradeoff:
                return Reply(dual.anchor, answered, final=True)
            atoms = tuple(cuts.witness(int(j)) for j in used[shares > 0])
            prior = PriorProof(shares[shares > 0], atoms, dual)
            return Reply(dual.anchor, answered, prior, prior.bound(problem), final=True)

        regrets = cuts.regrets(problem, dual.anchor)
        return Step(regrets - regrets[used].max() - ACCURACY, finish)
