"""Where the rows of a factor may lie: on unit spheres, within them, or anywhere."""

from functools import cache

import numpy as np

from ..linalg.arrays import Array, row_norms


class FreeRows:
    """Rows of any length, as in the factor of a covariance matrix."""

    def normals(self, point: Array) -> Array:
        """Return the unit direction in which each row may not move, or else zeros."""
        return np.zeros_like(point)

    def multipliers(self, point: Array, gradient: Array) -> Array:
        """Return the part of each row of a gradient along its normal, as a column."""
        return np.zeros((len(point), 1))

    def nearest(self, array: Array) -> Array:
        """Move each row, in place, to the nearest that is allowed."""
        return array

    def bases(self, point: Array) -> Array:
        """Return orthonormal directions for each row: shape ``(n, count, rank)``."""
        n, rank = point.shape
        return np.broadcast_to(_identity(rank), (n, rank, rank))


class ShortRows(FreeRows):
    """Rows of length at most 1, as in the loadings of a factor model."""

    def nearest(self, array: Array) -> Array:
        array /= np.maximum(row_norms(array), 1.0)
        return array


class UnitRows(FreeRows):
    """Rows of length 1, as in the factor of a correlation matrix."""

    def normals(self, point: Array) -> Array:
        return point

    def multipliers(self, point: Array, gradient: Array) -> Array:
        return np.asarray((point * gradient).dot(_ones(point.shape[1])))

    def nearest(self, array: Array) -> Array:
        array /= np.sqrt((array * array).dot(_ones(array.shape[1])))
        return array

    def bases(self, point: Array) -> Array:
        # Householder's reflection of a row onto the first axis has them as its rest.
        mirrors = point.copy()
        mirrors[:, 0] += np.copysign(1.0, point[:, 0])
        shares = mirrors[:, 1:, None] / np.abs(mirrors[:, :1, None])
        return np.asarray(_identity(point.shape[1])[1:] - shares * mirrors[:, None])


@cache
def _identity(size: int) -> Array:
    return np.eye(size)


@cache
def _ones(count: int) -> Array:
    """Return a column of ones: a product with it is the quickest sum along rows."""
    return np.ones((count, 1))


FREE_ROWS, SHORT_ROWS, UNIT_ROWS = FreeRows(), ShortRows(), UnitRows()
Geometry = FreeRows
