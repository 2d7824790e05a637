"""The next step with a matrix ``F @ F.T + diag(d**2)``: factorise it, and sample."""

import numpy as np

from ...checks import as_count
from ...linalg.arrays import Array


def triangular_factor(shared: Array, own: Array) -> Array:
    """Return a lower triangular square root, with no negative entry on its diagonal.

    Elimination would divide by rounding errors where the matrix is singular. Rotating
    the factor that we have is stable at any rank.
    """
    root = np.hstack([shared, np.diag(own)]) if own.any() else shared
    upper = np.asarray(np.linalg.qr(root.T, mode="r"))
    lower = np.zeros((len(root), len(root)))
    lower[:, : len(upper)] = upper.T * np.where(upper.diagonal() < 0, -1.0, 1.0)
    return lower + 0.0


def normal_draws(
    shared: Array, own: Array, size: int, seed: int | np.random.Generator
) -> Array:
    """Return ``size`` rows of normal draws with mean 0 and that covariance."""
    if not isinstance(seed, np.random.Generator):
        seed = as_count(seed, "seed", 0)
    rng, size = np.random.default_rng(seed), as_count(size, "size", 0)
    draws: Array = rng.standard_normal((size, shared.shape[1])) @ shared.T
    if own.any():
        draws += own * rng.standard_normal(draws.shape)
    return draws
