"""Accurate guesses at the inverse Hessian, for weights that are far from a product.

With ``S`` the weighted residual less ``diag(multipliers)``, the Hessian takes a tangent
``V`` to the projection of ``S V + (W * (V Y' + Y V')) Y``. The quick guesses are in
`linalg.blocks`; these keep more of the Hessian, and take more work.
"""

import numpy as np

from ..linalg.arrays import Array, Operator, diagonal_of, row_dots
from ..linalg.blocks import factorise


def own_blocks(point: Array, weights: Array, slack: Array) -> Operator:
    """Invert each row's own block ``sum_j W_ij y_j y_j'``.

    Near full rank this is within a factor 2 of the Hessian, whatever the weights.
    """
    n, rank = point.shape
    rows = np.ascontiguousarray(point)
    shifts = np.abs(slack.diagonal()) + 0.1 * np.linalg.norm(slack @ rows, axis=1)
    shifts += 1e-13 * weights.sum(axis=1) + 1e-14
    blocks = np.empty((n, rank, rank))
    for i in range(n):
        blocks[i] = (rows.T * weights[i]) @ rows
        diagonal_of(blocks[i])[:] += shifts[i]
        blocks[i] = np.linalg.inv(blocks[i])
    normal = (blocks @ rows[:, :, None])[:, :, 0]
    normal /= row_dots(normal, rows)

    def precondition(vector: Array) -> Array:
        solved = (blocks @ np.ascontiguousarray(vector, float)[:, :, None])[:, :, 0]
        solved -= row_dots(solved, rows) * normal
        solved -= row_dots(solved, rows) * rows
        return np.asfortranarray(solved, vector.dtype)

    return precondition


def whole_hessian(
    point: Array, weights: Array, metric: Array | None, slack: Array
) -> Operator:
    """Factorise the whole Hessian, with ``S`` replaced by its absolute value.

    At the minimum of a convex problem ``S`` is semidefinite, and this is exact.
    """
    n, rank = point.shape
    eigenvalues, vectors = np.linalg.eigh(slack)
    absolute = (vectors * np.abs(eigenvalues)) @ vectors.T
    absolute += 0.01 * np.diag(np.linalg.norm(slack @ point, axis=1))
    # The indices are: row and column of the output, row and column of the input.
    hessian = np.einsum("ij,ja,ib->iajb", weights, point, point, order="C")
    np.einsum("iaja->aij", hessian)[...] += absolute
    blocks = np.einsum("iaib->iab", hessian)
    blocks += (weights[:, None, :] * point.T) @ point
    if metric is not None:
        weighed = metric @ point
        hessian += np.einsum("ij,ab->iajb", metric, point.T @ weighed)
        hessian += np.einsum("ib,ja->iajb", weighed, weighed)
    # Rows that are all parallel leave no curvature but this.
    np.einsum("iaia->ia", hessian)[...] += 1e-14 * weights.sum(axis=1, keepdims=True)
    sizes = np.einsum("iaa->i", blocks)[:, None, None] / rank + 1e-14
    # Project both sides, then give the normal directions a curvature of their own.
    hessian -= np.einsum("iajb,jb->iaj", hessian, point)[..., None] * point
    hessian -= (
        point[:, :, None, None] * np.einsum("ia,iajb->ijb", point, hessian)[:, None]
    )
    blocks += sizes * point[:, :, None] * point[:, None, :]
    solve = factorise(hessian.reshape(n * rank, n * rank))

    def precondition(vector: Array) -> Array:
        solved = solve(vector.ravel()).reshape(n, rank)
        solved -= row_dots(solved, point) * point
        return np.asfortranarray(solved, vector.dtype)

    return precondition
