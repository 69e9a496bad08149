"""Tightening the separable bound for given weights, by spatial branching on the rival's weights.

The relaxation meets the coupling limits only on average over a distribution of rivals. That costs
little unless a few assets each make a large, rare jump. Cutting their intervals removes the jumps.
"""

from typing import NamedTuple

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.tolerances import TINY
from rrcone.certificate.branches import BranchProof, halves
from rrcone.certificate.check import relative_gap
from rrcone.certificate.separable import SeparableProof
from rrcone.methods.bounds.separable.relaxation import Relaxation
from rrcone.methods.bounds.separable.upper import Upper
from rrcone.methods.engine import settings
from rrcone.methods.engine.decoupling import Decoupling
from rrcone.methods.engine.game import Game
from rrcone.methods.engine.loop import CuttingPlanes
from rrcone.problem.decoupled import Decoupled

# One cut often gains nothing, because another asset jumps instead.
_WINDOW = 4


def branch(loop: CuttingPlanes[Game], given: Decoupling, root: Upper) -> None:
    """Bound the search's weights, if few assets cause the gap, for as long as that pays."""
    bracket, x = loop.bracket, loop.x
    goal = max(bracket.tolerance, settings.BRANCHED)
    if bracket.done or bracket.gap < 1.5 * goal or not jumpiest(root)[2] <= settings.JUMPERS:
        return
    tree = Tree(loop.game, given, x)
    rooms = [relative_gap(loop.value, tree.bound)]
    while len(rooms) <= settings.BRANCHES and goal < rooms[-1] < np.inf and not bracket.done:
        if len(rooms) > _WINDOW and rooms[-1] > settings.STALLED * rooms[-1 - _WINDOW]:
            break
        tree.branch()
        rooms.append(relative_gap(loop.value, tree.bound))
        bracket.offer("branching", x, tree.proof(), tree.bound)
    loop.run.details["branches"] = len(rooms) - 1


class Leaf(NamedTuple):
    form: Decoupled
    upper: Upper
    proof: SeparableProof
    bound: float


class Tree:
    """The parts of a `BranchProof` for the weights ``x``. The worst is cut first."""

    def __init__(self, game: Game, given: Decoupling, x: Array) -> None:
        self.game, self.given, self.x = game, given, x
        self._held, self._steps = given.own.fixed_at(x), list[tuple[int, int, float]]()
        self.leaves = [self._leaf(given.rival, None)]

    @property
    def bound(self) -> float:
        return max(leaf.bound for leaf in self.leaves)

    def proof(self) -> BranchProof:
        parts, assets, cuts = map(np.array, zip(*self._steps, strict=True))
        proofs = tuple(leaf.proof for leaf in self.leaves)
        return BranchProof(parts, assets, cuts, proofs, self.given.split, self.given.envelope)

    def branch(self) -> None:
        part = int(np.argmax([leaf.bound for leaf in self.leaves]))
        parent = self.leaves[part]
        asset, cut = jumpiest(parent.upper)[:2]
        self.leaves[part], upper = (self._leaf(f, parent) for f in halves(parent.form, asset, cut))
        self.leaves.append(upper)
        self._steps.append((part, asset, cut))

    def _leaf(self, form: Decoupled, parent: Leaf | None) -> Leaf:
        game, given = self.game, self.given
        relaxation = Relaxation(form, self._held, given.spread)
        start = parent.upper.point if parent else None
        upper = Upper(game, relaxation, settings.BRANCHED / 2, start)
        # The parent's prices hold for its halves too, so a failed solve costs nothing.
        proofs = [SeparableProof(upper.prices, upper.eta), *([parent.proof] if parent else [])]
        checked = game.problem, self.x, form, given.residual, given.spread
        bounds = np.nan_to_num([proof.within(*checked) for proof in proofs], nan=np.inf)
        return Leaf(form, upper, proofs[int(bounds.argmin())], float(bounds.min()))


def jumpiest(upper: Upper) -> tuple[int, float, float]:
    """Return the asset whose gain from the uncertainty varies most, and where to cut its interval.

    The last is the number of assets that share that variation, as an inverse Herfindahl index.
    """
    options, spread, n = upper.options, upper.relaxation.spread, upper.relaxation.rival.assets
    values, chances = options.values[:, :n], options.chances[:, :n]
    mean = (chances * values).sum(axis=0)
    jumps = (values - mean) ** 2 * spread.widths[:n] ** (1 + spread.boxed)
    variation = (chances * jumps**2).sum(axis=0)
    asset = int(variation.argmax())
    far = values[np.argmax((chances * jumps**2)[:, asset]), asset]
    return (
        asset,
        float(mean[asset] + far) / 2,
        float(variation.sum() ** 2 / (variation @ variation + TINY)),
    )
