"""The usual start, for people who run an optimizer themselves."""

import numpy as np

from ..checks import as_count
from ..linalg.arrays import Array
from ..linalg.underflow import ignoring_underflow
from ..pickling import public
from ..solvers.low_rank.start import principal_start
from .types import MatrixLike
from .validation.targets import TargetLike, read_target
from .validation.weights import read_norm


@public
@ignoring_underflow
def pca_start(
    target: TargetLike,
    rank: int,
    *,
    weights: MatrixLike | None = None,
    metric: MatrixLike | None = None,
) -> Array:
    """Return the target's leading principal components, rescaled to unit rows.

    A row that would be zero, and a column without a positive eigenvalue, are filled
    with seeded random numbers, so that an optimizer can move them.

    Args:
        target: As for `nearest_correlation`.
        rank: The number of columns, at most ``n``.
        weights: Takes the components that suit these weights.
        metric: Takes the components that suit this metric.

    Returns:
        An ``(n, rank)`` array, for `pivot_order` and `CholeskyManifold.from_factor`.
    """
    checked, labels = read_target(target, "raise")
    if as_count(rank, "rank") > checked.n:
        raise ValueError(f"rank must be at most n = {checked.n}, found {rank}")
    norm, _ = read_norm(weights, metric, labels, checked.n)
    return principal_start(checked, norm, int(rank), np.random.default_rng(0))
