"""The part of ARRP that is left where rivals can go on for ever without risk."""

import math

import numpy as np
from scipy import linalg, sparse

from rrcone.base.arrays import Array
from rrcone.base.tolerances import EXACT, FLAT
from rrcone.cones import Cone, ConeProgram, svec_index
from rrcone.problem.quadratic import Domain


class Face:
    """Along ``flat`` columns the domain is endless and nothing curves, so the PSD part must vanish.

    Leaving out what that forces to zero keeps the program strictly feasible, and its solution
    accurate. Without such columns everything is kept. They are ``neutral`` if they leave the
    rival's score as it is, as cash does a Sharpe ratio.

    Attributes
    ----------
    slacks, pairs, forms
        The slacks that get multipliers, the pairs of those that get a ``ξ``, and the forms.
    kept
        The rows of the PSD block.
    """

    def __init__(self, domain: Domain, flat: Array | None = None, *, neutral: bool = False) -> None:
        self.domain, self.flat = domain, np.zeros((domain.order, 0)) if flat is None else flat
        flat = self.flat
        grows = np.abs(domain.slacks @ flat).max(axis=1, initial=0.0) > FLAT
        self.slacks = np.flatnonzero(~(grows & neutral))
        self.pairs = np.nonzero(np.triu(~np.outer(grows[self.slacks], grows[self.slacks]), 1))
        bends = (form @ flat if neutral else flat.T @ (form @ flat) for form in domain.forms)
        self.forms = [i for i, bend in enumerate(bends) if np.abs(bend).max(initial=0.0) <= FLAT]
        pivots = linalg.qr(flat.T, mode="r", pivoting=True)[1] if flat.size else np.arange(0)
        self.kept = np.setdiff1d(np.arange(domain.order), pivots[: flat.shape[1]])

    def vanish(
        self, program: ConeProgram, terms: dict[str, sparse.csr_array], constant: Array
    ) -> None:
        """Require a matrix, given as `svec`, to vanish on the flat columns."""
        if not self.flat.size:
            return
        order = self.domain.order
        pick = sparse.eye_array(order, format="csr")[self.kept]
        apply = sparse.kron(pick, sparse.csr_array(self.flat.T), format="csr") @ folding(order)
        rows, offset = {name: apply @ part for name, part in terms.items()}, apply @ constant
        used = np.flatnonzero(sum(abs(part).sum(axis=1) for part in rows.values()) > EXACT)
        program.add("flat", Cone.ZERO, {name: r[used] for name, r in rows.items()}, offset[used])


def folding(order: int) -> sparse.csr_array:
    """Return the map from a flattened matrix, as a row, to the `svec` of its symmetric part."""
    i, j = np.divmod(np.arange(order * order), order)
    values = np.where(i == j, 1.0, math.sqrt(0.5))
    return sparse.csr_array((values, (i * order + j, svec_index(order, i, j))))
