"""Inverses of block operators on the tangents of a matrix ``Y`` with unit rows.

Each acts on a row through the Gram matrix ``G`` of the columns of ``Y``. They are the
preconditioners of the product norms.
"""

import numpy as np

from .arrays import (
    EPSILON,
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
from .eigensolvers import eigh
from .packed import call, routine


def shared_block(
    normals: Array, gram: Array, row_weights: Array, shift: float
) -> Operator:
    """Invert ``w_i (G + s I)`` on the tangent space of each row, by one small product.

    For product weights, ``w_i G`` is the main part of the Hessian's diagonal block.

    Args:
        normals: The unit direction in which each row may not move, or zeros.
        gram: The weighted Gram matrix ``G`` of the columns of the factor.
        row_weights: The column ``w``.
        shift: ``s``.
    """
    inverse = _shifted_inverse(gram, shift)
    scaled = times(normals, inverse)
    scaled /= row_dots(scaled, normals) + 1e-300

    def precondition(vector: Array) -> Array:
        solved = times(vector, inverse)
        solved -= row_dots(solved, normals) * scaled
        solved /= row_weights
        return solved

    return precondition


def coupled_blocks(
    point: Array,
    normals: Array,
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
        normals: As for `shared_block`.
        gram: The weighted Gram matrix ``G`` of its columns.
        row_weights: The column ``w``.
        multipliers: Those of the unit rows, as a column.
        shifts: Positive, and added to each block after its absolute value is taken.
        precision: The precision in which to work.
    """
    eigenvalues, basis = eigh(gram.astype(np.float64))
    basis = basis.astype(precision)
    spectrum = (eigenvalues[:, None] * row_weights.T).astype(precision)
    blocks = np.abs(spectrum - multipliers.T.astype(precision, copy=False))
    blocks += 1e-4 * np.abs(spectrum) + 4 * rounding_of(gram) * spectrum[-1]
    blocks += shifts.T
    inverse = 1 / blocks
    turned = basis.T @ normals.T.astype(precision, copy=False)
    normal = turned * inverse
    normal /= np.sqrt(np.einsum("an,an->n", normal, turned) + 1e-37)
    turned = basis.T @ (row_weights * point).T.astype(precision, copy=False)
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
        solved = by_row(back.dot(vector.T.astype(precision, copy=False)))
        change = solved.dot(across)
        stress = solve(root, solve(root, (change + change.T).take(cells), trans=1))
        solved -= by_row((stress.take(positions) * doubled).dot(turned))
        stepped: Array = basis.dot(solved).T
        return stepped.astype(np.float64, copy=False)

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
    normals: Array, gram: Array, inverse_metric: Array, shift: float
) -> Operator:
    """Invert ``V -> Omega V G`` on the tangent space, by one ``(n, n)`` Cholesky."""
    inverse_gram = _shifted_inverse(gram, shift)
    scaled = times(normals, inverse_gram)
    coupling = inverse_metric * (scaled @ normals.T)
    diagonal_of(coupling)[:] += ~normals.any(axis=1)
    solve = factorise(coupling)

    def precondition(vector: Array) -> Array:
        free = times(inverse_metric, times(vector, inverse_gram))
        free -= times(inverse_metric, solve(row_dots(free, normals)) * scaled)
        free -= row_dots(free, normals) * normals
        return free

    return precondition


def _shifted_inverse(gram: Array, shift: float) -> Array:
    shift += 4 * EPSILON * np.trace(gram)
    return np.linalg.inv(gram + shift * np.eye(len(gram)))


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
