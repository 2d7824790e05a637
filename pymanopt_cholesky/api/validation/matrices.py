"""Checks of the matrices that users pass, with errors that name the cell."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...imports import loading
from ...linalg.arrays import Array, diagonal_of, row_blocks
from ...problem.targets.base import Target
from .labels import Labels, is_sparse, split_square

# Mirror cells may differ by this share of their scale: one unit in the sixth decimal.
ASYMMETRY = 1.000001e-6
# Squares and products of larger entries overflow.
_LARGEST = 1e50


def read_dense(
    target: Any, *, missing: str = "raise", covariance: bool = False, free: bool = False
) -> tuple[Array, Labels]:
    """Return a symmetric copy of a dense target, NaN where unknown, and its labels.

    A ``covariance`` may have negative variances only if they are ``free``.
    """
    check_missing(missing)
    if is_sparse(target):
        target = read_sparse(target).dense().matrix
    given, labels = split_square(target, "target")
    matrix = np.array(given, order="C")
    diagonal = diagonal_of(matrix)
    # Both comparisons fail on NaN.
    plain = matrix.max() < _LARGEST and matrix.min() > -_LARGEST
    if not plain:
        refuse(np.isinf(matrix), matrix, labels, "target must be finite")
        refuse(abs(matrix) >= _LARGEST, matrix, labels, "target must be below 1e50")
    if covariance:
        for position in np.flatnonzero(~(diagonal >= (-np.inf if free else 0))):
            cure = '; variances="free" lets it move' if diagonal[position] < 0 else ""
            raise ValueError(
                f"target must have no {'' if free else 'negative or '}missing "
                "variance, but variable "
                f"{labels.name(position)!r} has {diagonal[position]:g}{cure}"
            )
        symmetrise(matrix, "target", labels, np.sqrt(np.abs(diagonal)))
    elif (diagonal == 1).all():
        symmetrise(matrix, "target", labels, diagonal)
    else:
        # A computed correlation matrix often misses 1 by a rounding error.
        diagonal[np.isnan(diagonal) | (np.abs(diagonal - 1) < 1e-15)] = 1.0
        symmetrise(matrix, "target", labels, np.sqrt(np.maximum(np.abs(diagonal), 1)))
    if not plain and missing == "raise":
        for row, column in np.argwhere(np.isnan(matrix))[:1]:
            raise ValueError(
                f"target has no value (NaN) at {labels.cell(row, column)}; pass "
                'missing="ignore" to have such entries filled in'
            )
    return matrix, labels


def may_be_covariance(diagonal: Array, rows: Callable[[slice], Array]) -> bool:
    """Say whether a matrix, as a covariance, has at most a few correlations beyond 1.

    Heritabilities or standard errors on the diagonal of correlations give many, or some
    far beyond. The latter are believed only beside a variance too large for those.
    """
    n, is_large, beyond = len(diagonal), diagonal.max() > 1, 0
    scales = np.sqrt(np.where(diagonal > 0, diagonal, np.inf if is_large else 0))
    for block in row_blocks(n, 4 * n):
        sizes, limits = abs(rows(block)), np.outer(scales[block], scales)
        if not is_large and (sizes > 1.25 * limits).any():
            return False
        beyond += int(np.count_nonzero(sizes > (1 + ASYMMETRY) * limits))
    return 3 * beyond <= n * (n - 1)


def check_missing(missing: str) -> None:
    """Check the argument that says what to do about NaN."""
    if missing not in ("raise", "ignore"):
        raise ValueError(f'missing must be "raise" or "ignore", found {missing!r}')


def read_sparse(target: Any) -> Target:
    """Return a symmetric copy of a sparse target, without forming it."""
    with loading():
        import scipy.sparse

        from ...problem.targets.sparse import SparseTarget

    if target.ndim != 2 or target.shape[0] != target.shape[1] or not target.shape[0]:
        raise ValueError(f"target must be a square matrix, found shape {target.shape}")
    if target.dtype.kind not in "fiub":
        raise TypeError(f"target must be real, found {target.dtype} numbers")
    matrix = scipy.sparse.csr_array(target, dtype=np.float64, copy=True)
    cells = matrix.tocoo()
    for k in np.flatnonzero(~(np.abs(cells.data) < _LARGEST))[:1]:
        raise ValueError(
            f"a sparse target must be finite, found {cells.data[k]} at "
            f"({cells.row[k]}, {cells.col[k]})"
        )
    skew = (matrix - matrix.T).tocoo()
    scales = np.sqrt(np.maximum(np.abs(matrix.diagonal()), 1))
    allowed = ASYMMETRY * scales[skew.row] * scales[skew.col]
    for k in np.flatnonzero(np.abs(skew.data) > allowed)[:1]:
        upper, lower = scipy.sparse.triu(matrix, 1), scipy.sparse.tril(matrix, -1)
        one_sided = not upper.count_nonzero() or not lower.count_nonzero()
        raise _asymmetry(
            matrix, "target", Labels(), skew.row[k], skew.col[k], one_sided
        )
    return SparseTarget((matrix + matrix.T) / 2)


def read_square(value: Any, name: str, labels: Labels, n: int) -> Array:
    """Return a copy of an ``(n, n)`` argument, in the order of the target's labels."""
    if is_sparse(value):
        value = value.toarray()
    matrix = labels.align(value, name)
    if matrix.shape != (n, n):
        raise ValueError(
            f"{name} must have shape {(n, n)}, like the target, found {matrix.shape}"
        )
    return np.array(matrix, order="C")


