"""A check that the convex hull of some points holds the unit ball, which trusts no hull routine.

Suppose that each ridge of some facets lies in an even number of them. They then form a closed
surface, and a ray from any point off it crosses it a number of times whose parity changes only at
the surface. If no facet enters the ball and that number is odd at the origin, it is odd throughout
the ball. From a point outside the hull some ray meets no facet, so no point of the ball is outside.
"""

import numpy as np

from rrcone.base.arrays import Array, Indices
from rrcone.certificate.roundoff import rounding

# Vertices further out than this could lose the means that they stand for to round-off.
FARTHEST = 1e3


def require_cover(vertices: Array, facets: Indices) -> None:
    """Raise `ValueError` unless these ``(f, d)`` rows of indices prove it for ``(m, d)`` points."""
    count, size = vertices.shape
    if facets.ndim != 2 or facets.shape[1] != size or not facets.size or facets.dtype.kind != "i":
        raise ValueError("its polytope has no facets of the right dimension")
    if facets.min() < 0 or facets.max() >= count or np.abs(vertices).max() > FARTHEST:
        raise ValueError("its polytope has a vertex that is out of range")
    ordered = np.sort(facets, axis=1).astype(np.min_scalar_type(count))
    ridges = np.vstack([np.delete(ordered, j, axis=1) for j in range(size)])
    ridges = ridges[np.lexsort(ridges.T)] if size > 1 else ridges
    if len(ridges) % 2 or (ridges[::2] != ridges[1::2]).any():
        raise ValueError("the facets of its polytope leave a hole")
    corners = vertices[facets]
    if not (distances(corners) >= 1).all():
        raise ValueError("a facet of its polytope cuts the ball")
    if _crossings(corners) % 2 == 0:
        raise ValueError("the facets of its polytope do not surround the centre")


def distances(corners: Array) -> Array:
    """Bound each simplex's distance from the origin from below, however inexact its normal."""
    size = corners.shape[1]
    normals = np.linalg.solve(corners, np.ones((len(corners), size, 1)))[..., 0]
    normals /= np.sqrt(np.vecdot(normals, normals))[:, None]
    return np.asarray(
        np.vecdot(corners, normals[:, None]).min(axis=1) - rounding(size, size * FARTHEST)
    )


def _crossings(corners: Array) -> int:
    """Count the simplices that the first axis passes through, on its positive side."""
    size, others = corners.shape[1], corners[..., 1:]
    near = corners[((others.min(axis=1) <= 0) & (others.max(axis=1) >= 0)).all(axis=1)]
    if not len(near):
        return 0
    shares = np.linalg.inv(near)[:, 0]
    error = rounding(size**3, np.linalg.cond(near) * np.abs(shares).sum(axis=1))
    if not (np.abs(shares.min(axis=1)) > error).all():
        raise ValueError("the first axis grazes a facet of its polytope")
    return int((shares.min(axis=1) > 0).sum())
