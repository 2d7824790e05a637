"""The residual of a close fit, without the cancellation of the one-pass formula."""

import numpy as np

from ..arrays import Array, inner, row_blocks, times
from ..model.norms import ProductNorm, VariableNorm
from ..model.targets import GramTarget, Target


def close_fit(target: Target, norm: ProductNorm, point: Array) -> tuple[float, Array]:
    """Return the squared norm of ``E = Y Y' - C``, and ``E @ Omega @ Y``."""
    weighed = norm.weigh(point)
    if not isinstance(norm, VariableNorm):
        residual = point @ point.T - target.dense().matrix
        return norm.squared(residual), times(residual, weighed)
    if isinstance(target, GramTarget):
        return _gram_fit(target, norm, point)
    # This suits a sparse target too: one that a low rank fits closely is nearly full.
    squared, pull = 0.0, np.empty(point.shape, order="F")
    weights = norm.row_weights[:, 0]
    for rows in row_blocks(target.n, target.n):
        residual = point[rows] @ point.T
        residual -= target.rows(rows)
        pull[rows] = residual @ weighed
        residual *= residual
        squared += float(weights[rows] @ residual @ weights)
    return squared, pull


def _gram_fit(
    target: GramTarget, norm: VariableNorm, point: Array
) -> tuple[float, Array]:
    """Split the scores into their part in the factor's range, and the small rest."""
    basis, triangle = np.linalg.qr(norm.weigh(point, 0.5))
    outside = np.sqrt(target.gain * norm.row_weights) * target.scores
    inside = basis.T @ outside
    for rows in row_blocks(*outside.shape):
        outside[rows] -= basis[rows] @ inside
    core = triangle @ triangle.T - inside @ inside.T
    cross, rest = outside @ inside.T, outside.T @ outside
    # The identity in the target cancels the diagonal of the difference.
    extra = (target.gain - 1) * norm.row_weights
    squared = inner(core, core) + 2 * inner(cross, cross) + inner(rest, rest)
    pull = norm.weigh(times(basis @ core - cross, triangle), -0.5) + extra * point
    return squared - inner(extra, extra), pull
