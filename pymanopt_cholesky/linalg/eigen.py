"""Extreme eigenvalues without a full decomposition: block Lanczos, and Cholesky."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from .arrays import EPSILON, Array, Operator, diagonal_of, is_definite, times
from .eigensolvers import eigh
from .packed import length


class Pencil(NamedTuple):
    """A definite ``B`` and its lower Cholesky factor, for ``A x = value * B x``."""

    matrix: Array
    root: Array


def orthonormal(block: Array) -> Array:
    """Return a nearly orthonormal basis of the columns, less any dependent ones."""
    wide = block.astype(np.float64, copy=False)
    eigenvalues, vectors = eigh(wide.T @ wide)
    keep = eigenvalues > 1e-13 * eigenvalues[-1]
    basis = times(wide, vectors[:, keep] / np.sqrt(eigenvalues[keep]))
    return basis.astype(block.dtype, copy=False)


def principal_axes(factor: Array) -> Array:
    """Rotate a factor so that its columns are orthogonal, and fall in length."""
    _, axes = eigh(factor.T @ factor)
    return times(factor, axes[:, ::-1])


def ritz_pairs(operator: Operator, block: Array, depth: int) -> tuple[Array, Array]:
    """Run block Lanczos for ``depth`` products, with full reorthogonalisation.

    Returns:
        The Ritz values in ascending order, and their vectors.
    """
    rounding = 100 * np.finfo(block.dtype).eps
    basis = orthonormal(orthonormal(block))
    latest = images = operator(basis)
    for _ in range(depth - 1):
        fresh = latest - times(basis, basis.T @ latest)
        if np.abs(fresh).max() <= rounding * np.abs(images).max():
            break
        fresh = orthonormal(fresh)
        # What lay in the span up to rounding has been magnified: take it out again.
        fresh -= times(basis, basis.T @ fresh)
        eigenvalues, vectors = eigh(fresh.T @ fresh)
        keep = eigenvalues > 0.1
        if not keep.any():
            break
        fresh = times(fresh, vectors[:, keep] / np.sqrt(eigenvalues[keep]))
        latest = operator(fresh)
        basis, images = np.hstack([basis, fresh]), np.hstack([images, latest])
    values, vectors = eigh((basis.T @ images).astype(np.float64))
    return values, times(basis, vectors.astype(basis.dtype))


def leading_pairs(
    operator: Operator, block: Array, count: int, tolerance: float
) -> tuple[Array, Array]:
    """Restart block Lanczos until the ``count`` largest eigenvalues have settled."""
    width, previous = block.shape[1], np.inf
    for _ in range(30):
        values, vectors = ritz_pairs(operator, block, 4)
        block, total = vectors[:, -width:], values[-count:].sum()
        if abs(total - previous) <= tolerance * abs(total):
            break
        previous = total
    return values[-count:], vectors[:, -count:]


def least_eigenvalue(matrix: Array) -> float:
    """Return the smallest eigenvalue, proven to six digits or to rounding."""
    return bracket_least(matrix, lambda value: 1e-6 * abs(value))[1]


def bracket_least(
    matrix: Array, accuracy: Callable[[float], float], pencil: Pencil | None = None
) -> tuple[float, float]:
    """Bound the smallest eigenvalue from both sides, to an accuracy that depends on it.

    A Ritz value is only an upper bound. A Cholesky factorisation, shifted to just below
    it, shows that nothing lies lower; one shifted further down turns the low end of the
    spectrum into the well separated top of the inverse.
    """

    def operator(block: Array) -> Array:
        if pencil is None:
            return times(matrix, block)
        inner = lapack.dtrtrs(pencil.root, block, lower=True, trans=1)[0]
        return np.asarray(
            lapack.dtrtrs(pencil.root, times(matrix, inner), lower=True)[0]
        )

    noise = np.random.default_rng(0).standard_normal((len(matrix), 8))
    block = ritz_pairs(operator, noise, 12)[1][:, :8]
    rounding, depth, failed = eigenvalue_error(matrix), np.inf, False
    while True:
        vector = block[:, 0] / length(block[:, 0])
        value = float(vector @ (image := operator(vector[:, None])[:, 0]))
        enough = accuracy(value) + rounding
        # In a cluster the residual overstates the error, which falls with the depth.
        guess = min(length(image - value * vector), depth / 1000)
        depth = 10 * depth if failed else max(guess, enough)
        shifted = np.array(matrix.T, order="F")
        if pencil is None:
            diagonal_of(shifted)[:] -= value - depth
        else:
            blas.daxpy(pencil.matrix.ravel("K"), shifted.ravel("K"), a=depth - value)
        factor, failed = lapack.dpotrf(shifted, True, False, overwrite_a=True)
        if not failed and depth <= enough:
            return value - depth, value
        if failed:
            rounding *= 2  # It may be the factorisation's own rounding that failed.
        else:
            block = _inverse_ritz_vectors(factor, block, pencil)
        del shifted, factor


def _inverse_ritz_vectors(factor: Array, block: Array, pencil: Pencil | None) -> Array:
    """Improve a block towards the lowest eigenvectors of ``factor @ factor.T``."""

    def inverse(block: Array) -> Array:
        solved = lapack.dpotrs(
            factor, block if pencil is None else pencil.root @ block, True
        )[0]
        return np.asarray(solved if pencil is None else pencil.root.T @ solved)

    _, vectors = ritz_pairs(inverse, block, 10)
    return vectors[:, : -block.shape[1] - 1 : -1]


def is_semidefinite(matrix: Array) -> bool:
    """Say whether a matrix with unit diagonal is positive semidefinite to rounding."""
    shifted = matrix.copy()
    diagonal_of(shifted)[:] += eigenvalue_error(matrix)
    return is_definite(shifted)


def eigenvalue_error(matrix: Array) -> float:
    """Return the error that rounding can leave in an eigenvalue."""
    return 8 * EPSILON * length(matrix.ravel("K"))
