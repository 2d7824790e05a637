"""A preconditioner for a cost in which some entries weigh far more than the rest.

A row's own block treats such an entry as holding each of its two rows alone, when in
truth they may turn together. Woodbury's formula takes in each of them exactly, so that
the number of iterations no longer grows with their weight.
"""

import numpy as np

from ..linalg.arrays import Array, Operator, diagonal_of
from ..linalg.blocks import cholesky
from ..linalg.packed import routine
from .base import OVERHEAD


def with_stiff_entries(
    point: Array, roots: Array, ends: Array, weights: Array
) -> Operator:
    """Invert some blocks plus the curvature of some entries.

    Args:
        point: The factor.
        roots: A batch ``M``, with ``M_i' M_i`` the inverse of the block of row ``i``.
        ends: The row and the column of each entry, from one triangle.
        weights: Their weights.
    """
    import scipy.sparse

    (n, rank), count = point.shape, len(weights)
    # An entry changes with each of its rows along the other one.
    slopes = np.ascontiguousarray(roots.transpose(2, 0, 1))
    values = np.empty((count, 2, rank))
    for side in (0, 1):
        values[:, side] = (slopes[ends[:, side]] @ point[ends[:, 1 - side], :, None])[
            ..., 0
        ]
    columns = ends[:, :, None] * rank + np.arange(rank)
    arrays = values.ravel(), columns.ravel(), 2 * rank * np.arange(count + 1)
    jacobian = scipy.sparse.csr_array(arrays, shape=(count, n * rank))
    transposed = jacobian.T
    capacitance = (jacobian @ transposed).toarray()
    diagonal_of(capacitance)[:] += 1 / weights
    root = cholesky(capacitance, 1e-15)
    solve = routine("trsv", root)

    def precondition(vector: Array) -> Array:
        halfway = np.einsum("abn,bn->na", roots, vector.T).ravel()
        halfway -= transposed @ solve(root, solve(root, jacobian @ halfway, trans=1))
        stepped: Array = np.einsum(
            "abn,an->bn", roots, halfway.reshape(n, rank).T.copy()
        ).T
        return stepped

    return precondition


def stiff_operations(count: int, rank: int) -> float:
    """Return what `with_stiff_entries` takes to build."""
    return 6 * OVERHEAD + count * (count**2 * 2 / 3 + 150 * count + 100 * rank**2)
