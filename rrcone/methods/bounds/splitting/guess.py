"""A first guess at ARRP's multipliers, from the reduced costs of one classical problem."""

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.tolerances import ACCURACY
from rrcone.methods.bounds.arrp.game import DenseGame


def lorentz_guess(game: DenseGame, point: Array) -> Array:
    """Return a row ``(τ_i, u_i)`` for the constant and for each slack of the game's domain.

    A slack's reduced cost is affine in ``u`` near ``point``, and the row is half that function,
    flattened until it is nonnegative on the ball. Where the same constraints bind over the whole
    ellipsoid, these rows and ``η`` are an exact proof.
    """
    rival, region, domain = game.rival, game.rival.region, game.domain
    best = game.oracle.at(point).dual
    v, rows = region.lift(best.anchor), np.vstack([region.A, region.G])
    factor = region.pad(game.axes.factor.T).T
    gradient = rival.reward + factor @ point - region.pad(2 * rival.risk @ v[: game.problem.size])
    costs = np.maximum(domain.prices(gradient, best.multipliers), 0.0)

    # Differentiate the optimality conditions on the face that holds the best portfolio.
    noise = ACCURACY * np.abs(gradient).max()
    binding = np.abs(best.multipliers) > noise
    binding[: len(region.b)] = True
    loose = np.abs(gradient - best.multipliers @ rows) <= noise
    loose |= (region.lower < v) & (v < region.upper)
    face, count = rows[binding][:, loose], np.count_nonzero(loose)
    bend = np.pad(2 * rival.risk, (0, region.size - game.problem.size))[:, loose]
    system = np.block([[bend[loose], face.T], [face, np.zeros((len(face), len(face)))]])
    rates = np.linalg.lstsq(system, np.pad(factor[loose], ((0, len(face)), (0, 0))))[0]
    drifts = np.zeros((len(rows), game.axes.size))
    drifts[binding] = rates[count:]
    slopes = domain.prices(factor - bend @ rates[:count], drifts)

    falls = np.linalg.norm(slopes, axis=1) + slopes @ point
    kept = np.divide(costs, falls, out=np.ones_like(costs), where=falls > costs)
    slopes *= kept[:, None]
    heads = np.maximum(costs - slopes @ point, np.linalg.norm(slopes, axis=1))
    # A slack that opens over much of the ellipsoid ends up priced by products, not by its row.
    return np.pad(np.column_stack([heads, slopes]) * kept[:, None] ** 2 / 2, ((1, 0), (0, 0)))
