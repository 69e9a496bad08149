"""Douglas–Rachford splitting on the dual of ARRP."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from rrcone.arrays import Array
from rrcone.certificate.slabs import SlabProof, slabs_of
from rrcone.certificate.triangles import Triangles
from rrcone.methods.fast.anderson import Anderson
from rrcone.methods.fast.chart import Chart
from rrcone.methods.fast.frame import Frame, T
from rrcone.methods.fast.game import Game
from rrcone.methods.fast.guess import lorentz_guess
from rrcone.methods.fast.moments import ROOT2, Moments
from rrcone.methods.fast.prover import Proved, Prover
from rrcone.methods.fast.slicing import slicing
from rrcone.methods.oracle import Tracker


@dataclass(frozen=True, eq=False)
class State:
    """All that is needed to resume the splitting."""

    normal: Array
    levels: Array
    frames: tuple[Frame, ...]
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
        game: Game,
        x: Array,
        cut: tuple[Array, Array],
        layout: list[tuple[Chart, Frame]],
        step: float,
        precise: bool,
    ) -> None:
        self.game, self.x, self._cut = game, x, cut
        dtype = np.float64 if precise else np.float32
        self._slabs = [Moments(game, chart, frame, dtype) for chart, frame in layout]
        self._provers = [Prover(game, chart) for chart, _ in layout]
        ends = np.cumsum([0, *(slab.size for slab in self._slabs)])
        self._spans = [slice(*pair) for pair in pairwise(ends)]
        self.iterate: Array = np.zeros(ends[-1], dtype)
        self._anderson = Anderson(self.iterate, T["mem"])
        # Slicing shrinks each slab's moments but not its multipliers, and ρ is their ratio.
        self._unit, self._ball = layout[0][1].unit, layout[0][1].ball
        self._mark: tuple[Array, Array] | None = None
        self._set_step(step)

    def _set_step(self, step: float) -> None:
        game, self._step = self.game, step
        self._factor = game.factor / (self._ball * self._unit * ROOT2 * self._step)
        if game.problem.held is None:
            gram = len(self._slabs) * game.gram / (4 * self._step * self._ball ** 2 * self._unit)
            self._tracker = Tracker(game.region, game.risk + gram, game.region.lift(self.x))

    @classmethod
    def start(cls, game: Game, x: Array, atoms: tuple[Array, Array, Array], precise: bool) -> Self:
        """Start from a prior's moments, and the multipliers that its distances suggest."""
        shares, points, rivals = atoms
        normal, levels = cut = slicing(game, x, shares, rivals)
        layout = [(chart, Frame.around(game, chart, x, rivals)) for chart in _charts(game, *cut)]
        self = cls(game, x, cut, layout, T["rho"] * len(layout) ** T["rp"], precise)
        lorentz = lorentz_guess(game, shares @ points)
        homes = np.searchsorted(levels, game.region.lift(rivals) @ normal)
        distances = np.linalg.norm((rivals - x) @ game.factor, axis=1)
        own, weight = game.utility(x) + shares @ game.regrets(rivals, x), self._unit * self._step
        for home, (slab, flat) in enumerate(self._parts(self.iterate)):
            local = np.where(homes == home, shares, 0.0)
            slab.fill(flat, local, points, rivals)
            _, su, ss = slab.blocks(flat)
            eta = float(local @ distances / local.sum()) / 2 * T["eta0"]
            slab.charge(flat, eta, lorentz, weight)
            su[0] += x @ self._factor
            ss[0, 0] += (own - eta) / weight
        return self

    @classmethod
    def resume(cls, game: Game, x: Array, state: State, precise: bool) -> Self:
        """Start from where the splitting of a similar game stopped."""
        cut = state.normal, state.levels
        self = cls(game, x, cut, list(zip(_charts(game, *cut), state.frames, strict=True)), state.step, precise)
        self.iterate[:] = state.iterate
        for slab, triangles in zip(self._slabs, state.triangles, strict=True):
            if triangles is not None:
                slab.cuts.replace(triangles.corners, triangles.weights)
        return self

    @property
    def state(self) -> State:
        frames = tuple(slab.frame for slab in self._slabs)
        triangles = tuple(slab.cuts.triangles(1.0) for slab in self._slabs)
        return State(*self._cut, frames, self._step, self.iterate, triangles)

    def advance(self) -> None:
        """Take one step."""
        self._moments = z = self._project(self.iterate)
        self._excess = self.iterate - z
        if self._mark is None and T["m0"]: self._mark = z, self._step * self._excess
        residual = z - self._excess
        for slab, flat in self._parts(residual):
            slab.ascend(flat, self._step)
        residual -= z
        self.residual = float(np.linalg.norm(residual))
        self.iterate = self._anderson.advance(self.iterate, T["relax"] * residual)

    def prove(self) -> Proved:
        """Bound the regret of the last step's weights."""
        weight = self._step * self._unit
        triangles = tuple(slab.cuts.triangles(weight) for slab in self._slabs)
        rough = (slab.multipliers(excess, weight) for slab, excess in self._parts(self._excess))
        mended = [
            prover.mend(self.x, multipliers, cuts)
            for prover, multipliers, cuts in zip(self._provers, rough, triangles, strict=True)
        ]
        proof = SlabProof(*self._cut, tuple(multipliers for _, multipliers in mended), triangles)
        return Proved(self.x, max(upper for upper, _ in mended), proof)

    def suggestions(self, rng: np.random.Generator, count: int) -> Array:
        """Return about ``count`` points ``u`` to search from."""
        each = -(-count // len(self._slabs))
        return np.vstack([slab.suggestions(z, rng, each) for slab, z in self._parts(self._moments)])

    def tighten(self) -> None:
        """Add the most violated triangle inequalities."""
        added = [slab.cuts.separate(slab.blocks(z)[2]) for slab, z in self._parts(self._moments)]
        if any(added):
            self._anderson.restart()

    def rebalance(self) -> None:
        """Move ``ρ`` toward the ratio of how far the multipliers and the moments have moved."""
        mark, self._mark = self._mark, (self._moments, self._step * self._excess)
        if mark is None or not T["adapt"]:
            return
        moments, prices = (float(np.linalg.norm(a - b)) for a, b in zip(self._mark, mark, strict=True))
        ratio = (T["adapt"] * (prices + 1e-12) / (self._step * (moments + 1e-12))) ** T["ap"]
        ratio = min(max(ratio, 1 / 3, T["rmin"] * len(self._slabs) / self._step), 3.0, 1e3 / self._step)
        if not 1 / 1.2 < ratio < 1.2:
            z = self._project(self.iterate)
            self.iterate = z + (self.iterate - z) / ratio
            for slab in self._slabs:
                slab.cuts.weights = slab.cuts.weights / ratio
            self._set_step(self._step * ratio)
            self._anderson.restart()

    def _parts(self, flat: Array) -> list[tuple[Moments, Array]]:
        return [(slab, flat[span]) for slab, span in zip(self._slabs, self._spans, strict=True)]

    def _project(self, w: Array) -> Array:
        """Project onto the second set; the entries ``E[u]`` take the proximal step of ``z*``."""
        game, z = self.game, w.copy()
        blocks = [slab.blocks(flat) for slab, flat in self._parts(z)]
        if game.problem.held is None:
            middle = sum(su[0] for _, su, _ in blocks) / (ROOT2 * self._ball)
            linear = game.reward + game.region.pad(game.factor @ middle)
            self.x = game.region.weights(self._tracker.point(linear))
        shift = self.x @ self._factor
        masses, drops = _masses(
            [float(ss[0, 0]) for _, _, ss in blocks],
            [float(uu.trace()) for uu, _, _ in blocks],
            game.ball,
            self._ball,
        )
        for slab, (uu, su, ss), mass, drop in zip(self._slabs, blocks, masses, drops, strict=True):
            slab.confine(su, ss)
            uu.reshape(-1)[:: game.ball + 1] -= drop
            su[0] -= shift
            ss[0, 0] = mass
        return z


def _charts(game: Game, normal: Array, levels: Array) -> list[Chart]:
    if not len(levels):
        return [game.chart]
    return [Chart(slab) for slab in slabs_of(game.region, normal, levels)]


def _masses(given: list[float], traces: list[float], k: int, ball: float) -> tuple[list[float], list[float]]:
    """Project onto ``Σp = 1`` and ``trace Z[u,u] ≤ ball²·p``.

    Return each slab's ``p``, and what comes off the diagonal of its ``Z[u,u]``. The iteration
    contracts by ``ball⁴/k`` or better.
    """
    square, drops = ball**2, [0.0] * len(given)
    for _ in range(1 if len(given) == 1 else 8):
        pushed = [mass + square * drop for mass, drop in zip(given, drops, strict=True)]
        over = (sum(pushed) - 1) / len(pushed)
        masses = [mass - over for mass in pushed]
        drops = [max(0.0, t - square * p) / k for t, p in zip(traces, masses, strict=True)]
    return masses, drops
