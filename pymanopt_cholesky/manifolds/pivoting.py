"""The choice of a manifold for one run of an optimizer, from where that run begins."""

import numpy as np

from ..linalg.arrays import Array
from .cholesky import CholeskyManifold
from .order import pivot_order
from .spheres import Spheres

# The least `independence` for which the Cholesky manifold is used.
_INDEPENDENT = 1e-3


def pivoted(point: Array) -> tuple[CholeskyManifold, Array] | None:
    """Return the Cholesky manifold in the best order for a factor, and its point there.

    Returns:
        ``None`` where the factor loses rank, so that the triangle of zeros could hide
        the way down. The product of spheres serves there.
    """
    n, rank = point.shape
    if rank > n:
        return None
    manifold = CholeskyManifold(n, rank, order=pivot_order(point))
    turned = manifold.from_factor(point)
    return (manifold, turned) if independence(manifold, turned) > _INDEPENDENT else None


def independence(manifold: Spheres, point: Array) -> float:
    """Return the least diagonal entry that the triangle of zeros rests on; else 1."""
    if not isinstance(manifold, CholeskyManifold):
        return 1.0
    columns = np.arange(manifold.rank - 1)
    return float(np.abs(point[manifold.order[columns], columns]).min())
