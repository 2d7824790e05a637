"""The paper's eigenvalue test, made rigorous at a nearly stationary point."""

import numpy as np

from ..linalg.arrays import EPSILON, Array, inner
from ..linalg.eigensolvers import eigh


def safe_shift(
    factor: Array, gradient: Array, size: float, allowed: float
) -> float | None:
    """Return ``t`` such that ``S + t I > 0`` proves a gap of at most ``allowed``.

    Let ``g`` be the least eigenvalue of ``Y' Y``, and ``E`` the part of ``S`` that
    touches the range of ``Y``. If ``S + t I > 0`` with ``t < g``, then at distance
    ``r`` from ``X`` the cost has grown by ``(1 - t / g) r**2 / 4 - |E| r / 2`` or more.
    So the gap is at most ``|E|**2 / (4 (1 - t / g))``.

    Args:
        factor: ``Y``, in coordinates that make the weights equal.
        gradient: ``S @ Y``, in the same coordinates.
        size: The Frobenius norm of ``S`` there, or more.
        allowed: The gap to prove.

    Returns:
        ``None`` if ``Y`` is too near a lower rank, or too far from stationary.
    """
    eigenvalues, basis = eigh(factor.T @ factor)
    # The matrix at hand is Y Y' only to rounding, which moves both its cost and S.
    error = EPSILON * eigenvalues.sum()
    allowed -= error * size
    if eigenvalues[0] < 1e-8 * eigenvalues[-1] or allowed <= 0:
        return None
    touching = gradient @ (basis / np.sqrt(eigenvalues))
    touch = inner(touching, touching) ** 0.5 + error + EPSILON * size
    # The constant stands far above the rounding error of the test that follows.
    margin = (
        touch**2 / (2 * allowed) + 1e-13 * (eigenvalues[-1] + size) / eigenvalues[0]
    )
    return float((1 - margin) * eigenvalues[0]) if margin < 0.01 else None
