"""Best responses where the covariance has a diagonal part, by Newton's method on the prices."""

from collections.abc import Callable
from dataclasses import replace
from typing import Self

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.memo import remembered
from rrcone.base.tolerances import ACCURACY, FLAT
from rrcone.certificate.dual_bound import DualBound, linear_bound
from rrcone.certificate.roundoff import rounding, span
from rrcone.methods.engine import settings
from rrcone.methods.engine.player import Player
from rrcone.methods.engine.ratio.player import RatioPlayer
from rrcone.methods.engine.response import Improved, Response, crossing
from rrcone.methods.kernels import newton
from rrcone.methods.kernels.split import split_of
from rrcone.problem.covariance import is_factored
from rrcone.problem.decoupled import Decoupled, plain_form, with_split
from rrcone.problem.problem import Problem


@remembered
def _split_form(problem: Problem) -> Decoupled:
    return with_split(problem, *split_of(problem.covariance, bool))


class Priced:
    """Maximises ``t · return − aversion · variance`` over a `Decoupled` mandate, in batches.

    For utility and return ``t`` is 1. A target or a ratio is a search for the right ``t``.

    Attributes
    ----------
    shape, stiffness
        A positive curvature for each coordinate, and the proximal weights of `improve`.
    """

    def __init__(self, player: Player, form: Decoupled) -> None:
        self.player, self.problem, self.run = player, player.problem, player.run
        self.parametric = isinstance(player, RatioPlayer) or not self.problem.reward
        self.form = replace(form, aversion=1.0) if self.parametric else form
        faint = settings.FAINT * form.variances[: form.assets].mean() or 1.0
        self.shape = (form.variances + faint) * np.where(form.counted > 0, 1.0, settings.FAINT)
        self.stiffness = settings.FAINT * self.shape
        cold = np.zeros((1, form.size)), np.zeros((1, len(form.limits))), np.zeros(1, dtype=bool)
        self._last = newton.Maxima(*cold)
        self._reward = 1.0

    @classmethod
    def of(cls, player: Player, form: Decoupled | None = None) -> Self | None:
        """Return this route for a given form, a factor covariance of many assets, or impact."""
        problem = player.problem
        suited = problem.is_sparse or problem.has_impact
        if form is None and suited and problem.uncertainty.fixed_covariance is not None:
            form = (plain_form if is_factored(problem.covariance) else _split_form)(problem)
        return None if form is None else cls(player, form)

    def respond(self, means: Array, near: Array | None = None) -> list[Response | None]:
        """Return the best response to each row of ``means``, or ``None`` where Newton fails."""
        if self.parametric:
            return [self._search(mean) for mean in means]
        if len(means) > settings.FEW and not self._last.feasible[0]:
            self.maximise(means.mean(axis=0)[None])  # its prices are a start for all the others
        return self.proved(means, self.maximise(means, near=near))

    def improve(
        self, means: Array, near: Array, prices: Array | None, rough: bool = False
    ) -> Improved:
        """Take a proximal step from each row of ``near``. A ``rough`` one may be infeasible."""
        rewards = np.ones(len(means))
        if isinstance(self.player, RatioPlayer):
            rewards = np.where(near.any(axis=1), self.player.rewards(near, means), 1.0)
        start = self._last.prices / self._reward if prices is None else prices
        found = self._newton(
            means,
            self.form.lift(near),
            self.stiffness * np.median(rewards),
            start * rewards[:, None],
            rewards,
            self.run.stopped,
            settings.ROUGH if rough else newton.ACCURATE,
        )
        weights = found.points[:, : self.form.assets]
        return Improved(weights, found.prices / rewards[:, None], found.feasible)

    def nearest(self, mean: Array, near: Array, prices: Array) -> Array | None:
        """Return feasible weights, exactly on their bounds, near an interior point for a mean."""
        t = np.ones(1)
        if isinstance(self.player, RatioPlayer):
            t = self.player.rewards(near[None], mean)
        for firmness in settings.FIRMNESS:
            stiffness, v = t * firmness * self.stiffness, self.form.lift(near)[None]
            found = self._newton(mean[None], v, stiffness, t * prices[None], t)
            if found.feasible[0]:
                self._last, self._reward = found, float(t[0])
                return np.asarray(found.points[0, : self.form.assets] + 0.0)
            prices, mean = 0 * prices, 0 * mean
        return None

    def maximise(
        self,
        means: Array,
        t: float = 1.0,
        near: Array | None = None,
        prices: Array | None = None,
        accuracy: float = newton.ACCURATE,
        pull: newton.Pull | None = None,
    ) -> newton.Maxima:
        """Solve, by default from the last prices. Flat coordinates take proximal-point steps."""
        form, found, rewards = self.form, self._last, np.full(len(means), t)
        anchors = found.points if near is None else form.lift(near)
        # A search ends with tiny changes in t, which must still move the prices.
        accuracy /= 20 if self.parametric else 1
        flat = form.aversion * form.variances < settings.FLAT_CURVATURE
        found = replace(found, points=np.broadcast_to(anchors, (len(means), form.size)))
        found.prices = found.prices if prices is None else prices
        for weight in settings.PROXIMAL_WEIGHTS:
            anchors, stiffness = found.points, weight * flat * self.shape
            found = self._newton(
                means, anchors, stiffness, found.prices, rewards, bool, accuracy, pull
            )
            if np.abs(stiffness * (found.points - anchors)).max() <= max(ACCURACY, accuracy / 2):
                break
        if found.feasible[0]:
            self._last = newton.Maxima(found.points[:1], found.prices[:1], found.feasible[:1])
        return found

    def proved(self, means: Array, found: newton.Maxima, t: float = 1.0) -> list[Response | None]:
        """Give each maximiser its `DualBound`, unless that shows it to be none."""
        problem, player, region = self.problem, self.player, self.problem.region
        x, ratio = found.points[:, : problem.size] + 0.0, isinstance(player, RatioPlayer)
        prices, risks = self.form.by_limit(found.prices / (t if ratio else 1.0))
        pull = (1 / t if ratio else self.form.aversion) * x
        for price, limit in zip(risks.T, problem.risk_limits, strict=True):
            pull += price[:, None] * (x - limit.centre)
        weight, impact = 1.0 if ratio else t, region.impact
        slopes = weight * problem.return_row(means)
        slopes[:, : problem.size] -= 2 * pull @ player.covariance
        net = slopes - weight * region.pad(impact.slope(x)) if impact else slopes
        multipliers = region.multipliers(prices, net)
        room = linear_bound(region, slopes, multipliers, x, weight=weight)
        room -= np.vecdot(slopes, region.lift(x))
        room += weight * impact.each(x).sum(axis=1) if impact else 0.0
        # The checker's allowance for round-off grows with the square of the number of assets.
        error = rounding(region.size + multipliers.shape[1], np.abs(multipliers).sum(axis=1))
        room -= error * span(region, error, x)
        tight = found.feasible & (
            room <= settings.TIGHT * (1 + np.abs(slopes).max(axis=1) + risks.sum(axis=1))
        )
        moments = problem.net_returns(x, means).tolist(), player.variances(x).tolist()
        responses: list[Response | None] = []
        for j, score in enumerate(map(problem.combine, *moments)):
            named = dict(zip((limit.name for limit in problem.risk_limits), risks[j], strict=True))
            dual = DualBound(
                x[j],
                multipliers[j],
                limit=float(named.get("max_variance", 0.0) if problem.reward else t),
                tracking=float(named.get("max_tracking_error", 0.0)),
                direction=2 * x[j] / t if ratio else None,
            )
            responses.append(Response(x[j], score, dual) if tight[j] else None)
        return responses

    def _search(self, mean: Array) -> Response | None:
        """Find the ``t`` at which the return meets the target, or the ratio is stationary.

        While the same bounds bind, the return and ``t · return − 2 · variance`` are linear in it.
        """
        player, problem, target = self.player, self.problem, self.problem.target
        ratio, tried = isinstance(player, RatioPlayer), dict[float, newton.Maxima]()

        def cash(t: float) -> Response | None:
            """Return cash, if the multipliers show that nothing earns an excess return."""
            if (found := self.proved(mean[None], tried[t], t)[0]) is None:
                return None
            proof = replace(found.dual, direction=0 * found.rival)
            best = proof.bound(problem, mean, player.covariance, robust=False)
            return Response(0 * found.rival, 0.0, proof) if best <= ACCURACY else None

        def excess(t: float) -> float:
            tried[t] = self.maximise(mean[None], t)
            if not tried[t].feasible[0]:
                raise ArithmeticError
            x = tried[t].points[0, : problem.size]
            gain = float(problem.net_returns(x, mean))
            if not ratio:
                gap = 1.0 if target is None else gain - target
                return gap * (abs(gap) > FLAT)
            # Just short of the root, the proof needs no floor under the risk, a slow thing.
            gap = t * gain - (1 - 2 * ACCURACY) * (risk := 2 * float(player.variances(x)))
            return 0.0 if abs(gap) <= ACCURACY * risk or (t and gain < 0 and cash(t)) else gap

        try:
            t = crossing(
                excess, self._reward if self._last.feasible[0] else 0.3, settings.LARGEST_REWARD
            )
        except ArithmeticError:
            return None
        self._reward = t or 1.0
        if (ratio and not t) or (found := self.proved(mean[None], tried[t], t)[0]) is None:
            return None
        if not ratio:
            met = target is None or problem.net_returns(found.rival, mean) > target - FLAT * 5
            return found if met else None
        if found.score <= 0:
            return cash(t)
        return found if t < settings.LARGEST_REWARD and np.isfinite(found.score) else None

    def _newton(
        self,
        means: Array,
        anchors: Array,
        stiffness: Array,
        prices: Array,
        rewards: Array,
        late: Callable[[], bool] = bool,
        accuracy: float = newton.ACCURATE,
        pull: newton.Pull | None = None,
    ) -> newton.Maxima:
        slopes = self.form.pad(means - self.problem.risk_free)
        return newton.maximise(
            self.form,
            slopes,
            anchors,
            stiffness,
            prices,
            rewards,
            late,
            accuracy,
            self.run.threads,
            pull,
        )
