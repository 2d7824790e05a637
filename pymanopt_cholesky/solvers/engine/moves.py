"""Ways to a new start, from which a descent may reach a better minimum."""

import numpy as np

from ...linalg.arrays import (
    EPSILON,
    Array,
    row_norms,
    times,
)
from ...linalg.eigensolvers import eigh
from ...objectives.base import Cost
from ...objectives.variants import RankPenalised
from ..monitor import Monitor
from .descent import choose_step, descend
from .progress import Goal

# The first penalty, as a share of the least that can be enough, and its growth.
_FIRST_PENALTY, _GROWTH = 0.1, 1.3
_MAX_PENALTIES = 40
# Rows whose spare part is shorter than this have passed each other for good.
_SETTLED = 0.3
# Gives a row of zeros a direction.
_NOT_ZERO = 1e-30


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
    rank, reached = narrow.shape[1], cost.at(narrow)
    with monitor.limited(work / 5):
        free = descend(cost, wide, monitor, Goal(1e-6))
    point, spare = _by_axes(cost, free.factor(), rank)
    # The least cost is concave in the penalty, and has to rise to about that of narrow.
    spare = max(spare, EPSILON * float(cost.row_weights.sum()))  # Its own rounding.
    enough = 2 * max(reached.value - free.cost, 1e-3 * reached.scale) / spare
    steps = float(np.clip(work / 20, 4, 16))
    growth = _GROWTH ** (16 / steps)
    penalties = _FIRST_PENALTY * enough * growth ** np.arange(_MAX_PENALTIES)
    step, is_spare = choose_step("auto"), np.arange(point.shape[1]) >= rank
    # The minimum is followed as far as the work allows; nothing depends on arriving.
    for penalty in penalties:
        is_settled = row_norms(point[:, rank:]) <= _SETTLED * row_norms(point)
        if is_settled.all() or monitor.is_spent():
            break
        penalised = RankPenalised(cost, penalty * is_spare)
        step.restart()
        with monitor.limited(work / steps):
            found = descend(penalised, point, monitor, Goal(1e-7), step)
        point = _by_axes(cost, found.factor(), rank)[0]
    return cost.geometry.nearest(point[:, :rank] + _NOT_ZERO)


def hop(point: Array, rng: np.random.Generator) -> Array:
    """Turn one variable and its nearest neighbours by a random orthogonal matrix."""
    n, rank = point.shape
    count = int(np.exp(rng.uniform(0, np.log(max(n / 3, 1) + 1))))
    nearest = np.argsort(-point @ point[rng.integers(n)], kind="stable")[:count]
    rotation, triangle = np.linalg.qr(rng.standard_normal((rank, rank)))
    moved = point.copy(order="F")
    moved[nearest] = point[nearest] @ (rotation * np.sign(triangle.diagonal()))
    return moved


def new_axis(cost: Cost, point: Array, rng: np.random.Generator) -> Array:
    """Replace one of the lesser principal axes by noise of the same size."""
    n, rank = point.shape
    moved = _by_axes(cost, point, rank)[0]
    column = rank - 1 - rng.integers(min(rank - 1, 3) or 1)
    moved[:, column] = rng.normal(size=n) * np.sqrt(np.mean(moved[:, column] ** 2))
    return cost.geometry.nearest(moved + _NOT_ZERO)


def _by_axes(cost: Cost, point: Array, rank: int) -> tuple[Array, float]:
    """Turn to the weighted principal axes; also return the size of the spare ones."""
    sizes, axes = eigh(point.T @ (cost.row_weights * point))
    return times(point, axes[:, ::-1]), max(float(sizes[:-rank].sum()), 0.0)
