"""Ways to a new start, from which a descent may reach a better minimum."""

import numpy as np

from ...linalg.arrays import (
    EPSILON,
    Array,
    row_norms,
    times,
    unit_rows,
    unit_rows_or_ones,
)
from ...objectives.base import Cost
from ...objectives.variants import RankPenalised
from ..monitor import Monitor
from .descent import approach

# The first penalty, as a share of the least that can be enough, and its growth.
_FIRST_PENALTY, _GROWTH = 0.1, 1.3
_MAX_PENALTIES = 40
# Rows whose spare part is shorter than this have passed each other for good.
_SETTLED = 0.3


def rank_continuation(
    cost: Cost, wide: Array, narrow: Array, work: float, monitor: Monitor
) -> Array:
    """Solve with spare columns, then penalise them ever harder and drop them.

    In the spare dimensions, rows can pass each other on the way to a better order. The
    more closely the minimum is followed as the penalty rises, the better that order.

    Args:
        cost: What to minimise.
        wide: The start, with spare columns.
        narrow: A local minimum without them, whose cost sets the penalties' scale.
        work: Roughly the evaluations to spend; with few, the penalty rises faster.
        monitor: Counts the work.
    """
    rank, reached = narrow.shape[1], cost.at(narrow).cost
    with monitor.limited(work / 5):
        free = approach(cost, wide, monitor, 1e-6)
    point, spare = _by_axes(cost, free.factor(), rank)
    # The least cost is concave in the penalty, and has to rise to about that of narrow.
    spare = max(spare, EPSILON * float(cost.row_weights.sum()))  # Its own rounding.
    enough = 2 * max(reached - free.cost, 1e-3 * reached) / spare
    steps = float(np.clip(work / 20, 4, 16))
    growth = _GROWTH ** (16 / steps)
    penalties = _FIRST_PENALTY * enough * growth ** np.arange(_MAX_PENALTIES)
    return _penalise(cost, point, rank, penalties, work / steps, monitor)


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
    return _penalise(cost, wide, rank, penalties, 30, monitor)


def new_axis(cost: Cost, point: Array, rng: np.random.Generator) -> Array:
    """Replace one of the lesser principal axes by noise of the same size."""
    n, rank = point.shape
    moved = _by_axes(cost, point, rank)[0]
    column = rank - 1 - rng.integers(min(rank - 1, 3))
    moved[:, column] = rng.normal(size=n) * np.sqrt(np.mean(moved[:, column] ** 2))
    return unit_rows_or_ones(moved, 1e-8)


def _by_axes(cost: Cost, point: Array, rank: int) -> tuple[Array, float]:
    """Turn to the weighted principal axes; also return the size of the spare ones."""
    sizes, axes = np.linalg.eigh(point.T @ (cost.row_weights * point))
    return times(point, axes[:, ::-1]), max(float(sizes[:-rank].sum()), 0.0)


def _penalise(
    cost: Cost, point: Array, rank: int, penalties: Array, work: float, monitor: Monitor
) -> Array:
    """Follow the minimum as far as the work allows; nothing depends on arriving."""
    for penalty in penalties:
        spent = monitor.stopped() or monitor.work > monitor.work_limit
        if spent or row_norms(point[:, rank:]).max() < _SETTLED:
            break
        with monitor.limited(work):
            found = approach(RankPenalised(cost, rank, penalty), point, monitor, 1e-7)
        point = _by_axes(cost, found.factor(), rank)[0]
    return unit_rows_or_ones(point[:, :rank], 1e-8)
