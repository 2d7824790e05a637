"""Array types, and the row-wise operations that every layer uses.

Tall arrays are kept in Fortran order: with few columns, NumPy then runs its inner
loops down the long axis, and BLAS multiplies faster. Any order gives the same values.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

Array = NDArray[Any]

Operator = Callable[[Array], Array]
Precision = type[np.float32] | type[np.float64]

EPSILON = float(np.finfo(np.float64).eps)
SINGLE_EPSILON = float(np.finfo(np.float32).eps)
# A matrix with a larger squared norm could overflow in single precision.
HUGE = 1e14


def times(left: Array, right: Array) -> Array:
    """Return ``left @ right`` in Fortran order."""
    product: Array = np.dot(right.T, left.T)
    return product.T


def inner(left: Array, right: Array) -> float:
    """Return the sum of the entrywise products of two arrays of one shape."""
    if left.flags.c_contiguous:
        return float(np.vdot(left, right))
    return float(np.vdot(left.T, right.T))


def row_dots(left: Array, right: Array) -> Array:
    """Return the inner products of matching rows, as a column."""
    dots: Array = np.einsum("ij,ij->i", left, right)[:, None]
    return dots


def row_norms(array: Array) -> Array:
    """Return the length of each row, as a column."""
    norms: Array = np.sqrt(np.einsum("ij,ij->i", array, array))[:, None]
    return norms


def unit_rows(array: Array) -> Array:
    """Scale each row, none of which may be zero, to length 1."""
    return array / row_norms(array)


def unit_rows_or_ones(array: Array, least: float) -> Array:
    """Scale each row to length 1; one no longer than ``least`` becomes constant."""
    return unit_rows(np.where(row_norms(array) > least, array, 1.0))


def diagonal_of(matrix: Array) -> Array:
    """Return the diagonal of a square array as a view that can be written to."""
    view: Array = np.einsum("ii->i", matrix)
    return view


def row_blocks(rows: int, columns: int) -> Iterator[slice]:
    """Cut the rows of an array into slices of a few megabytes each."""
    step = max(32, 2**18 // max(columns, 1))
    return (slice(start, start + step) for start in range(0, rows, step))


def correlation_from(factor: Array, floor: float = 0.0) -> Array:
    """Return ``floor * I + (1 - floor) * factor @ factor.T`` for unit rows.

    The result is exactly symmetric, its diagonal is exactly 1, and no entry lies
    outside [-1, 1].
    """
    # NumPy computes one triangle of A @ A.T and mirrors it, if A is contiguous.
    factor = np.ascontiguousarray(factor)
    matrix: Array = factor @ factor.T
    matrix.clip(-1.0, 1.0, out=matrix)
    if floor:
        matrix *= 1.0 - floor
    matrix.flat[:: len(matrix) + 1] = 1.0
    return matrix


def deviations_of(matrix: Array) -> Array:
    """Return the roots of the diagonal, with 1 where that is not positive."""
    return np.sqrt(np.where(matrix.diagonal() > 0, matrix.diagonal(), 1.0))


def scales_of(matrix: Array) -> Array:
    """Return what to divide a covariance matrix by, for its correlations."""
    deviations = deviations_of(matrix)
    return np.outer(deviations, deviations)


def is_definite(matrix: Array) -> bool:
    """Say whether a symmetric matrix is positive definite. It is overwritten."""
    contiguous = matrix.T if matrix.flags.c_contiguous else matrix
    factorise = lapack.spotrf if matrix.dtype == np.float32 else lapack.dpotrf
    _, failed = factorise(contiguous, lower=True, clean=False, overwrite_a=True)
    return not failed


def lower_median(values: Array) -> float:
    """Return the middle value, or the lower of the two."""
    middle = (values.size - 1) // 2
    return float(np.partition(values, middle, axis=None)[middle])


def rounding_of(array: Array) -> float:
    """Return the machine epsilon of an array in single or double precision."""
    return SINGLE_EPSILON if array.itemsize == 4 else EPSILON
