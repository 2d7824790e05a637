"""Product weights ``u_i u_j`` that are near, or below, weights given entry by entry.

The diagonal of the weights plays no part.
"""

import numpy as np

from ...linalg.arrays import Array

_ROUNDS = 12


def fit_logarithms(logarithms: Array) -> Array:
    """Return the least-squares ``log u``, given logarithms with a zero diagonal."""
    n, sums = len(logarithms), logarithms.sum(axis=1)
    fit: Array = (sums - sums.sum() / (2 * n - 2)) / (n - 2)
    return fit


def robust_fit(weights: Array) -> Array:
    """Fit the logarithms, passing over weights far below the fit, as gaps are."""
    positive = weights > 0
    logarithms = np.log(weights, out=np.full(weights.shape, -np.inf), where=positive)
    fit = np.full(len(weights), logarithms[positive].mean() / 2)
    for count in range(_ROUNDS):
        fitted = fit[:, None] + fit
        counted = positive if count < 2 else logarithms > fitted - 2
        np.copyto(fitted, logarithms, where=counted)
        np.fill_diagonal(fitted, 0.0)
        fit, before = fit_logarithms(fitted), fit
        if count >= 2 and np.abs(fit - before).max() < 1e-9:
            break
    return np.asarray(np.exp(fit))


def quantile_fit(weights: Array, share: float) -> Array:
    """Return ``u > 0`` such that about this share of each row is below ``u_i u_j``."""
    n, means = len(weights), weights.mean(axis=1)
    start = roots = means / np.sqrt(means.mean())
    position = int(share * (n - 1))
    for _ in range(_ROUNDS):
        ratios = weights / roots
        np.fill_diagonal(ratios, np.inf)
        ratios.partition(position, axis=1)
        # A variable with too many gaps all but drops out.
        roots = np.maximum(np.sqrt(roots * ratios[:, position]), 1e-8 * start)
    return np.asarray(roots)


def tightened(roots: Array, weights: Array) -> Array:
    """Change ``u`` a little so that ``u_i u_j <= W_ij``, where that is finite."""
    for _ in range(4):
        # Every pair fits after one such step, and more steps take up the slack.
        room = (weights / roots).min(axis=1)
        roots = np.sqrt(roots * np.where(room < np.inf, room, roots))
    return roots
