"""A separable bound on each part of the rival's mandate, which is cut along single weights."""

import math
from dataclasses import dataclass, replace

import numpy as np

from rrcone.base.arrays import Array, Indices
from rrcone.certificate.record import Guarantee
from rrcone.certificate.separable import SeparableProof, is_separable
from rrcone.certificate.separable_split import Split, checked_form, checked_spread
from rrcone.problem.decoupled import Decoupled
from rrcone.problem.problem import Problem


def halves(form: Decoupled, asset: int, cut: float) -> tuple[Decoupled, Decoupled]:
    """Return the mandate with a weight at most ``cut``, and with it at least that."""
    low, high = form.low.copy(), form.high.copy()
    low[asset] = high[asset] = min(max(cut, form.low[asset]), form.high[asset])
    return replace(form, high=high), replace(form, low=low)


@dataclass(frozen=True, eq=False)
class BranchProof(Guarantee):
    """A disjunction: every rival lies in some part, and each part has its own prices.

    Attributes
    ----------
    parts, assets, cuts
        The steps that make the parts, from the whole. Each cuts a part along a weight: the lower
        half keeps its place, and the upper half goes last.
    leaves
        A proof for each part.
    split, envelope
        As in a `SeparableProof`, for all of them.
    """

    kind = "branches"

    parts: Indices
    assets: Indices
    cuts: Array
    leaves: tuple[SeparableProof, ...]
    split: Split | None = None
    envelope: Array | None = None

    def bound(self, problem: Problem, weights: Array) -> float:
        if not is_separable(problem):
            return math.inf
        form, residual = checked_form(problem, self.split)
        spread = checked_spread(problem, form, self.envelope)
        pairs = zip(self.leaves, self._forms(form), strict=True)
        bounds = [leaf.within(problem, weights, part, residual, spread) for leaf, part in pairs]
        return float(np.max(bounds))

    def _forms(self, whole: Decoupled) -> list[Decoupled]:
        forms = [whole]
        for part, asset, cut in zip(self.parts, self.assets, self.cuts, strict=True):
            forms[part], upper = halves(forms[part], asset, cut)
            forms.append(upper)
        return forms
