"""Extreme eigenvalues without a full decomposition: block Lanczos, and Cholesky."""

import numpy as np

from .arrays import EPSILON, Array, Operator, diagonal_of, is_definite, times
from .packed import length


def orthonormal(block: Array) -> Array:
    """Return a nearly orthonormal basis of the columns, less any dependent ones."""
    wide = block.astype(np.float64, copy=False)
    eigenvalues, vectors = np.linalg.eigh(wide.T @ wide)
    keep = eigenvalues > 1e-13 * eigenvalues[-1]
    basis = times(wide, vectors[:, keep] / np.sqrt(eigenvalues[keep]))
    return basis.astype(block.dtype, copy=False)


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
        eigenvalues, vectors = np.linalg.eigh(fresh.T @ fresh)
        keep = eigenvalues > 0.1
        if not keep.any():
            break
        fresh = times(fresh, vectors[:, keep] / np.sqrt(eigenvalues[keep]))
        latest = operator(fresh)
        basis, images = np.hstack([basis, fresh]), np.hstack([images, latest])
    values, vectors = np.linalg.eigh((basis.T @ images).astype(np.float64))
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


def is_semidefinite(matrix: Array) -> bool:
    """Say whether a matrix with unit diagonal is positive semidefinite to rounding."""
    shifted = matrix.copy()
    diagonal_of(shifted)[:] += eigenvalue_error(matrix)
    return is_definite(shifted)


def eigenvalue_error(matrix: Array) -> float:
    """Return the error that rounding can leave in an eigenvalue."""
    return 8 * EPSILON * length(matrix.ravel("K"))
