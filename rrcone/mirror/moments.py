"""The lowest return and the highest variance of a portfolio over each kind of set."""

import numpy as np
import picos

from rrcone.base.arrays import Array
from rrcone.mirror.solving import Expression, Model, constant
from rrcone.problem.sets import Box, Ellipsoid, FactorSet, FiniteSet, UncertaintySet


def scenarios(uncertainty: FiniteSet) -> list[tuple[Array, Array]]:
    """Return each scenario's mean and covariance."""
    count, size = uncertainty.means.shape
    covariances = np.broadcast_to(uncertainty.covariances, (count, size, size))
    return list(zip(uncertainty.means, covariances, strict=True))


def power(matrix: Array, exponent: float) -> Array:
    """Return a power of a positive semidefinite matrix."""
    values, vectors = np.linalg.eigh(matrix)
    values[values < 1e-14 * values[-1]] = 0
    return np.asarray(vectors * values**exponent @ vectors.T)


def magnitude(model: Model, x: Expression) -> Expression:
    """Return a vector that is at least ``|x|``."""
    bound = model.variable("abs", len(x))
    model.require(bound >= x, bound >= -x)
    return bound


def square(model: Model, vector: Expression, divisor: Expression = 1.0) -> Expression:
    """Return a variable that is at least ``‖vector‖² / divisor``."""
    s = model.variable("s")
    model.require((s // divisor // vector) << picos.rsoc())
    return s


def variance(model: Model, covariance: Array, x: Expression) -> Expression:
    """Return a variable that is at least ``xᵀQx``."""
    return square(model, constant(power(covariance, 0.5)) * x)


def lowest_return(model: Model, uncertainty: UncertaintySet, x: Expression) -> Expression:
    """Return a variable that is at most ``μᵀx`` for every mean in the set."""
    least = model.variable("return")
    if isinstance(uncertainty, FiniteSet):
        model.require(constant(uncertainty.means) * x >= least)
    elif isinstance(uncertainty, Ellipsoid):
        spread = constant(uncertainty.factor.T) * x
        model.require((((constant(uncertainty.center) | x) - least) // spread) << picos.soc())
    else:
        assert isinstance(uncertainty, Box | FactorSet)
        centre = constant((uncertainty.upper + uncertainty.lower) / 2)
        radius = constant((uncertainty.upper - uncertainty.lower) / 2)
        if radius.is0:
            model.require((centre | x) >= least)
        else:
            model.require((centre | x) - (radius | magnitude(model, x)) >= least)
    return least


def limit_risk(model: Model, uncertainty: UncertaintySet, x: Expression, risk: Expression) -> None:
    """Require ``√(xᵀQx) ≤ risk`` for every covariance in the set."""
    if (covariances := _listed_covariances(uncertainty)) is None:
        model.require(highest_variance(model, uncertainty, x, risk) <= risk)
        return
    for covariance in covariances:
        model.require((risk // (constant(power(covariance, 0.5)) * x)) << picos.soc())


def highest_variance(
    model: Model, uncertainty: UncertaintySet, x: Expression, divisor: Expression = 1.0
) -> Expression:
    """Return an expression that is at least ``xᵀQx / divisor`` for every covariance in the set."""
    if isinstance(uncertainty, FactorSet):
        return _factor_variance(model, uncertainty, x, divisor)
    if (covariances := _listed_covariances(uncertainty)) is None:
        assert isinstance(uncertainty, Box)
        return _box_variance(model, uncertainty, x, divisor)
    (covariance,) = covariances
    return square(model, constant(power(covariance, 0.5)) * x, divisor)


def _listed_covariances(uncertainty: UncertaintySet) -> Array | None:
    if isinstance(uncertainty, FiniteSet):
        return np.reshape(uncertainty.covariances, (-1, uncertainty.size, uncertainty.size))
    if isinstance(uncertainty, Ellipsoid | Box) and uncertainty.covariance is not None:
        return np.array([uncertainty.covariance])
    return None


def _box_variance(model: Model, box: Box, x: Expression, divisor: Expression) -> Expression:
    """``⟨A, Q_hi⟩ − ⟨B, Q_lo⟩`` with ``A, B ≥ 0`` and ``[[A − B, x], [xᵀ, divisor]] ⪰ 0``."""
    A, B = model.symmetric("A", box.size), model.symmetric("B", box.size)
    model.require(A.trilvec >= 0, B.trilvec >= 0, (((A - B) & x) // (x.T & divisor)) >> 0)
    return (A | constant(box.covariance_upper)) - (B | constant(box.covariance_lower))


def _factor_variance(
    model: Model, factors: FactorSet, x: Expression, divisor: Expression
) -> Expression:
    """``xᵀ diag(d) x + τ + Σ t_i`` with ``r² ≤ στ`` and ``w_i² ≤ (divisor − σθ_i) t_i``."""
    root = power(factors.loading_metric, 0.5)
    K = np.linalg.solve(root, np.linalg.solve(root, factors.factor_covariance).T)
    theta, E = np.linalg.eigh(K)
    w = constant(E.T @ power(K, 0.5) @ root @ factors.loadings) * x
    terms = [square(model, constant(np.diag(np.sqrt(factors.residual_variances))) * x, divisor)]
    if not (factors.loading_radii.any() and theta[-1] > 0):
        return terms[0] + square(model, w, divisor)
    sigma = model.variable("sigma")
    terms.append(square(model, constant(factors.loading_radii) | magnitude(model, x), sigma))
    terms += [square(model, w[i], divisor - sigma * float(theta[i])) for i in range(len(theta))]
    return picos.sum(terms)
