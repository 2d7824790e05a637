"""What barrier methods need to work within rounding of a singular matrix."""

import numpy as np

from .arrays import Array, diagonal_of
from .eigensolvers import eigh


def graded_root(matrix: Array, shift: float) -> tuple[Array, Array]:
    """Return a root ``V @ L`` of ``matrix + shift I``: V is orthogonal, and L lower.

    The columns of ``L`` fall in length, and even those of 1e-8 have correct digits,
    which an eigendecomposition alone does not give. No entry may be far above 1.

    Raises:
        LinAlgError: If the shifted matrix is not definite.
    """
    vectors = eigh(matrix)[1][:, ::-1]
    # The leading 20 bits multiply and add without any rounding.
    left, right = (np.round(each * 2.0**20) / 2.0**20 for each in (matrix, vectors))
    image = left @ right + (left @ (vectors - right) + (matrix - left) @ vectors)
    core = image.T @ vectors
    diagonal_of(core)[:] += shift
    return vectors, np.linalg.cholesky(core)


def best_share(rates: Array, weights: Array | float = 1.0, slope: float = 0.0) -> float:
    """Minimise ``slope * t - sum(weights * log(1 + t * rates))``, to two digits."""
    share = 0.0
    for _ in range(60):
        relative = rates / (1 + share * rates)
        step = (np.sum(weights * relative) - slope) / np.sum(weights * relative**2)
        # This goes less than the whole way to the nearest pole.
        nearness = max(float((-step * relative).max()), 0.0)
        share += step / (1 + nearness)
        if abs(step) < share / 100 and nearness < 0.1:
            break
    return share
