"""Newton's method where scenarios have their own factor models.

Give each case a probability, and each scenario's limit on risk a price. The Lagrangian is then a
classical problem under one mixture of the models, which `Priced` solves. An outer Newton's method
finds those few multipliers. Each function returns ``None`` where it takes a cone program.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.tolerances import ACCURACY, EXACT, FEASIBILITY, NEGLIGIBLE, TINY
from rrcone.certificate.dual_bound import DualBound
from rrcone.methods.context import SolveContext
from rrcone.methods.engine import settings
from rrcone.methods.engine.oracle.priced import Priced
from rrcone.methods.engine.player import Player
from rrcone.methods.engine.response import Response
from rrcone.methods.kernels.newton import Maxima
from rrcone.problem.covariance import Covariance, total
from rrcone.problem.objectives import Utility
from rrcone.problem.problem import Problem
from rrcone.problem.sets.finite import certain


def has_models(problem: Problem) -> bool:
    """Tell whether the functions here apply."""
    several = problem.uncertainty.fixed_covariance is None
    return several and problem.is_sparse and not problem.homogeneous


def best_response(
    problem: Problem, mean: Array, covariance: Covariance, point: Array
) -> Response | None:
    """Return the best rival at a point of the set. Its tracking limit holds at every point."""
    realised = point if problem.adversary == "omniscient" else None
    if (found := _priced(problem, mean, covariance).respond(mean[None])[0]) is None:
        return None
    if not any(problem.breaches(found.rival, point=realised)):
        dual = replace(found.dual, tracking_point=point if found.dual.tracking else None)
        return replace(found, dual=dual)
    if not problem.reward:
        return None
    terms = _Terms.of(problem, mean[None], [covariance], np.zeros(1), realised is not None)
    if (balanced := terms.balanced(found.dual, bool)) is None:
        return None
    rival = balanced[1].anchor
    return Response(rival, problem.score(rival, mean, covariance), balanced[1])


def least_shortfall(
    problem: Problem, run: SolveContext, means: Array, models: Covariance, best: Array
) -> tuple[Array, DualBound] | None:
    """Minimise the largest ``best − score`` over some cases, within the limits of the whole set.

    Return the cases' probabilities, and the proof for their mixture, whose anchor is the weights.
    """
    if not problem.reward or run.solver != "auto" or run.stopped():
        return None
    mean, model = means.mean(axis=0), total((1 / len(models), q) for q in models)
    if (start := _priced(problem, mean, model).respond(mean[None])[0]) is None:
        return None
    found = _Terms.of(problem, means, models, best, False).balanced(start.dual, run.stopped)
    if found is not None:
        run.solved_alone("rrcone")
    return found


def maximise_lagrangian(
    problem: Problem, mean: Array, risks: Sequence[tuple[float, Covariance]]
) -> DualBound | None:
    """Maximise the net return less ``Σ price·xᵀQx`` over the linear limits alone."""
    found = _lagrangian(problem, mean, risks).respond(mean[None])[0]
    return found.dual if found else None


def _lagrangian(problem: Problem, mean: Array, risks: Sequence[tuple[float, Covariance]]) -> Priced:
    aversion = sum(price for price, _ in risks)
    model = total((price / aversion, q) for price, q in risks) if aversion else risks[0][1]
    mandate = replace(problem.mandate, max_tracking_error=None)
    return _priced(problem, mean, model, objective=Utility(aversion), mandate=mandate)


def _priced(problem: Problem, mean: Array, model: Covariance, **changes: object) -> Priced:
    """Return the oracle of a set that holds these parameters alone."""
    alone = replace(problem, uncertainty=certain(mean, model), **changes)  # type: ignore[arg-type]
    vars(alone)["region"] = problem.region
    priced = Priced.of(Player(alone, SolveContext()))
    assert priced is not None
    return priced


class _Trial(NamedTuple):
    """The Lagrangian's minimiser at some multipliers, with each term's value and gradient there."""

    multipliers: Array
    mean: Array
    priced: Priced
    found: Maxima
    values: Array
    gradients: Array

    @property
    def bound(self) -> float:
        return float(self.multipliers @ self.values)

    def curvature(self) -> tuple[Array, Array]:
        """Return minus the Hessian of `bound`, and its diagonal if no row held the weights."""
        form, v = self.priced.form, self.found.points[0]
        free = (v > form.low) & (v < form.high)
        for kink in form.kinks:
            free &= (v != kink.centre) | (form.counted == 0)
        at, prices = np.flatnonzero(free), self.found.prices[0]
        binding = ~form.signed | ((prices > 0) & (prices < form.caps))
        bends = 2 * form.aversion * form.variances + (
            form.impact.curvature(v) if form.impact else 0
        )
        scale = np.sqrt(bends + NEGLIGIBLE * self.priced.shape)
        moves = form.pad(self.gradients) / scale
        rows = form.gradients(at, v[at])[:, binding] / scale[at, None]
        allowed = moves.T[at] - rows @ np.linalg.lstsq(rows, moves.T[at])[0]
        return allowed.T @ allowed, np.vecdot(moves, moves)


@dataclass(frozen=True, eq=False)
class _Terms:
    """Each case's shortfall, and then ``(x − centre)ᵀQ(x − centre) − level²`` for each limit.

    A term has a model, a ``centre``, the ``weight`` of its variance and an ``offset``. ``spans``
    places the terms of each limit on risk, by its name.
    """

    problem: Problem
    means: Array
    models: list[Covariance]
    centres: Array
    weights: Array
    offsets: Array
    spans: dict[str, slice]

    @classmethod
    def of(
        cls, problem: Problem, means: Array, models: Covariance, best: Array, own_cap: bool
    ) -> "_Terms":
        """With ``own_cap``, a variance cap holds under ``models`` alone."""
        zero, spans = np.zeros(problem.size), {}
        rows = [(q, zero, problem.penalty, each) for q, each in zip(models, best, strict=True)]
        for name, centre, level in problem.risk_limits:
            under = models if own_cap and name == "max_variance" else problem.scenarios.covariances
            spans[name] = slice(len(rows), len(rows) + len(under))
            rows += [(q, centre, 1.0, -(level**2)) for q in under]
        listed, centres, weights, offsets = zip(*rows, strict=True)
        arrays = np.array(centres), np.array(weights), np.array(offsets)
        return cls(problem, means, [*listed], *arrays, spans)

    def balanced(
        self, start: DualBound, late: Callable[[], bool]
    ) -> tuple[Array, DualBound] | None:
        """Maximise the dual function, from the prices of one model, with damped Newton steps."""
        first = np.full(len(self.models), 1 / len(self.means))
        for name, span in self.spans.items():
            price = start.limit if name == "max_variance" else start.tracking
            first[span] = price / (span.stop - span.start)
        if (trial := self._at(first)) is None:
            return None
        damping = settings.MIXING_DAMPING
        for _ in range(settings.MIXING_STEPS):
            if (error := self._error(trial)) <= 1:
                return self._proved(trial)
            if late() or not trial.priced.form.aversion:
                break  # a linear program's dual function has no curvature to go by
            try:
                after = self._at(self._step(trial, damping))
            except (ArithmeticError, RuntimeError, np.linalg.LinAlgError):
                break
            # Near the end the rise is lost in round-off, but not the fall in the error.
            rise = -np.inf if after is None else after.bound - trial.bound
            if after and (rise > ACCURACY or (rise > -NEGLIGIBLE and self._error(after) < error)):
                trial, damping = after, max(damping / 10, EXACT)
            else:
                damping = max(10 * damping, settings.MIXING_DAMPING)
        return None

    def _at(self, multipliers: Array) -> _Trial | None:
        prices, count = multipliers * self.weights, len(self.means)
        pulls = [centre @ q for centre, q in zip(self.centres, self.models, strict=True)]
        mean = multipliers[:count] @ self.means + 2 * prices @ pulls
        priced = _lagrangian(self.problem, mean, [*zip(prices, self.models, strict=True)])
        if not (found := priced.maximise(mean[None])).feasible[0]:
            return None
        x = found.points[0, : self.problem.size]
        slopes = self.weights[:, None] * (np.array([x @ q for q in self.models]) - pulls)
        values, gradients = self.offsets + np.vecdot(slopes, x - self.centres), 2 * slopes
        values[:count] -= self.problem.net_returns(x, self.means)
        gradients[:count] -= self.means
        return _Trial(multipliers, mean, priced, found, values, gradients)

    def _error(self, trial: _Trial) -> float:
        """Return the gap or the largest breach of a limit, as a multiple of what is allowed."""
        count = len(self.means)
        gap = abs(trial.values[:count].max() - trial.bound) / NEGLIGIBLE
        squares = -self.offsets[count:]
        breaches = np.sqrt(np.abs(trial.values[count:] + squares)) - np.sqrt(squares)
        return float(max(gap, breaches.max(initial=0.0) / (FEASIBILITY / 5)))

    def _step(self, trial: _Trial, damping: float) -> Array:
        """Maximise the quadratic model over nonnegative multipliers, the cases' summing to 1."""
        from scipy.optimize import nnls

        hessian, diagonal = trial.curvature()
        scale, cases = (
            np.sqrt(diagonal + EXACT * diagonal.max() + TINY),
            np.arange(len(diagonal)) < len(self.means),
        )
        model = hessian / np.outer(scale, scale) + damping * np.eye(len(scale))
        # A stiff penalty holds the sum. It is exact in the end, as the slopes are less their level.
        row = cases / scale / np.linalg.norm(cases / scale)
        root = np.linalg.cholesky(model + 100 * (1 + damping) * np.outer(row, row))
        slopes = (trial.values - trial.bound * cases) / scale
        aim = root.T @ (scale * trial.multipliers) + np.linalg.solve(root, slopes)
        multipliers = nnls(root.T, aim, maxiter=100 * len(aim))[0] / scale
        return np.asarray(multipliers * (1 / float(multipliers[cases].sum())))

    def _proved(self, trial: _Trial) -> tuple[Array, DualBound] | None:
        if (found := trial.priced.proved(trial.mean[None], trial.found)[0]) is None:
            return None
        dual = found.dual
        for name, span in self.spans.items():
            price = float((prices := trial.multipliers[span]).sum())
            point = prices / price if price and len(prices) > 1 else None
            if name == "max_variance":
                dual = replace(dual, limit=price, limit_point=point)
            else:
                dual = replace(dual, tracking=price, tracking_point=point)
        return trial.multipliers[: len(self.means)], dual
