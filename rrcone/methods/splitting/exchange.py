"""The lower bound: find worse rivals, answer them, and repeat."""

import numpy as np

from rrcone.base.arrays import Array
from rrcone.certificate.prior import Witness
from rrcone.methods.context import SolveContext
from rrcone.methods.splitting.ascent import Ascent
from rrcone.methods.splitting.game import Game, unit
from rrcone.methods.splitting.master import Master, Prior

_STARTS = 200


class Exchange:
    """A pool of rivals, the weights ``x`` that answer it best, and the best prior so far.

    With ``held`` weights in the problem, ``x`` stays where it is and only the pool grows.
    """

    def __init__(self, game: Game, run: SolveContext, x: Array, rival: Array) -> None:
        self.game, self.run, self.x = game, run, x
        self.ascent = Ascent(game, run.stopped)
        self.rivals, self.shares = rival[None], np.zeros(1)
        self.value = float(game.regrets(rival, x))
        self.prior: Prior | None = None
        self.fixed = game.problem.held is not None
        self.starts = self.ascent.affordable(_STARTS)
        self.quiet, self.gap = 0, 0.0
        self._probe = np.random.default_rng(0).standard_normal((game.assets, 2))

    @property
    def lower(self) -> float:
        if self.fixed:
            return self.value
        return 0.0 if self.prior is None else max(self.prior.lower, 0.0)

    @property
    def slack(self) -> float:
        """A change in regret too small to matter at the run's tolerance, or beside its gap."""
        share = max(min(self.run.tolerance, 1e-2) / 10, min(self.gap / 20, 3e-4))
        return max(share * abs(self.value), 1e-13)

    @property
    def unsettled(self) -> bool:
        """Whether the pool holds a rival that the prior does not account for."""
        return self.value - self.lower > self.slack

    @property
    def distance(self) -> float:
        """The typical ``‖Mᵀ(y − x)‖`` of the worst rivals."""
        shares, _, rivals = self.atoms()
        return float(shares @ np.linalg.norm((rivals - self.x) @ self.game.factor, axis=1))

    def atoms(self) -> tuple[Array, Array, Array]:
        """Return the best prior's shares, points and rivals; for held weights, the worst case."""
        if self.prior is not None:
            return self.prior.shares, self.prior.points, self.prior.rivals
        return np.ones(1), self.game.points(self.rivals[:1], self.x), self.rivals[:1]

    def adopt(self, x: Array, rivals: Array, shares: Array) -> None:
        """Take over another solve's weights and rivals, as far as they are feasible here."""
        if not self.fixed and self.game.feasible(x[None]).all():
            self.x = x
        feasible = self.game.feasible(rivals)
        self.rivals = np.vstack([self.rivals, rivals[feasible]])
        self.shares = np.r_[self.shares, shares[feasible]]
        count = max(self.ascent.affordable(50), 2 * np.count_nonzero(shares))
        lost = self.game.points(rivals[:count][~feasible[:count]], x)
        climbed = self.ascent.from_rivals(rivals[:count][feasible[:count]], self.x, self.slack / 10)
        self.add(climbed)
        if len(lost):
            self.explore(lost)

    def add(self, found: Array) -> float:
        """Pool the distinct rivals among these, and return how far ``value`` rose."""
        rivals = np.vstack([self.rivals, found])
        shares = np.r_[self.shares, np.zeros(len(found))]
        regrets = self.game.regrets(rivals, self.x)
        order = np.argsort(-regrets, kind="stable")
        marks = np.round(1e3 * rivals[order] @ self._probe) @ np.array([1, 1j])
        keep = shares[order] > 0
        keep[np.unique(marks, return_index=True)[1]] = True
        keep &= (shares[order] > 0) | (np.cumsum(keep) <= 100 + 4 * self.game.assets)
        self.rivals, self.shares = rivals[order[keep]], shares[order[keep]]
        last, self.value = self.value, float(regrets.max())
        if self.value - last > 3 * self.slack:
            self.quiet = 0
        return self.value - last

    def search(self) -> float:
        """Climb from the worst rivals, from points near theirs, and from fresh points."""
        game, rng, x = self.game, self.run.rng, self.x
        count = self.starts
        leaders = self.rivals[: max(count // 4, 2 * np.count_nonzero(self.shares), 1)]
        noise = unit(rng.standard_normal((count, game.ball)))
        anchors = game.points(self.rivals[rng.integers(len(leaders), size=count)], x)
        points = unit(anchors + noise * rng.uniform(0.5, 3.0, (count, 1)))
        gain = self.slack / 10
        found = self.ascent.from_rivals(leaders, x, gain), self.ascent.from_points(points, x, gain)
        return self.add(np.vstack(found))

    def explore(self, points: Array) -> float:
        """Climb from the given points."""
        return self.add(self.ascent.from_points(unit(points), self.x, self.slack / 10))

    def audit(self, points: Array) -> None:
        """Climb exactly from a few of these points, and give up the batch if that finds worse.

        Gradient steps crawl when the covariance is badly conditioned.
        """
        if self.ascent.batch:
            exact = Ascent(self.game, self.run.stopped, batched=False)
            starts = exact.affordable(_STARTS)
            picked = unit(self.run.rng.permutation(points)[:starts])
            if self.add(exact.from_points(picked, self.x, self.slack / 10)) > 0.01 * abs(
                self.value
            ):
                self.ascent, self.starts = exact, starts

    def explore_assets(self) -> None:
        """Climb from the points that favour single assets, the most promising first."""
        game = self.game
        points = game.factor - self.x @ game.factor
        order = np.argsort(-game.center - np.linalg.norm(points, axis=1), kind="stable")
        self.explore(points[order[: self.starts]])

    def round(self) -> None:
        """Answer the pool, then search. ``quiet`` counts the latest rounds that changed nothing."""
        if self.unsettled:
            self.answer(5, (self.value - self.lower) / 5)
        if not self.run.interrupted:
            rise = self.search()
            settled = max(rise, self.value - self.lower) <= 3 * self.slack
            self.quiet = self.quiet + 1 if settled else 0
            self.run.details["rounds"] = self.run.details.get("rounds", 0) + 1

    def leaders(self) -> tuple[Array, Array]:
        """Return the rivals worth keeping for a similar problem, and their probabilities."""
        kept = self.shares > 0
        kept[: 50 + 3 * kept.sum()] = True
        return self.rivals[kept], self.shares[kept]

    def answer(self, steps: int, slack: float = 0.0) -> None:
        """Move ``x`` to meet the pool, until the pool's own gap is within ``slack``."""
        if self.fixed:
            self.run.report("exchange", lower=self.lower)
            return
        master = Master(self.game, self.rivals, self.x, self.shares)
        for _ in range(steps):
            prior = master.step()
            self.run.details["master"] = self.run.details.get("master", 0) + 1
            if self.prior is None or prior.lower > self.prior.lower:
                self.prior = prior
            if self.run.report("exchange", lower=self.lower):
                break
            if master.regrets.max() - prior.lower <= max(slack, self.slack):
                break
        order = np.argsort(-master.regrets, kind="stable")
        self.x, self.value = master.x, float(master.regrets.max())
        self.rivals, self.shares = self.rivals[order], master.shares[order]

    def witness(self, x: Array) -> Witness:
        """Return the worst case that is known for ``x``, or that a short climb finds."""
        leaders = self.rivals[np.argsort(-self.game.regrets(self.rivals, x))[:8]]
        leaders = self.ascent.from_rivals(leaders, x, self.slack / 10)
        rival = leaders[np.argmax(self.game.regrets(leaders, x))]
        rival = self.ascent.exact(rival, x, self.slack / 1e3, steps=30)
        return Witness(self.game.points(rival, x), rival)
