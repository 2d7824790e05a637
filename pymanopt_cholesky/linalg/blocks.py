"""Inverses of block operators on the tangents of a matrix ``Y`` with unit rows.

Each acts on a row through the Gram matrix ``G`` of the columns of ``Y``. They are the
preconditioners of the product norms.
"""

import numpy as np

from .arrays import (
    Array,
    Operator,
    Precision,
    diagonal_of,
    rounding_of,
    row_blocks,
    row_dots,
    times,
)
from .batched import pairs
from .packed import call, routine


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


def coupled_blocks(
    point: Array,
    gram: Array,
    row_weights: Array,
    multipliers: Array,
    shifts: Array,
    precision: Precision,
) -> Operator:
    """Invert the blocks ``w_i G - multiplier_i I``, plus the term that couples them.

    Under a rank limit the multipliers all but cancel the lesser eigenvalues of ``G``,
    so that one row alone turns almost freely. What holds the rows together is the
    change in ``G`` itself, a term of rank ``d (d + 1) / 2`` that Woodbury's formula
    takes in. Either part without the other gains little on `shared_block`.

    Args:
        point: The factor ``Y``.
        gram: The weighted Gram matrix ``G`` of its columns.
        row_weights: The column ``w``.
        multipliers: Those of the unit rows, as a column.
        shifts: Positive, and added to each block after its absolute value is taken.
        precision: The precision of the vectors to come.
    """
    eigenvalues, basis = np.linalg.eigh(gram.astype(np.float64))
    basis = basis.astype(precision)
    spectrum = (eigenvalues[:, None] * row_weights.T).astype(precision)
    blocks = np.abs(spectrum - multipliers.T.astype(precision, copy=False))
    blocks += 1e-4 * np.abs(spectrum) + 4 * rounding_of(gram) * spectrum[-1]
    blocks += shifts.T
    inverse = 1 / blocks
    turned = basis.T @ point.T.astype(precision, copy=False)
    normal = turned * inverse
    normal /= np.sqrt(np.einsum("an,an->n", normal, turned))
    turned *= row_weights.T.astype(precision)
    capacitance = _capacitance(turned, normal, inverse)
    root = cholesky(capacitance, 4 * rounding_of(capacitance))
    rows, columns, positions = pairs(len(gram))
    cells, doubled = rows * len(gram) + columns, 1 + np.eye(len(gram), dtype=precision)
    solve, back, across = routine("trsv", root), basis.T.copy(), turned.T

    ones = np.ones(len(gram), precision)

    def by_row(vector: Array) -> Array:
        along = ones.dot(vector * normal)
        vector *= inverse
        vector -= along * normal
        return vector

    def precondition(vector: Array) -> Array:
        solved = by_row(back.dot(vector.T))
        change = solved.dot(across)
        stress = solve(root, solve(root, (change + change.T).take(cells), trans=1))
        solved -= by_row((stress.take(positions) * doubled).dot(turned))
        stepped: Array = basis.dot(solved).T
        return stepped

    return precondition


def _capacitance(turned: Array, normal: Array, inverse: Array) -> Array:
    """Return Woodbury's small matrix, in its lower triangle; rows come as columns."""
    rank, n = turned.shape
    rows, columns, positions = pairs(rank)
    matrix = np.diag((1 + (rows == columns)).astype(turned.dtype))
    sums = np.zeros((len(rows), rank))
    for part in row_blocks(n, len(rows) // 2):
        left, right = turned[rows, part], turned[columns, part]
        sums += (left * right) @ inverse[:, part].T
        left *= normal[columns, part]
        left += right * normal[rows, part]
        call("syrk", left, -1.0, left.T, 1.0, matrix.T, trans=True, overwrite_c=True)
    # Pairs (a, b) and (c, b) meet through the diagonal entry b of every block.
    doubled = 1 + np.eye(rank)
    terms = sums[positions] * doubled[:, None, :] * doubled
    cells = positions[:, None, :] * len(rows) + positions
    np.add.at(matrix.ravel(), cells.ravel(), terms.ravel().astype(matrix.dtype))
    return matrix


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


def cholesky(matrix: Array, least: float) -> Array:
    """Return the upper factor of a semidefinite matrix, damped as little as works."""
    diagonal = diagonal_of(matrix)
    sizes = np.abs(diagonal)
    ordered = np.sort(sizes)
    sizes += 1e-3 * (ordered[len(sizes) // 2] + 1e-12 * ordered[-1])
    for power in range(22):
        diagonal += least * 10.0**power * sizes
        factor, failed = call("potrf", matrix, matrix.T, clean=False)
        if not failed:
            break
    return np.asarray(factor)


def factorise(matrix: Array) -> Operator:
    """Return a solver for a semidefinite matrix, with the least damping that works."""
    factor = cholesky(matrix, 1e-13)
    return lambda vector: np.asarray(call("potrs", factor, factor, vector)[0])
