"""A covariance is an array or a `FactorCovariance`. Nothing here inverts one.

Both have ``Q @ x``, ``rows @ Q``, ``Q.diagonal()`` and multiples. The rest of their interface is
here, so that no other module asks which form it has. A stack, with a covariance for each scenario,
is likewise an array or a `FactorStack`.
"""

from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from rrcone.base import inputs
from rrcone.base.arrays import Array, Indices
from rrcone.base.inputs import Assets, Values
from rrcone.base.matrices import common_scale, positive_part, root_of
from rrcone.base.symmetric import labelled, semidefinite, symmetric
from rrcone.base.tolerances import FLAT
from rrcone.errors import InputError
from rrcone.problem.factor_covariance import FactorCovariance
from rrcone.problem.factor_stack import FactorStack, ScenarioCovariance, are_alike

# An array or a `FactorCovariance`, or a stack; and an array or a SciPy sparse array.
Covariance: TypeAlias = Any
Matrix: TypeAlias = Any


def checked(value: Values, name: str, assets: Assets, size: int) -> Covariance:
    """Return a caller's covariance in the order of the assets."""
    if not isinstance(value, FactorCovariance):
        return semidefinite(value, name, assets, size)
    if len(value) == size and value.assets == assets:
        return value  # with its loadings, which need not be found again
    places: Values = np.arange(len(value))
    if value.assets is not None:
        places = inputs.by_asset(dict(zip(value.assets, places, strict=True)), name, assets)
    if len(places) != size:
        raise InputError(f"{name} has {len(places)} assets. Give it a row for each of the {size}.")
    return value._taken(places.astype(int), assets)


def is_factored(covariance: Covariance) -> bool:
    return isinstance(covariance, FactorCovariance | FactorStack)


def stacked(covariances: Sequence[Covariance]) -> Covariance:
    """Return a stack, which is in factor form if they all are."""
    factored = len(covariances) > 0 and all(map(is_factored, covariances))
    return FactorStack(covariances) if factored else np.array(covariances)


def agree(one: Covariance, other: Covariance, tolerance: float = FLAT) -> bool:
    """Tell whether two covariances or stacks have one form, and differ by round-off at most."""
    if np.shape(one) != np.shape(other) or is_factored(one) != is_factored(other):
        return False
    if not is_factored(one):
        return np.allclose(one, other, tolerance, 0)
    pairs = zip(one, other, strict=True) if one.ndim == 3 else [(one, other)]
    return all(a is b or are_alike(a, b, tolerance) for a, b in pairs)


def dense(matrix: Covariance | Matrix) -> Array:
    """Multiply out a covariance, or fill in a sparse matrix."""
    return np.asarray(matrix.toarray() if sparse.issparse(matrix) else matrix)


def root(covariance: Covariance) -> Matrix:
    """Return ``U`` with ``UᵀU = Q``. That of a factor form is sparse: ``Bᵀ`` above ``diag √d``."""
    if not is_factored(covariance):
        return root_of(covariance)
    specific = covariance.specific_variances
    own = sparse.diags_array(np.sqrt(specific), format="csr")[np.flatnonzero(specific)]
    return sparse.vstack([sparse.csr_array(covariance.loadings.T), own], format="csr")


def restricted(covariance: Covariance, kept: Indices) -> Covariance:
    """Return the covariance of some assets."""
    return covariance._taken(kept) if is_factored(covariance) else covariance[np.ix_(kept, kept)]


def total(terms: Iterable[tuple[float, Covariance]]) -> Covariance:
    """Return a sum, with nonnegative weights, of covariances that have one form."""
    share, first = next(rest := iter(terms))
    if not is_factored(first):
        return sum((weight * matrix for weight, matrix in rest), share * first)
    others = list(rest)
    if all(model is first for _, model in others):
        return (share + sum(weight for weight, _ in others)) * first
    return ScenarioCovariance.mixture([(share, first), *others])


def mixed(weights: Array, stack: Covariance) -> Covariance:
    """Return the `total` of a stack."""
    if is_factored(stack):
        return total(zip(weights, stack, strict=True))
    return np.tensordot(weights, stack, axes=1)


def diagonal(variances: Array) -> FactorCovariance:
    return FactorCovariance(np.zeros((len(variances), 1)), variances)


def plus_diagonal(covariance: Covariance, variances: Array) -> Covariance:
    if is_factored(covariance):
        return FactorCovariance(covariance.loadings, covariance.specific_variances + variances)
    return covariance + np.diag(variances)


def repair_covariance(covariance: Values) -> Values:
    """Return the nearest positive semidefinite matrix in the Frobenius norm.

    Negative eigenvalues become zero, so variances can rise. A DataFrame keeps its labels. A row
    whose variance is above 100 is scaled down to that for the repair, lest it drown the others.

    Examples
    --------
    >>> repair_covariance([[1.0, 2.0], [2.0, 1.0]]).round(6)
    array([[1.5, 1.5],
           [1.5, 1.5]])
    """
    if isinstance(covariance, FactorCovariance):
        return covariance
    assets = inputs.labels_in(covariance, "covariance")
    matrix = symmetric(covariance, "covariance", assets, None)
    return labelled(positive_part(matrix, common_scale(matrix)), assets)
