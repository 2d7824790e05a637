"""One small symmetric matrix for each row of a factor, all handled at once.

A batch has shape ``(d, d, n)``. NumPy's own batches call LAPACK once for each matrix,
which at these sizes takes several times as long as elimination along the long axis.
"""

from functools import cache

import numpy as np

from .arrays import Array, Operator, row_dots, unit_rows
from .eigensolvers import eigh

_SECULAR_STEPS = 12


@cache
def pairs(rank: int) -> tuple[Array, Array, Array]:
    """Return the rows and columns of a triangle, and each cell's position in it."""
    rows, columns = np.triu_indices(rank)
    positions = np.empty((rank, rank), np.intp)
    positions[rows, columns] = positions[columns, rows] = np.arange(len(rows))
    return rows, columns, positions


def weighted_grams(weigh: Operator, point: Array) -> Array:
    """Return ``sum_j W_ij y_j y_j'`` for each row, from one product with ``W``."""
    rows, columns, positions = pairs(point.shape[1])
    packed = weigh((point.T[rows] * point.T[columns]).T)
    grams: Array = packed.T[positions]
    return grams


def diagonals(batch: Array) -> Array:
    """Return the diagonals, as a ``(d, n)`` view that can be written to."""
    view: Array = np.einsum("aan->an", batch)
    return view


def inverse_roots(batch: Array, least: Array) -> tuple[Array, Array]:
    """Return the inverses of the Cholesky factors, by bordering.

    Returns:
        The inverses, and a mask of the matrices that had a pivot below ``least``.
        Theirs are finite but meaningless.
    """
    roots, failed = np.zeros_like(batch), np.zeros(batch.shape[2], bool)
    for k in range(len(batch)):
        known = roots[:k, :k]
        column = np.einsum("abn,bn->an", known, batch[k, :k])
        pivot = batch[k, k] - np.einsum("an,an->n", column, column)
        failed |= pivot <= least
        pivot[failed] = np.inf
        roots[k, k] = scale = pivot**-0.5
        column *= -scale
        np.einsum("an,abn->bn", column, known, out=roots[k, :k])
    return roots, failed


def sphere_minima(batch: Array, pulls: Array) -> Array:
    """Return the global minimum of ``y' B y / 2 - b' y`` on the sphere, for each row.

    This is the trust-region subproblem. Newton's method on its secular equation rises
    to the root from below (Moré and Sorensen, 1983).
    """
    values, vectors = eigh(batch.T)
    pulls = (pulls[:, None, :] @ vectors)[:, 0]
    sizes = np.abs(values).max(axis=1, keepdims=True) + 1e-300
    gaps, pulls = (values - values[:, :1]) / sizes + 1e-15, pulls / sizes
    shift = np.maximum((np.abs(pulls) - gaps).max(axis=1, keepdims=True), 0)
    for _ in range(_SECULAR_STEPS):
        rows = pulls / (gaps + shift)
        if (square := row_dots(rows, rows)).max() < 1 + 1e-6:
            break
        slope = row_dots(rows, rows / (gaps + shift))
        shift += np.maximum(np.sqrt(square) - 1, 0) * square / (slope + 1e-300)
    # With no pull along the flattest axis, that axis takes up the spare length.
    spare = np.maximum(1 - row_dots(rows[:, 1:], rows[:, 1:]), 0)
    rows[:, :1] = np.copysign(np.sqrt(spare), pulls[:, :1])
    return unit_rows((vectors @ rows[:, :, None])[:, :, 0])
