"""Douglas–Rachford splitting on the dual of ARRP."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.tolerances import EXACT
from rrcone.certificate.slabs import SlabProof
from rrcone.certificate.triangles import Triangles
from rrcone.methods.bounds.arrp.game import DenseGame
from rrcone.methods.bounds.splitting.anderson import Anderson
from rrcone.methods.bounds.splitting.guess import lorentz_guess
from rrcone.methods.bounds.splitting.moments import ROOT2, Moments
from rrcone.methods.bounds.splitting.prover import Prover
from rrcone.methods.bounds.splitting.scaling import Scaling
from rrcone.methods.bounds.splitting.slicing import Slicing
from rrcone.methods.engine.bracket import Bracket
from rrcone.methods.engine.cases import Cases
from rrcone.problem.quadratic import Domain
from rrcone.solvers.qp import WarmQP

# The range of ρ. On a degenerate problem one side drifts for ever, and would drag ρ along.
_STEPS = (0.3, 4.0)
# Under a limit on risk, caps took about half the steps with a lower floor.
_LIMITED_STEPS = (0.1, 4.0)
# Steps may be up to twice as long as the plain one, and longer ones converge a little faster.
_RELAXATION = 1.7
# Anderson's memory. More costs time in each step, and saves few steps.
_MEMORY = 8
# The largest ratio of utility to regret at which single precision still converges.
_SINGLE = 300.0


@dataclass(frozen=True, eq=False)
class State:
    """All that is needed to resume the splitting."""

    slicing: Slicing
    frames: tuple[Scaling, ...]
    step: float
    iterate: Array
    triangles: tuple[Triangles | None, ...]


class Splitting:
    """Maximises ``E[f_μ(y)] − z*(E[μ])`` over relaxed moment matrices, one for each slab.

    One set holds the semidefinite ``Z`` whose range meets the equalities. The other holds what
    ARRP's multipliers price. With ``Z`` the projection of the iterate ``W`` onto the second set,
    ``ρ(W − Z)`` holds multipliers that lie in their cones, so every step offers a bound. The slabs
    meet only in their probabilities, which sum to 1, and in ``E[u]``, which sets the weights.
    """

    def __init__(
        self,
        game: DenseGame,
        x: Array,
        slicing: Slicing,
        layout: list[tuple[Domain, Scaling]],
        step: float,
        precise: bool,
    ) -> None:
        self.game, self.x, self.slicing, self.precise = game, x, slicing, precise
        # Weights under a limit on risk have no quadratic program, so they are the exchange's.
        self.moves = game.problem.held is None and game.own.linear
        self._unit, self._ball = layout[0][1].unit, layout[0][1].ball
        size = (np.abs(game.rival.reward).max() + np.abs(game.rival.risk).max()) / self._unit
        dtype = np.float64 if precise or size > _SINGLE else np.float32
        self._slabs = [Moments(Prover(game, domain), frame, dtype) for domain, frame in layout]
        ends = np.cumsum([0, *(slab.size for slab in self._slabs)])
        self._spans = [slice(*pair) for pair in pairwise(ends)]
        self.iterate: Array = np.zeros(ends[-1], dtype)
        self._anderson = Anderson(self.iterate, _MEMORY)
        self._mark: tuple[Array, Array] | None = None
        self._set_step(step)

    def _set_step(self, step: float) -> None:
        game, own, self._step = self.game, self.game.own, step
        if self.moves:
            gram = len(self._slabs) * game.axes.gram / (4 * self._step * self._ball**2 * self._unit)
            self._tracker = WarmQP(own.region, own.risk + gram, own.region.lift(self.x))

    @classmethod
    def start(
        cls,
        game: DenseGame,
        x: Array,
        atoms: Cases,
        slicing: Slicing,
        precise: bool,
    ) -> Self:
        """Start from a prior's moments, and the multipliers that its distances suggest."""
        shares, points, rivals = atoms.shares, atoms.points, atoms.rivals
        layout = [(d, Scaling.around(game, d, x, atoms)) for d in slicing.domains(game.domain)]
        self = cls(game, x, slicing, layout, 1.0, precise)
        lorentz = np.zeros((1, game.axes.size + 1))
        lorentz = lorentz_guess(game, shares @ points) if game.rival.linear else lorentz
        lifted = game.rival.positions(rivals)
        homes = np.searchsorted(slicing.levels, lifted @ slicing.normal)
        distances = game.distances(atoms, x)
        own = game.own.score(x) + shares @ game.regrets(atoms, x)
        weight = self._unit * self._step
        for home, (slab, flat) in enumerate(self._parts(self.iterate)):
            local = np.where(homes == home, shares, 0.0)
            slab.fill(flat, local, points, lifted)
            _, su, ss = slab.blocks(flat)
            eta = float(local @ distances / (local.sum() or 1.0)) / 2
            slab.charge(flat, eta, lorentz, weight)
            su[0] += self._shift()
            ss[0, 0] += (own - eta) / weight
        return self

    @classmethod
    def resume(cls, game: DenseGame, x: Array, state: State, precise: bool) -> Self:
        """Start from where the splitting of a similar game stopped."""
        layout = list(zip(state.slicing.domains(game.domain), state.frames, strict=True))
        self = cls(game, x, state.slicing, layout, state.step, precise)
        self.iterate[:] = state.iterate
        for slab, triangles in zip(self._slabs, state.triangles, strict=True):
            if triangles is not None:
                slab.cuts.replace(triangles.corners, triangles.weights)
        # A small ρ leans on the multipliers, and they are what the proof needs first.
        self._rescale(_STEPS[0] / state.step)
        return self

    @property
    def state(self) -> State:
        frames = tuple(slab.frame for slab in self._slabs)
        triangles = tuple(slab.cuts.triangles(1.0) for slab in self._slabs)
        return State(self.slicing, frames, self._step, self.iterate, triangles)

    @property
    def residual(self) -> float:
        """How far the last step was from a fixed point, in units of regret."""
        return _RELAXATION * self._unit * float(np.linalg.norm(self._residual))

    def advance(self) -> None:
        """Take one step. Raise `LinAlgError` if the arithmetic has broken down."""
        if not np.isfinite(self.iterate).all():
            raise np.linalg.LinAlgError("The iterate is not finite.")
        self._moments = z = self._project(self.iterate)
        self._excess = self.iterate - z
        residual = z - self._excess
        for slab, flat in self._parts(residual):
            slab.ascend(flat, self._step)
        residual -= z
        self._residual = residual
        self.iterate = self._anderson.advance(self.iterate, _RELAXATION * residual)

    def prove(self, bracket: Bracket) -> float:
        """Offer a bound on the regret of the last step's weights, and return it."""
        weight = self._step * self._unit
        triangles = tuple(slab.cuts.triangles(weight) for slab in self._slabs)
        rough = (slab.multipliers(excess, weight) for slab, excess in self._parts(self._excess))
        mended = [
            slab.prover.mend(self.x, multipliers, cuts)
            for slab, multipliers, cuts in zip(self._slabs, rough, triangles, strict=True)
        ]
        proof = SlabProof(
            self.slicing.normal,
            self.slicing.levels,
            tuple(replace(found, tangents=self.slicing.tangents) for _, found in mended),
            triangles,
        )
        upper = max(upper for upper, _ in mended)
        self._slabs[-1].prover.offer(bracket, "splitting", self.x, proof, upper)
        return upper

    def suggestions(self, rng: np.random.Generator, count: int) -> Array:
        """Return about ``count`` points ``u`` to search from."""
        each = -(-count // len(self._slabs))
        return np.vstack([slab.suggestions(z, rng, each) for slab, z in self._parts(self._moments)])

    def follow(self, x: Array) -> None:
        """Go on with other weights, unless the splitting chooses its own."""
        if not self.moves and x is not self.x:
            before, self.x = self._shift(), x
            for slab, flat in self._parts(self.iterate):
                slab.blocks(flat)[1][0] += self._shift() - before
            self._anderson.restart()

    def tighten(self) -> None:
        """Add the most violated triangle inequalities."""
        added = [slab.cuts.separate(slab.blocks(z)[2]) for slab, z in self._parts(self._moments)]
        if any(added):
            self._anderson.restart()

    def rebalance(self) -> None:
        """Move ``ρ`` toward the ratio of how far the multipliers and the moments have moved."""
        mark, self._mark = self._mark, (self._moments, self._step * self._excess)
        if mark is None:
            return
        moments, prices = (np.linalg.norm(a - b) for a, b in zip(self._mark, mark, strict=True))
        wanted = np.sqrt(self._step * (prices + EXACT) / (2 * (moments + EXACT)))
        wanted = np.clip(wanted, *(_STEPS if self.game.linear else _LIMITED_STEPS))
        ratio = float(np.clip(wanted / self._step, 1 / 3, 3))
        if not 1 / 1.2 < ratio < 1.2:
            self._rescale(ratio)

    def _rescale(self, ratio: float) -> None:
        """Multiply ``ρ``, and keep the moments and the multipliers as they are."""
        z = self._project(self.iterate)
        self.iterate = z + (self.iterate - z) / ratio
        for slab in self._slabs:
            slab.cuts.weights = slab.cuts.weights / ratio
        self._set_step(self._step * ratio)
        self._anderson.restart()

    def _shift(self) -> Array:
        return self.game.own.exposures(self.x) / (self._ball * self._unit * ROOT2 * self._step)

    def _parts(self, flat: Array) -> list[tuple[Moments, Array]]:
        return [(slab, flat[span]) for slab, span in zip(self._slabs, self._spans, strict=True)]

    def _project(self, w: Array) -> Array:
        """Project onto the second set; the entries ``E[u]`` take the proximal step of ``z*``."""
        game, z = self.game, w.copy()
        blocks = [slab.blocks(flat) for slab, flat in self._parts(z)]
        if self.moves:
            middle = sum(su[0] for _, su, _ in blocks) / (ROOT2 * self._ball)
            linear = game.own.reward + game.own.region.pad(game.axes.factor @ middle)
            self.x = game.own.region.weights(self._tracker.point(linear))
        shift = self._shift()
        masses, drops = _masses(
            np.array([ss[0, 0] for _, _, ss in blocks], float),
            np.array([uu.trace() for uu, _, _ in blocks], float),
            game.axes.size,
            self._ball,
        )
        for slab, (uu, su, ss), mass, drop in zip(self._slabs, blocks, masses, drops, strict=True):
            slab.confine(su, ss)
            uu.reshape(-1)[:: game.axes.size + 1] -= drop
            su[0] -= shift
            ss[0, 0] = mass
        return z


def _masses(given: Array, traces: Array, k: int, ball: float) -> tuple[Array, Array]:
    """Project onto ``Σp = 1`` and ``trace Z[u,u] = ball²·p``, as the worst ``u`` has length 1.

    Return each slab's ``p``, and what comes off the diagonal of its ``Z[u,u]``.
    """
    masses = (k * given + ball**2 * traces) / (k + ball**4)
    masses += (1 - masses.sum()) / len(masses)
    return masses, (traces - ball**2 * masses) / k
