"""Every call to a symmetric eigensolver, and what to do when one fails.

LAPACK's drivers can fail to converge on an ordinary matrix, or return NaN. The work is
then done again in double precision, and then by the other drivers. So a matrix is
overwritten only where the caller gives a way to ``remake`` it, which saves an array.
Only lower triangles are read, and eigenvalues ascend.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np
import scipy.linalg
from scipy.linalg import lapack

from .. import thresholds
from .arrays import Array

# The eigenvalues, and the eigenvectors if they are wanted.
_Found = tuple[Array, ...]
_Remake = Callable[[], Array] | None


def eigh(matrix: Array) -> tuple[Array, Array]:
    """Return the eigenvalues and eigenvectors of a matrix or a stack, by NumPy."""
    values, vectors = _solved(np.linalg.eigh, matrix)
    return values, vectors


def eigvalsh(matrix: Array, remake: _Remake = None) -> Array:
    """Return the eigenvalues of a matrix or a stack; without ``remake``, by NumPy."""

    def solve(matrix: Array) -> _Found:
        if remake is None:
            return (np.linalg.eigvalsh(matrix),)
        in_place = {"overwrite_a": True, "check_finite": False}
        return (scipy.linalg.eigvalsh(matrix, driver="ev", **in_place),)

    return _solved(solve, matrix, remake, vectors=False)[0]


def eigh_in_own_precision(matrix: Array) -> tuple[Array, Array]:
    """Do as `eigh` by SciPy, which alone has an eigensolver in single precision."""
    driver = ("s" if matrix.itemsize == 4 else "d") + _drivers(matrix)[0]
    values, vectors = _solved(partial(_by_lapack, driver), matrix)
    return values, vectors


def largest_eigenpairs(
    matrix: Array, count: int, remake: _Remake = None
) -> tuple[Array, Array]:
    """Return the ``count`` largest eigenvalues, and their vectors."""

    def solve(matrix: Array) -> _Found:
        wanted = len(matrix) - count, len(matrix) - 1
        values, vectors = scipy.linalg.eigh(
            matrix, subset_by_index=wanted, overwrite_a=bool(remake), check_finite=False
        )
        # That happens in a cluster of equal eigenvalues.
        if len(values) < count:
            raise np.linalg.LinAlgError("too few eigenvalues were found")
        return values, vectors

    values, vectors = _solved(solve, matrix, remake)
    return values[-count:], vectors[:, -count:]


def _solved(
    solve: Callable[[Array], _Found],
    matrix: Array,
    remake: _Remake = None,
    *,
    vectors: bool = True,
) -> _Found:
    try:
        found = solve(matrix)
        if _is_finite(found[0]) and (not vectors or _is_finite(found[1])):
            return found
    except np.linalg.LinAlgError:
        found = ()
    if remake is not None:
        matrix = remake()
    if not _is_finite(np.tril(matrix)):  # Then no solver is at fault.
        if not found:
            raise np.linalg.LinAlgError("the eigenvalues did not converge")
        return found
    if matrix.ndim == 2:
        return _retried(matrix, vectors)
    each = [_retried(matrix[index], vectors) for index in np.ndindex(matrix.shape[:-2])]
    return tuple(
        np.reshape(part, matrix.shape[:-2] + part[0].shape)
        for part in zip(*each, strict=True)
    )


def _retried(matrix: Array, vectors: bool) -> _Found:
    """Try each driver in double precision; the answer keeps the matrix's precision."""
    precision = np.result_type(matrix, np.float32)
    for driver in _drivers(matrix):
        with suppress(np.linalg.LinAlgError):
            found = _by_lapack("d" + driver, matrix, vectors)
            if all(map(_is_finite, found)):
                return tuple(part.astype(precision, copy=False) for part in found)
    raise np.linalg.LinAlgError("the eigenvalues did not converge with any driver")


def _drivers(matrix: Array) -> tuple[str, ...]:
    """Name the drivers that can take a matrix, the quickest first."""
    if len(matrix) > thresholds.MAX_DIVIDE_AND_CONQUER:
        return "syevr", "syev"
    return "syevd", "syevr", "syev"


def _by_lapack(driver: str, matrix: Array, vectors: bool = True) -> _Found:
    found = getattr(lapack, driver)(matrix, compute_v=vectors, lower=True)
    if found[-1]:
        raise np.linalg.LinAlgError(f"{driver} failed with info {found[-1]}")
    return tuple(found[: 1 + vectors])


def _is_finite(array: Array) -> bool:
    # For small arrays, counting is quicker than `all`.
    return bool(np.count_nonzero(np.isfinite(array)) == array.size)
