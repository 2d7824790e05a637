"""The matrix of a linear cost: checked, made symmetric, and scaled to about 1."""

import math
from typing import Any, NamedTuple

import numpy as np

from ... import thresholds
from ...imports import load
from ...linalg.elimination import Symmetric
from .labels import Labels, is_sparse, split_square
from .matrices import refuse


class Coefficients(NamedTuple):
    """The cost ``trace + unit * <slopes, X> / 2`` of a correlation matrix ``X``.

    Attributes:
        slopes: Symmetric with a zero diagonal, and sparse if few of them are nonzero.
        unit: A power of 2.
        trace: The sum of the diagonal.
        labels: The names of the variables.
    """

    slopes: Symmetric
    unit: float
    trace: float
    labels: Labels


def read_coefficients(matrix: Any) -> Coefficients:
    """Check a dense or sparse square matrix, which is left as it is."""
    if is_sparse(matrix):
        given, labels = _read_sparse(matrix), Labels()
    else:
        given, labels = split_square(matrix, "matrix")
        refuse(~np.isfinite(given), given, labels, "matrix must be finite")
    with np.errstate(over="ignore"):
        if not abs(given).sum() < 1e307:
            raise ValueError("matrix is too large: the sum of its entries can overflow")
    slopes, n = given + given.T, given.shape[0]
    if is_sparse(slopes):
        slopes.data[slopes.indices == np.arange(n).repeat(np.diff(slopes.indptr))] = 0
        slopes.eliminate_zeros()
        entries = slopes.data
    else:
        np.fill_diagonal(entries := slopes, 0.0)
    unit = 2.0 ** math.frexp(np.abs(entries).max(initial=0))[1]
    entries /= unit
    share = np.count_nonzero(entries) / n**2
    if n <= thresholds.ALWAYS_DENSE or share > thresholds.SPARSE_SHARE:
        slopes = slopes.toarray() if is_sparse(slopes) else slopes
    elif not is_sparse(slopes):
        slopes = load("scipy.sparse").csr_array(slopes)
    return Coefficients(slopes, unit, math.fsum(given.diagonal()), labels)


def _read_sparse(matrix: Any) -> Symmetric:
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.shape[0]:
        raise ValueError(f"matrix must be a square matrix, found shape {matrix.shape}")
    if matrix.dtype.kind not in "fiub":
        raise TypeError(f"matrix must be real, found {matrix.dtype} numbers")
    rows = load("scipy.sparse").csr_array(matrix, dtype=np.float64, copy=True)
    rows.sum_duplicates()
    for k in np.flatnonzero(~np.isfinite(rows.data))[:1]:
        cell = Labels().cell(
            np.searchsorted(rows.indptr, k, "right") - 1, rows.indices[k]
        )
        raise ValueError(f"matrix must be finite, found {rows.data[k]} at {cell}")
    return rows
