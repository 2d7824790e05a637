"""Ways to a new start, from which a descent may reach a better minimum."""

import numpy as np

from ...linalg.arrays import Array, unit_rows, unit_rows_or_ones
from ...objectives.base import Cost
from ...objectives.variants import RankPenalised
from ..monitor import Monitor
from .coarse import coarse_descent
from .descent import descend


def rank_continuation(
    cost: Cost, wide: Array, rank: int, monitor: Monitor, *, slowly: bool
) -> Array:
    """Solve with spare columns, then penalise them ever harder and drop them.

    In the spare dimensions, rows can pass each other on the way to a better order. The
    more closely the minimum is followed as the penalty rises, the better that order.
    """
    steps, tolerance = (20, 1e-7) if slowly else (6, 1e-5)
    point = _relax(cost, wide, monitor, tolerance)
    eigenvalues, axes = np.linalg.eigh(point.T @ (cost.row_weights * point))
    penalties = np.geomspace(0.05, 3, steps) * max(eigenvalues[-rank - 1], 0.0)
    return _penalise(cost, point @ axes[:, ::-1], rank, penalties, monitor, tolerance)


def hop(point: Array, rng: np.random.Generator) -> Array:
    """Turn one variable and its nearest neighbours by a random orthogonal matrix."""
    n, rank = point.shape
    count = int(np.exp(rng.uniform(0, np.log(max(n / 3, 1) + 1))))
    nearest = np.argsort(-point @ point[rng.integers(n)], kind="stable")[:count]
    rotation, triangle = np.linalg.qr(rng.standard_normal((rank, rank)))
    moved = point.copy(order="F")
    moved[nearest] = point[nearest] @ (rotation * np.sign(triangle.diagonal()))
    return moved


def lifted_hop(
    cost: Cost, point: Array, rng: np.random.Generator, monitor: Monitor
) -> Array:
    """Hop, and land by way of one spare column, which is penalised away quickly."""
    n, rank = point.shape
    wide = unit_rows(np.hstack([hop(point, rng), 0.5 * rng.standard_normal((n, 1))]))
    weakest = np.linalg.eigvalsh(point.T @ (cost.row_weights * point))[0]
    penalties = np.array([0.05, 0.1, 0.2]) * rng.uniform(0.3, 1.5) * max(weakest, 0.0)
    return _penalise(cost, wide, rank, penalties, monitor, 1e-5)


def _penalise(
    cost: Cost,
    point: Array,
    rank: int,
    penalties: Array,
    monitor: Monitor,
    tolerance: float,
) -> Array:
    for penalty in penalties:
        if monitor.stopped() or np.abs(point[:, rank:]).max() < 0.05:
            break
        point = _relax(RankPenalised(cost, rank, penalty), point, monitor, tolerance)
    return unit_rows_or_ones(point[:, :rank], 1e-8)


def _relax(cost: Cost, point: Array, monitor: Monitor, tolerance: float) -> Array:
    """Descend as cheaply as the cost allows; nothing depends on arriving."""
    if cost.ill_conditioned:
        return descend(
            cost, point, monitor, tolerance=10 * tolerance, max_cycles=1
        ).factor()
    return coarse_descent(cost, point, monitor, tolerance)
