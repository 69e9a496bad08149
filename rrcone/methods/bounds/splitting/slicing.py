"""Where to slice the rivals, so that each slab can have its own ``η``.

ARRP bounds the distance ``d = ‖Mᵀ(y − x)‖`` by ``η + d²/4η``, which is exact only at ``d = 2η``.
The worst rivals all have one regret, so those with less utility lie further away. Slicing across
the gradient of the utility therefore groups them by distance.

For a Sharpe ratio ARRP loses more by mixing cash with rivals of more than unit risk. Slicing across
the scale ``t`` keeps them apart.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.tolerances import EXACT
from rrcone.certificate.slabs import slabs_of
from rrcone.methods.bounds.arrp.game import DenseGame
from rrcone.methods.engine.cases import Cases
from rrcone.problem.objectives.sharpe import RISKLESS
from rrcone.problem.quadratic import Domain
from rrcone.problem.regret_form import tangents_at

# No plane passes between rivals that are nearer than this share of their range.
_THINNEST = 1e-3
# The lowest slab of Sharpe rivals ends at this share of their least scale.
_BELOW = 0.7


@dataclass(frozen=True, eq=False)
class Slicing:
    """Planes ``normal @ v = level``, in rising order, and ``tangents`` to limits on risk."""

    normal: Array
    levels: Array
    tangents: tuple[Array, ...]

    @classmethod
    def of(cls, game: DenseGame, x: Array, atoms: Cases, worth: float, most: int) -> Self:
        """Cut up to ``most`` slabs, while each cut promises ``worth`` of the prior's regret."""
        shares, rivals, rival = atoms.shares, atoms.rivals, game.rival
        tangents = tangents_at(game.problem, rivals[np.argsort(-shares)])
        if game.problem.homogeneous:
            # Cash can be added to any rival, so then only the risky holdings tell the scale.
            risky = rival.space.pad((rival.covariance.diagonal() > RISKLESS).astype(float))
            normal = np.eye(len(risky))[-1] if game.flat is None else risky
            scales = rival.positions(rivals) @ normal
            scales = scales[scales > 0] if scales.max() > 0 else np.ones(1)
            levels = np.geomspace(_BELOW * scales.min(), scales.max(), most)[:-1]
            return cls(normal, levels, tangents)
        normal = rival.reward - rival.space.pad(2 * rival.risk @ x)
        normal /= np.abs(normal).max() or 1.0
        heights = rival.positions(rivals) @ normal
        distances = game.distances(atoms, x)
        least = worth * abs(float(shares @ game.regrets(atoms, x)))

        def bound(levels: Array) -> float:
            """Return the expected bound on the distance, with the best ``η`` in each slab."""
            slab = np.searchsorted(levels, heights)
            masses, squares = np.bincount(slab, shares), np.bincount(slab, shares * distances**2)
            return float(np.sqrt(masses * squares).sum())

        marks, levels = np.unique(heights), np.zeros(0)
        options = ((marks[1:] + marks[:-1]) / 2)[np.diff(marks) > _THINNEST * np.ptp(marks)]
        while len(levels) + 1 < most and len(options):
            best = min((np.union1d(levels, [level]) for level in options), key=bound)
            if bound(levels) - bound(best) <= least + EXACT:
                break
            levels = best
        slab = np.searchsorted(levels, heights)
        centres = np.bincount(slab, shares * heights) / np.bincount(slab, shares)
        return cls(normal, (centres[1:] + centres[:-1]) / 2, tangents)

    def domains(self, whole: Domain) -> list[Domain]:
        """Return the domain of each slab."""
        planes = whole.touched(self.tangents).planes[len(whole.planes) :]
        rows = np.zeros((len(planes), whole.region.size))
        rows[:, whole.free] = -planes[:, :-1]
        slabs = slabs_of(whole.region, self.normal, self.levels)
        return [whole.within(slab.cut(rows, planes[:, -1])) for slab in slabs]
