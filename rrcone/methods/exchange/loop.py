"""The lower bound for any objective: find worse cases, answer them, and repeat."""

import math

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.tolerances import EXACT, GAP
from rrcone.certificate.prior import PriorProof, Witness
from rrcone.certificate.roundoff import rounding
from rrcone.methods.bracket import Bracket
from rrcone.methods.exchange.ascent import Ascent
from rrcone.methods.exchange.game import Game, PinnedGame, is_aimed
from rrcone.methods.exchange.player import unit
from rrcone.methods.exchange.rivals import Rivals
from rrcone.methods.exchange.scaled import safe_portfolio
from rrcone.methods.finite.master import descend

# Starts for each search, if they can go in a batch.
_STARTS = 200
# Cases that agree to about this are one.
_ALIKE = 1e-3
# The worst rivals that a Sharpe ratio's splitting starts from.
_SEVERAL = 20


class Exchange:
    """A pool of cases, the worst first, and the weights ``x`` that answer it best.

    With ``held`` weights in the problem, ``x`` stays where it is and only the pool grows.

    Attributes
    ----------
    shares, value
        The cases' probabilities in the latest answer, and the worst regret of ``x`` among them.
    central
        The best rival at the centre of the set.
    safe
        For scaled regret, weights that score above zero on the whole set.
    quiet
        How many of the latest rounds changed nothing.
    """

    def __init__(self, bracket: Bracket, *, pinned: bool = False) -> None:
        self.bracket, self.run = bracket, bracket.run
        problem, run, self.fixed = bracket.problem, bracket.run, bracket.problem.held is not None
        pinned = pinned or not is_aimed(problem)
        self.game = game = (PinnedGame if pinned else Game)(problem, run, bracket.request.lean)
        x = None if game.linear else game.own.safe
        self.safe = safe_portfolio(problem, run) if problem.scaled and problem.reward else None
        self.central = game.rival.respond(problem.uncertainty.middle)
        own = self.central if game.own is game.rival else game.own.respond(self.central.point)
        if x is None or (own.rival.any() and not any(problem.own.breaches(own.rival))):
            x = own.rival
        starts = problem.held, bracket.weights, self.safe if problem.own is problem else None, x
        self.x: Array = next(y for y in starts if y is not None)
        self.ascent = Ascent(game, bracket)
        self.starts = self.ascent.affordable(_STARTS)
        self.quiet, self.gap, self.value, self._answered = 0, 0.0, -math.inf, -math.inf
        self.prior: PriorProof | None = None
        self._lower, self._relaxed = -math.inf, (self.x, 1.0)
        found = np.array([game.case(self.central)])
        self.cases, self.shares = found[:0], np.zeros(0)
        # The last entry of a pinned case is only its name.
        self._probe = np.random.default_rng(0).standard_normal((game.width, 2))
        self._probe[-1] *= not pinned
        self.add(found if pinned or not problem.homogeneous else np.vstack([found, 0 * found]))
        bracket.searches.append(self)

    @classmethod
    def of(cls, bracket: Bracket) -> "Exchange":
        """Return the bracket's exchange. A new one takes over the cases of other methods."""
        for search in bracket.searches:
            if isinstance(search, cls):
                return search
        known, self = [] if bracket.case is None else [bracket.case], cls(bracket)
        if (prior := bracket.prior) is not None:
            known += [prior.atoms[j] for j in np.argsort(-prior.probabilities)[:_STARTS]]
        if known:
            self.add(np.array([self.game.case(witness) for witness in known]))
        return self

    @property
    def slack(self) -> float:
        """A change in regret too small to matter at the tolerance, or beside the gap."""
        share = max(min(self.bracket.tolerance / 10, GAP), min(self.gap / 20, 0.3 * GAP))
        noise = max(EXACT / 10, rounding(len(self.x), 10 * np.abs(self.x).sum() ** 2))
        return max(share * abs(self.value) if math.isfinite(self.value) else 0.0, noise)

    @property
    def excess(self) -> float:
        """The regret in the pool that neither the prior nor the last answer accounts for."""
        return 0.0 if self.fixed else self.value - max(self.bracket.lower, self._answered)

    def atoms(self) -> tuple[Array, Array, Array]:
        """Return the shares, points and rivals that bind: for held weights, the worst case."""
        if (prior := self.prior) is not None and self.game.linear:
            points, rivals = [a.point for a in prior.atoms], [a.rival for a in prior.atoms]
            return prior.probabilities, np.array(points), np.array(rivals)
        shares = self.shares if self.shares.any() else np.eye(1, len(self.shares))[0]
        if self.game.problem.homogeneous:
            # Cash alone may bind, and says nothing of where the other rivals lie.
            shares = shares / shares.sum() + (np.arange(len(shares)) < _SEVERAL) / _SEVERAL
        worst = self.cases[shares > 0]
        return shares[shares > 0] / shares.sum(), unit(self.game.away(worst, self.x)), worst

    def add(self, found: Array, shares: Array | None = None) -> float:
        """Pool the distinct cases among these, and return how far ``value`` rose."""
        cases = np.vstack([self.cases, found])
        shares = np.r_[self.shares, np.zeros(len(found)) if shares is None else shares]
        regrets = self.game.regrets(cases, self.x)
        order = np.argsort(-regrets, kind="stable")
        alike = EXACT if isinstance(self.game, PinnedGame) else _ALIKE
        marks = np.round(cases[order] @ self._probe / alike) @ np.array([1, 1j])
        keep = shares[order] > 0
        keep[np.unique(marks, return_index=True)[1]] = True
        keep &= (shares[order] > 0) | (np.cumsum(keep) <= self.game.capacity)
        self.cases, self.shares = cases[order[keep]], shares[order[keep]]
        last, self.value = self.value, float(regrets.max())
        rise = self.value - last if self.value > last else 0.0
        self.quiet *= rise <= 3 * self.slack
        if self.fixed and (rise or self.bracket.case is None):
            self.bracket.offer_case(
                "exchange", self.game.witness(self.cases[0], self.x), self.value
            )
        return rise

    def move(self, x: Array) -> None:
        """Go on from other weights."""
        if not self.fixed and x is not self.x:
            self.x, self._answered = x, -math.inf
            self.add(self.cases[:0])

    def rounds(self, most: int) -> None:
        """Alternate answers and searches until the gap closes, or nothing worse turns up twice."""
        run, bracket = self.run, self.bracket
        for _ in range(most):
            if bracket.done or self.quiet >= 2:
                break
            self.settle(5)
            if not run.interrupted:
                settled = max(self._search(), self.excess) <= 3 * self.slack
                self.quiet = self.quiet + 1 if settled else 0
                run.details["rounds"] = run.details.get("rounds", 0) + 1

    def _search(self) -> float:
        """Climb from the worst cases, from points near theirs, and from fresh points."""
        game, rng, x, count, gain = self.game, self.run.rng, self.x, self.starts, self.slack / 10
        leaders = self.cases[: max(count // 4, 2 * np.count_nonzero(self.shares), 1)]
        noise = unit(rng.standard_normal((count, game.ball)))
        anchors = unit(game.away(self.cases[rng.integers(len(leaders), size=count)], x))
        points = unit(anchors + noise * rng.uniform(0.5, 3.0, (count, 1)))
        found = [self.ascent.from_cases(leaders, x, gain), self.ascent.from_points(points, x, gain)]
        if self.prior is not None and self._relaxed[1] < 1 and not self.run.interrupted:
            # This prior answers other weights than x, so its cases get a step of their own.
            with self.bracket.optional("A search for a worse case"):
                found += [game.reply(atom.point, atom.rival)[None] for atom in self.prior.atoms]
        return self.add(np.vstack(found))

    def explore(self, points: Array, x: Array | None = None) -> float:
        """Climb from the given points, against these weights or by default the exchange's."""
        if not len(points):
            return 0.0
        x = self.x if x is None else x
        return self.add(self.ascent.from_points(unit(points), x, self.slack / 10))

    def explore_assets(self) -> None:
        """Climb from the points that favour single assets, the most promising first."""
        game = self.game
        points = game.factor - self.x @ game.factor
        order = np.argsort(-game.rival.center - np.linalg.norm(points, axis=1), kind="stable")
        self.explore(points[order[: self.starts]])

    def audit(self, points: Array) -> None:
        """Climb exactly from a few of these points, and give up the batch if that finds worse.

        Gradient steps crawl when the covariance is badly conditioned.
        """
        if self.ascent.batch:
            exact = Ascent(self.game, self.bracket, batched=False)
            starts = exact.affordable(_STARTS)
            picked = unit(self.run.rng.permutation(points)[:starts])
            rise = self.add(exact.from_points(picked, self.x, self.slack / 10))
            if rise > 0.01 * abs(self.value):
                self.ascent, self.starts = exact, starts

    def settle(self, steps: int) -> None:
        """Answer roughly, if the pool holds a case that is not accounted for."""
        if self.excess > self.slack:
            self.answer(steps, self.excess / 5)

    def answer(self, steps: int = 1, slack: float = 0.0) -> None:
        """Move ``x`` to meet the pool, until the pool's own gap is within ``slack``."""
        if self.fixed:
            return
        game, slack, stuck = self.game, max(slack, self.slack), True
        with self.bracket.optional("A step of the exchange"):
            if isinstance(game, PinnedGame):
                cases = game.cases(self.cases).leaning(game.problem, game.lean)
                self.x, prior, lower, self.shares = descend(game.problem, self.run, cases, self.x)
                self.offer(prior, lower)
            elif game.problem.homogeneous:
                stuck = self._answer_ratio(steps, slack)
            else:
                pool = Rivals(game, self.cases, self.shares)
                self.x, stuck = self._descend(pool, self.x, steps, slack)
                self.shares = pool.shares
        self.add(self.cases[:0])
        self._answered = self.value if stuck else -math.inf

    def _answer_ratio(self, steps: int, slack: float) -> bool:
        """Find the prior from the convex relaxation, then weights of unit risk by local search."""
        game, (x, size), before, stuck = self.game, self._relaxed, self._lower, True
        pool, relaxed = (Rivals(game, self.cases, self.shares, held) for held in (None, size))
        self._relaxed = (x := self._descend(relaxed, x, steps, slack)[0]), relaxed.size

        def regret(weights: Array) -> float:
            return float(pool.regrets(game.problem, weights).max())

        if risky := [y for y in (self.x, x) if game.own.scales(y)[0]]:
            self.x, stuck = self._descend(pool, min(risky, key=regret), steps, slack)
        self.x = min([self.x, *game.idle], key=regret)
        self.shares = (relaxed.shares + 3 * pool.shares) / 4
        return stuck and self._lower - before <= self.slack

    def _descend(self, pool: Rivals, x: Array, steps: int, slack: float) -> tuple[Array, bool]:
        """Return where the master's steps end, and whether they got stuck short of the prior."""
        problem, run, regret = self.game.problem, self.run, math.inf
        for _ in range(steps):
            x, prior, lower, _ = descend(problem, run, pool, x, pool.shares)
            self.offer(prior, lower)
            run.details["master"] = run.details.get("master", 0) + 1
            last, regret = regret, float(pool.regrets(problem, x).max())
            if run.interrupted or regret - (lower if prior else self._lower) <= slack:
                break
            if prior is None and last - regret <= self.slack:
                return x, True
        return x, False

    def offer(self, prior: PriorProof | None, lower: float) -> None:
        """Give the bracket a prior, and keep it if it is the best of the exchange's."""
        if prior is not None and (self.prior is None or lower > self._lower):
            self.prior, self._lower = prior, lower
        self.bracket.offer_prior("exchange", prior, lower)

    def witness(self, x: Array) -> Witness:
        """Return the worst case that is known for ``x``, or that a short climb finds."""
        game, gain = self.game, self.slack / 10
        regrets = game.regrets(self.cases, x)
        leaders = self.cases[np.argsort(-regrets, kind="stable")[: min(8, self.starts // 2)]]
        if regrets.max() >= self.bracket.upper - EXACT:
            return game.witness(leaders[0], x)
        leaders = self.ascent.from_cases(leaders, x, gain)
        worst = leaders[np.argmax(game.regrets(leaders, x))]
        return game.witness(self.ascent.exact(worst, x, gain / 100, steps=30), x)
