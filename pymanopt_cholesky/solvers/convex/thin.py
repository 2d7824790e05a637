"""Equal weights, and few negative eigenvalues: Newton's method on their part alone.

Off the diagonal the answer is ``X = C + Z Z'`` for a thin ``Z``, which minimises

    h(Z) = <C Z, Z> / 2 + (|Z' Z|**2 - sum_i |Z_i|**4) / 4.

Its gradient is ``X Z``, and ``-h(Z)`` bounds the least cost from below for any ``Z``.
One Cholesky factorisation then shows whether ``X`` is valid, that is, whether ``Z`` had
enough columns.
"""

from functools import partial

import numpy as np

from ... import thresholds
from ...linalg.arrays import Array, inner, row_dots
from ...linalg.eigen import eigenvalue_error, is_semidefinite, ritz_pairs
from ...linalg.krylov import conjugate_gradients
from ...linalg.packed import product
from ...problem.solution import Solution
from ..monitor import Monitor

_DEPTH = 6


def isolated_pairs(target: Array, seed: int) -> tuple[Array, Array] | None:
    """Return Ritz pairs, if the negative eigenvalues are few and stand apart."""
    block = min(thresholds.MAX_PROBES, len(target) // thresholds.VARIABLES_PER_PROBE)
    noise = np.random.default_rng(seed).standard_normal((len(target), block))
    values, vectors = ritz_pairs(partial(product, target.T), noise, _DEPTH)
    count = np.count_nonzero(values < -eigenvalue_error(target))
    edge, sizes = vectors[:, : count + 1], values[: count + 1].copy()
    errors = np.linalg.norm(product(target.T, edge) - edge * sizes, axis=0)
    # Eigenvalues at the edge of a crowd would cross zero as the diagonal moves.
    apart = 0 < count < block and np.all(
        errors < np.abs(sizes) + eigenvalue_error(target)
    )
    # The diagonal stays, so a column that few variables share has to be longer.
    values[:count] /= 1 - np.sum(vectors[:, :count] ** 4, axis=0)
    return (values, vectors) if apart else None


def repair_thin(
    target: Array, values: Array, vectors: Array, monitor: Monitor
) -> Solution | None:
    """Return the answer, if rough eigenpairs have the right number of negative ones."""
    rounding, slope = eigenvalue_error(target), np.inf
    sizes = -values[values < -rounding]
    thin, precision = vectors[:, : len(sizes)] * np.sqrt(sizes), vectors.dtype
    rough_target = target.astype(precision, copy=False).T
    outside = (1 / (1 + sizes)).astype(precision)
    inside = (1 / (np.abs(values)[:, None] + sizes)).astype(precision) - outside

    def precondition(vector: Array) -> Array:
        step = vector.reshape(thin.shape)
        return np.ravel(outside * step + vectors @ (inside * (vectors.T @ step)))

    def hessian(vector: Array) -> Array:
        step = vector.reshape(thin.shape)
        # The true term has Z' V + V' Z. This differs only along rotations of Z, and
        # gives those a curvature, or rounding errors would drive long steps there.
        image: Array = product(rough_target, step) + step @ rough_gram
        image += rough @ (2 * (rough.T @ step))
        image -= row_dots(rough, rough) * step + 2 * row_dots(rough, step) * rough
        return image.ravel()

    while True:
        gram, lengths = thin.T @ thin, row_dots(thin, thin)
        cost = (inner(gram, gram) - inner(lengths, lengths)) / 4
        gradient = product(target.T, thin) + thin @ gram - lengths * thin
        slope, before = float(np.linalg.norm(gradient)), slope
        monitor.record(cost, slope, "dual")
        # An eigenvalue of X is off by less than the gradient over the shortest column.
        if slope <= 10 * rounding * np.sqrt(sizes.min(initial=1)):
            break
        if slope > 0.8 * before or monitor.stopped():
            return None
        rough, rough_gram = thin.astype(precision), gram.astype(precision)
        right = (gradient / slope).astype(precision).ravel()
        step = conjugate_gradients(hessian, precondition, right, 1e-3, 30)
        thin = thin - slope * step.reshape(thin.shape)
    matrix = thin @ thin.T
    np.fill_diagonal(matrix, 0.0)
    cost = inner(matrix, matrix) / 4
    matrix += target
    if not is_semidefinite(matrix):
        return None
    np.clip(matrix, -1.0, 1.0, out=matrix)
    bound = cost - inner(gradient, thin) / 2 - rounding * float(lengths.sum()) / 2
    return Solution(None, cost, whole=matrix, multipliers=-lengths[:, 0], bound=bound)
