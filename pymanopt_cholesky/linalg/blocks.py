"""Inverses of block operators on the tangents of a matrix ``Y`` with unit rows.

Each acts on a row through the Gram matrix ``G`` of the columns of ``Y``. They are the
preconditioners of the product norms.
"""

import numpy as np
import scipy.linalg

from .arrays import (
    EPSILON,
    Array,
    Operator,
    Precision,
    diagonal_of,
    rounding_of,
    row_dots,
    times,
)


def shared_block(
    point: Array, gram: Array, row_weights: Array, misfit: float, precision: Precision
) -> Operator:
    """Invert ``w_i (G + s I)`` on the tangent space of each row, by one small product.

    For product weights, ``w_i G`` is the main part of the Hessian's diagonal block.

    Args:
        point: The factor ``Y``.
        gram: The weighted Gram matrix ``G`` of its columns.
        row_weights: The column ``w``.
        misfit: The norm of the residual, which sets ``s``.
        precision: The precision of the vectors to come.
    """
    point = point.astype(precision, copy=False)
    inverse = _shifted_inverse(gram, misfit, len(point)).astype(precision)
    normal = times(point, inverse)
    normal /= row_dots(normal, point)
    scales = None if np.all(row_weights == 1) else (1 / row_weights).astype(precision)

    def precondition(vector: Array) -> Array:
        solved = times(vector, inverse)
        solved -= row_dots(solved, point) * normal
        if scales is not None:
            solved *= scales
        return solved

    return precondition


def shifted_blocks(
    point: Array,
    gram: Array,
    row_weights: Array,
    multipliers: Array,
    misfit: float,
    precision: Precision,
) -> Operator:
    """Invert ``w_i G - multiplier_i I``, the Hessian's own block, for each row.

    Under a tight rank limit, the multipliers of a few rows all but cancel the least
    eigenvalue of ``G``, and more so the more rows there are. A shift common to all rows
    leaves each such row to cost iterations of its own. One eigensystem serves them all.
    """
    eigenvalues, basis = np.linalg.eigh(gram)
    spectrum = np.maximum(eigenvalues, 0) + 4 * EPSILON * eigenvalues.sum()
    if np.mean(multipliers > 0.99 * spectrum[0] * row_weights) > 0.01:
        # So many flat rows move together, as a cluster, and their own blocks mislead.
        return shared_block(point, gram, row_weights, misfit, precision)
    least = 1e-3 * (spectrum + misfit / np.sqrt(len(point)))
    blocks = np.abs(spectrum[:, None] - (multipliers / row_weights).T) + least[:, None]
    inverse = (1 / (blocks * row_weights.T)).T.astype(precision)
    basis = basis.astype(precision)
    turned = times(point.astype(precision, copy=False), basis)
    normal = turned * inverse
    normal /= row_dots(normal, turned)

    def precondition(vector: Array) -> Array:
        solved = times(vector, basis)
        solved *= inverse
        solved -= row_dots(solved, turned) * normal
        return times(solved, basis.T)

    return precondition


def metric_block(
    point: Array, gram: Array, inverse_metric: Array, misfit: float
) -> Operator:
    """Invert ``V -> Omega V G`` on the tangent space, by one ``(n, n)`` Cholesky."""
    inverse_gram = _shifted_inverse(gram, misfit, len(point))
    scaled = times(point, inverse_gram)
    coupling = factorise(inverse_metric * (scaled @ point.T))

    def precondition(vector: Array) -> Array:
        free = times(inverse_metric, times(vector, inverse_gram))
        constraint_multipliers = coupling(row_dots(free, point))
        free -= times(inverse_metric, constraint_multipliers * scaled)
        free -= row_dots(free, point) * point
        return free.astype(vector.dtype, copy=False)

    return precondition


def _shifted_inverse(gram: Array, misfit: float, n: int) -> Array:
    shifted = gram.astype(np.float64)
    rounding = 4 * rounding_of(gram) * np.trace(shifted)
    diagonal_of(shifted)[:] += 0.1 * misfit / np.sqrt(n) + rounding
    return np.linalg.inv(shifted)


def factorise(matrix: Array, least: float = 1e-13) -> Operator:
    """Return a solver for a semidefinite matrix, with the least damping that works."""
    diagonal = diagonal_of(matrix)
    sizes = np.abs(diagonal) + 1e-3 * (
        np.median(np.abs(diagonal)) + 1e-12 * np.abs(diagonal).max(initial=0)
    )
    for damping in least * 10.0 ** np.arange(22):
        diagonal += damping * sizes
        factor, failed = scipy.linalg.lapack.dpotrf(matrix.T, clean=False)
        if not failed:
            break
    return lambda vector: np.asarray(scipy.linalg.lapack.dpotrs(factor, vector)[0])
