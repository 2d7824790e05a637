"""Convex problems on the manifold: descend, and add columns while they would help."""

from typing import Any

import numpy as np

from ..arrays import Array, unit_rows
from ..model.answer import Answer
from ..objectives.base import Cost
from ..objectives.entrywise import DenseExpansion
from .descent import TIGHT, descend
from .monitor import Monitor

_MAX_ROUNDS = 30


def descend_growing(
    cost: Cost,
    start: Array,
    monitor: Monitor,
    *,
    tolerance: float = TIGHT,
    enough: float = 0.0,
    **settings: Any,
) -> Answer:
    """Minimise a convex cost of ``Y Y'`` over all ranks; the arguments are `descend`'s.

    A stationary factor is a global minimum when ``S`` is positive semidefinite.
    Otherwise an eigenvector with a negative eigenvalue is a way down, as a new column
    (Burer and Monteiro, Math. Program. 95, 2003).
    """
    point, least = _principal(start), np.inf
    for _ in range(_MAX_ROUNDS):
        answer = descend(
            cost, point, monitor, tolerance=tolerance, enough=enough, **settings
        )
        if answer.failure:
            return answer
        point = _principal(answer.factor())
        here = cost.at(point)
        assert isinstance(here, DenseExpansion)
        goal = max(tolerance * here.cost, enough, cost.negligible)
        columns = _new_columns(here, goal)
        if not columns.size or answer.cost > least - here.noise:
            return answer
        point, least = unit_rows(np.hstack([point, columns])), answer.cost
    answer.failure = f"the rank was still growing after {_MAX_ROUNDS} rounds"
    return answer


def _principal(factor: Array) -> Array:
    """Turn a factor to its principal axes, and drop those that have vanished."""
    left, values, _ = np.linalg.svd(factor, full_matrices=False)
    rank = max(2, int(np.count_nonzero(values > 1e-7)))
    principal = np.zeros((len(factor), rank), order="F")
    principal[:, : len(values)] = (left * values)[:, :rank]
    return unit_rows(principal)


def _new_columns(here: DenseExpansion, goal: float) -> Array:
    """Return columns outside the factor's range that each gain more than ``goal``."""
    left, values, _ = np.linalg.svd(here.point)
    outside = left[:, np.count_nonzero(values > 1e-7) :]
    slopes, vectors = np.linalg.eigh(outside.T @ here.slack() @ outside)
    slopes, vectors = slopes[slopes < 0], outside @ vectors[:, slopes < 0]
    # Adding t v v' to X changes the cost by about t slope / 2 + t**2 bend / 4.
    bends = np.sum(vectors**2 * (here.curvature.weights @ vectors**2), axis=0)
    if here.curvature.metric is not None:
        bends += np.sum(vectors * (here.curvature.metric @ vectors), axis=0) ** 2
    steps = -slopes / np.maximum(bends, -slopes)
    useful = -steps * slopes > goal
    columns: Array = (vectors * np.sqrt(steps))[:, useful]
    return columns