def refuse(faulty: Array, matrix: Array, labels: Labels, demand: str) -> None:
    """Raise a ``ValueError`` about the first faulty cell, if there is one."""
    if faulty.any():
        row, column = np.argwhere(faulty)[0]
        raise ValueError(
            f"{demand}, found {matrix[row, column]:.12g} at {labels.cell(row, column)}"
        )


def symmetrise(matrix: Array, name: str, labels: Labels, scales: Array) -> None:
    """Fill NaN from mirror cells and average out rounding, in place; refuse the rest.

    Entry ``(i, j)`` is of size ``scales[i] * scales[j]``, or its own if that is larger.
    """
    for rows in row_blocks(len(matrix), 4 * len(matrix)):
        rest = slice(rows.start, None)
        above, below = matrix[rows, rest], matrix[rest, rows].T
        # Comparing the bits lets gaps that mirror each other pass as well.
        if (above.view(np.int64) == below.view(np.int64)).all():
            continue
        first = np.where(np.isnan(above), below, above)
        second = np.where(np.isnan(below), above, below)
        sizes = np.minimum(np.abs(first), np.abs(second))
        allowed = ASYMMETRY * np.maximum(np.outer(scales[rows], scales[rest]), sizes)
        with np.errstate(invalid="ignore"):
            faulty = np.abs(first - second) >= np.maximum(allowed, 1e-300)
        for row, column in rows.start + np.argwhere(faulty)[:1]:
            one_sided = not np.triu(matrix, 1).any() or not np.tril(matrix, -1).any()
            raise _asymmetry(matrix, name, labels, row, column, one_sided)
        above[:] = below[:] = np.where(first == second, first, first / 2 + second / 2)


def _asymmetry(
    matrix: Any, name: str, labels: Labels, row: int, column: int, one_sided: bool
) -> ValueError:
    cells = (
        f"{labels.cell(row, column)} is {matrix[row, column]:.12g} and "
        f"{labels.cell(column, row)} is {matrix[column, row]:.12g}"
    )
    if not one_sided:
        return ValueError(
            f"{name} must be symmetric, but {cells}. To average the two triangles, "
            "pass (A + A.T) / 2"
        )
    return ValueError(
        f"{name} must be symmetric, but only one triangle is filled and the other is "
        f"all zero: {cells}. To mirror it, leave the empty triangle blank (NaN), or "
        "pass A + A.T - np.diag(np.diag(A))"
    )
