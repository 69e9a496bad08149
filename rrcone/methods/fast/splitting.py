"""Douglas–Rachford splitting on the dual of ARRP."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from rrcone.arrays import Array
from rrcone.certificate.inner import Multipliers
from rrcone.certificate.triangles import Triangles
from rrcone.methods.fast.anderson import Anderson
from rrcone.methods.fast.frame import Frame, T
from rrcone.methods.fast.game import Game, dots
from rrcone.methods.fast.triangles import Cuts
from rrcone.methods.oracle import Oracle

_ROOT2 = math.sqrt(2)


@dataclass(frozen=True, eq=False)
class State:
    """All that is needed to resume the splitting."""

    frame: Frame
    step: float
    iterate: Array
    triangles: Triangles | None


class Splitting:
    """Maximises ``E[f_μ(y)] − z*(E[μ])`` over relaxed moment matrices ``Z = E[zzᵀ]``.

    One set holds the semidefinite ``Z`` whose range meets the equalities. The other holds what
    ARRP's multipliers price: ``Z[1,1] = 1``, ``trace Z[u,u] ≤ 1``, ``Z[s,s] ≥ 0`` and
    ``‖Z[s_i,u]‖ ≤ Z[s_i,1]``. With ``Z`` the projection of the iterate ``W`` onto the second set,
    ``ρ(W − Z)`` holds multipliers that lie in their cones, so every step offers a bound.

    A symmetric matrix is stored flat: its ``uu`` block, ``√2`` times its ``su`` block, then ``ss``.
    """

    def __init__(self, game: Game, frame: Frame, x: Array, precise: bool) -> None:
        self.game, self.frame, self.x = game, frame, x
        self.dtype = np.float64 if precise else np.float32
        self._slacks, self._rows = len(game.chart.slacks), frame.rows(game)
        basis, triangle = np.linalg.qr(self._rows)
        self._inverse = linalg.solve_triangular(triangle, np.eye(len(triangle)))
        self._basis = basis.astype(self.dtype)
        self._factor = game.factor / (T["ball"] * frame.unit)
        cross = self._inverse.T @ game.exposure / (2 * T["ball"] * frame.unit)
        utility = self._inverse.T @ game.form @ self._inverse / frame.unit
        self._gains = cross.astype(self.dtype), utility.astype(self.dtype)
        k, m = game.ball, len(basis)
        self.iterate: Array = np.zeros(k * k + m * k + m * m, self.dtype)
        self.cuts = Cuts(game, frame.scales)
        self._anderson = Anderson(self.iterate, T["mem"])
        self._set_step(T["rho"])
        self.residual = math.inf

    @property
    def state(self) -> State:
        return State(self.frame, self._step, self.iterate, self.cuts.triangles(1.0))

    def resume(self, state: State) -> None:
        self.iterate = state.iterate.astype(self.dtype)
        self._set_step(state.step)
        if state.triangles is not None:
            self.cuts.replace(state.triangles.corners, state.triangles.weights)

    def start(self, shares: Array, points: Array, rivals: Array) -> None:
        """Start from a prior's moments, and the multipliers that its distances suggest."""
        game, ball, unit = self.game, T["ball"], self.frame.unit
        roots = np.sqrt(shares)
        rest = self._rows @ game.chart.coordinates(rivals).T * roots
        self.iterate = self._flat(ball * points.T * roots, rest)
        uu, su, ss = self._blocks(self.iterate)
        eta = float(shares @ np.linalg.norm((rivals - self.x) @ game.factor, axis=1)) / 2
        uu.flat[:: game.ball + 1] += eta / (unit * ball**2 * self._step)
        su[0] += self.x @ self._factor / (_ROOT2 * self._step)
        own = game.utility(self.x) + shares @ game.regrets(rivals, self.x)
        ss[0, 0] += (own - eta) / (unit * self._step)

    def advance(self) -> None:
        """Take one step."""
        w = self.iterate
        z = self._project(w)
        self._excess, self._moments = w - z, z
        residual = self._semidefinite(z - self._excess)
        residual -= z
        self.residual = float(np.linalg.norm(residual))
        self.iterate = self._anderson.advance(w, T["relax"] * residual)

    def multipliers(self) -> tuple[Multipliers, Triangles | None]:
        """Return the last step's multipliers, in the units of the problem."""
        m, weight = self._slacks, self._step * self.frame.unit
        uu, su, ss = self._blocks(self._excess.astype(float))
        self.cuts.add_to(ss)
        scales = self.frame.scales[:m]
        xi = np.maximum(-weight * ss[:m, :m], 0.0) * np.outer(scales, scales)
        xi[0] = xi[:, 0] = 0.0
        lorentz = np.column_stack([ss[:m, 0], su[:m] * (T["ball"] / _ROOT2)])
        lorentz *= -weight * scales[:, None]
        lorentz[0] = 0.0
        lorentz[:, 0] = np.maximum(lorentz[:, 0], np.linalg.norm(lorentz[:, 1:], axis=1))
        eta = weight * T["ball"] ** 2 * float(np.trace(uu)) / len(uu)
        box = np.zeros(self.game.region.size)
        return Multipliers(eta, xi, lorentz, box), self.cuts.triangles(weight)

    def suggestions(self, rng: np.random.Generator, count: int) -> Array:
        """Return points ``u`` to search from: those that go with each slack, and Gaussian ones."""
        _, su, ss = self._blocks(self._moments)
        likely = np.argsort(-ss[1 : self._slacks, 0], kind="stable")[: count // 2] + 1
        noise = rng.standard_normal((count - len(likely), self._root.shape[1]))
        return np.vstack([su[likely] - np.outer(ss[likely, 0], su[0]) / 2, noise @ self._root.T])

    def tighten(self) -> bool:
        """Add the most violated triangle inequalities, and tell whether there were any."""
        changed = self.cuts.separate(self._blocks(self._moments)[2])
        if changed:
            self._anderson.restart()
        return changed

    def rebalance(self) -> None:
        """Move ``ρ`` toward the ratio of the multipliers' size to the moments'."""
        if not T["adapt"]:
            return
        ratio = T["adapt"] * float(np.linalg.norm(self._excess) / np.linalg.norm(self._moments))
        if not 1 / 1.5 < ratio < 1.5:
            ratio = min(max(ratio, 0.2), 5.0)
            self.iterate = self._moments + self._excess / ratio
            self.cuts.weights /= ratio
            self._set_step(self._step * ratio)

    def _set_step(self, step: float) -> None:
        game, self._step = self.game, step
        self._anderson.restart()
        if game.problem.held is None:
            gram = game.gram / (4 * step * T["ball"] ** 2 * self.frame.unit)
            self._oracle = Oracle(game.region, game.risk + gram, game.region.lift(self.x))

    def _project(self, w: Array) -> Array:
        """Project onto the second set; the entries ``E[u]`` take the proximal step of ``z*``."""
        game, m, ball = self.game, self._slacks, T["ball"]
        z = w.copy()
        uu, su, ss = self._blocks(z)
        uu.flat[:: game.ball + 1] -= max(0.0, (np.trace(uu) - ball**2) / game.ball)
        heights, lengths = ss[1:m, 0], np.sqrt(dots(su[1:m], su[1:m]) / 2)
        heights = np.maximum(np.maximum(heights, (heights + ball * lengths) / (1 + ball**2)), 0)
        su[1:m] *= np.minimum(1, ball * heights / np.maximum(lengths, 1e-20))[:, None]
        self.cuts.enforce(ss)
        np.maximum(ss[:m, :m], 0, out=ss[:m, :m])
        ss[0, 0], ss[0, 1:m], ss[1:m, 0] = 1.0, heights, heights
        if game.problem.held is None:
            linear = game.reward + game.region.pad(game.factor @ su[0] / (_ROOT2 * ball))
            self.x = game.region.weights(self._oracle.solve(linear).point)
        su[0] -= self.x @ self._factor / (_ROOT2 * self._step)
        return z

    def _semidefinite(self, w: Array) -> Array:
        """Step along the objective, and project onto the first set."""
        k, basis = self.game.ball, self._basis
        uu, su, ss = self._blocks(w)
        matrix = np.zeros((k + basis.shape[1],) * 2, self.dtype, order="F")
        matrix[:k, :k] = uu
        matrix[k:, :k] = basis.T @ su / _ROOT2 + self._gains[0] / self._step
        matrix[k:, k:] = basis.T @ ss @ basis + self._gains[1] / self._step
        values, vectors = linalg.eigh(matrix, driver="evd", overwrite_a=True, check_finite=False)
        first = np.searchsorted(values, 0.0)
        root = vectors[:, first:] * np.sqrt(values[first:])
        self._root = root[:k]
        return self._flat(root[:k], basis @ root[k:])

    def _flat(self, u: Array, s: Array) -> Array:
        """Return the matrix whose root is ``u`` stacked on ``s``."""
        flat = np.empty_like(self.iterate)
        uu, su, ss = self._blocks(flat)
        np.matmul(u, u.T, out=uu)
        np.matmul(s, _ROOT2 * u.T, out=su)
        np.matmul(s, s.T, out=ss)
        return flat

    def _blocks(self, flat: Array) -> tuple[Array, Array, Array]:
        k, m = self.game.ball, len(self._basis)
        a, b = k * k, k * (k + m)
        return flat[:a].reshape(k, k), flat[a:b].reshape(m, k), flat[b:].reshape(m, m)
