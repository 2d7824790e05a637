"""From the arguments ``weights`` and ``metric`` to a norm."""

from typing import Any

import numpy as np

from ...linalg.arrays import Array, diagonal_of
from ...linalg.packed import eigensystem
from ...problem.norms.base import Norm
from ...problem.norms.metric import MetricNorm
from ...problem.norms.weights import EntryNorm, VariableNorm
from .labels import Labels, is_sparse
from .matrices import read_square, refuse, symmetrise


def read_norm(
    weights: Any, metric: Any, labels: Labels, n: int, unknown: Array | None = None
) -> tuple[Norm, float]:
    """Return a norm with weights of order 1, and the factor that its square lost.

    Args:
        weights: ``None``, ``n`` variable weights, or ``(n, n)`` entry weights.
        metric: ``None``, or a positive definite matrix.
        labels: The target's labels.
        n: The number of variables.
        unknown: The mask of missing entries, which get weight 0.
    """
    if metric is not None:
        if weights is not None:
            raise ValueError("metric cannot be combined with weights: pass one of them")
        if unknown is not None:
            raise ValueError(
                "metric cannot be combined with missing entries: it mixes all entries, "
                "so none can be left out"
            )
        return _read_metric(metric, labels, n)

    scale = 1.0
    if weights is None:
        if unknown is None:
            return VariableNorm(n), scale
        matrix = np.ones((n, n))
    else:
        if is_sparse(weights):
            weights = weights.toarray()
        array = labels.align(weights, "weights")
        if array.shape == (n,):
            vector, scale = _read_vector(array, labels)
            if unknown is None and vector.min() > 0:
                equal = np.all(array == array[0])
                return VariableNorm(n, None if equal else vector), scale
            matrix = np.outer(vector, vector)
        elif array.shape == (n, n):
            matrix = _read_entries(np.array(array, order="C"), labels, unknown)
        else:
            raise ValueError(
                f"weights must have shape {(n,)} or {(n, n)}, found {array.shape}"
            )
    if unknown is not None:
        np.putmask(matrix, unknown, 0.0)
    mean = float(matrix.mean()) or 1.0
    matrix /= mean
    return EntryNorm(matrix), scale * mean


def _check_scale(values: Array, name: str) -> None:
    largest = values.max()
    if largest > 0 and not 1e-100 <= largest <= 1e100:
        raise ValueError(
            f"{name} must be scaled so that the largest entry lies between 1e-100 and "
            f"1e100, found {largest:g}"
        )


def _read_vector(weights: Array, labels: Labels) -> tuple[Array, float]:
    for position in np.flatnonzero(~(np.isfinite(weights) & (weights >= 0))):
        raise ValueError(
            f"weights must be finite and not negative, found {weights[position]:g} for "
            f"variable {labels.name(position)!r}"
        )
    _check_scale(weights, "weights")
    mean = float(weights.mean()) or 1.0
    return weights / mean, mean**2


def _read_entries(weights: Array, labels: Labels, unknown: Array | None) -> Array:
    diagonal = diagonal_of(weights)
    diagonal[np.isnan(diagonal)] = 0.0
    if not (weights.min() >= 0 and weights.max() < np.inf):
        refuse(weights < 0, weights, labels, "weights must not be negative")
        refuse(np.isinf(weights), weights, labels, "weights must be finite (see fixed)")
    # Weights in one triangle are mirrored. Labels may have reordered that triangle.
    positive = weights > 0
    if np.count_nonzero(positive & positive.T) == np.count_nonzero(diagonal):
        np.fmax(weights, weights.T, out=weights)
    scales = np.where(diagonal > 0, diagonal, np.nanmax(weights))
    symmetrise(weights, "weights", labels, np.sqrt(scales))
    if unknown is not None:
        np.putmask(weights, unknown, 0.0)
    refuse(np.isnan(weights), weights, labels, "weights must be numbers")
    _check_scale(weights, "weights")
    return weights


def _read_metric(metric: Any, labels: Labels, n: int) -> tuple[Norm, float]:
    matrix = read_square(metric, "metric", labels, n)
    refuse(np.isinf(matrix), matrix, labels, "metric must be finite")
    scales = np.sqrt(np.abs(np.nan_to_num(matrix.diagonal())))
    symmetrise(matrix, "metric", labels, scales)
    refuse(np.isnan(matrix), matrix, labels, "metric must be finite")
    _check_scale(matrix, "metric")
    eigenvalues, vectors = eigensystem(matrix.T)
    if eigenvalues[0] <= 1e-15 * n * eigenvalues[-1]:
        raise ValueError(
            "metric must be positive definite, but its eigenvalues run from "
            f"{eigenvalues[0]:.3g} to {eigenvalues[-1]:.3g}"
        )
    mean = float(eigenvalues.mean())
    return MetricNorm(eigenvalues / mean, vectors), mean**2
