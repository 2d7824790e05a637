"""The search for a better minimum: squeeze from a higher rank, then hop."""

from collections.abc import Callable, Iterator

import numpy as np

from ..arrays import Array, row_norms, unit_rows
from ..model.answer import Answer
from ..objectives.base import Cost
from ..objectives.variants import Squeezed
from .descent import descend
from .monitor import Monitor

# The default effort up to n = 500, in multiples of the first descent's work.
_EFFORT = 90
_LEAST_EFFORT = 4
_MAX_TRIALS = 200
_SQUEEZE_STEPS = 8


def search(
    first: Answer,
    starts: Callable[[Callable[[], Array]], Iterator[Array]],
    settle: Callable[[Array, bool], Answer],
    is_proven: Callable[[Answer], bool],
    monitor: Monitor,
    hops: int | None,
) -> Answer:
    """Try other starts until one is proven best or the effort is spent.

    Args:
        first: The end of the first descent.
        starts: Yields the starts; its argument returns the best factor so far.
        settle: Descends from a start; only roughly, if its second argument is true.
        is_proven: Says whether an answer is globally optimal.
        monitor: Counts the work, which so far must be the first descent's.
        hops: The number of trials; ``None`` lets the work decide.
    """
    if monitor.stopped() or hops == 0 or is_proven(first):
        return first
    best, n = first, len(first.factor())
    budget = np.inf
    if hops is None:
        effort = max(_LEAST_EFFORT, _EFFORT * min(1.0, 500 / n) ** 2)
        budget, hops = monitor.work + effort * max(monitor.work, 80), _MAX_TRIALS
    supply = starts(lambda: best.factor())
    for _ in range(hops):
        with monitor.aside(best.cost, best.gradient_norm, "search"):
            trial = settle(next(supply), True)
            improved = _beats(trial, best, 1e-7) and _beats(
                trial := settle(trial.factor(), False), best, 0.0
            )
        if improved:
            best = trial
        monitor.record(best.cost, best.gradient_norm, "search")
        if improved and is_proven(best):
            return best
        if monitor.stopped() or monitor.work >= budget:
            break
    if monitor.reason:
        best.failure = f"{monitor.reason} during the search for a better minimum"
    return best


def _beats(trial: Answer, best: Answer, margin: float) -> bool:
    if trial.failure:
        return False
    if best.failure and best.forces is not None:
        return True
    return trial.cost < best.cost * (1 - margin)


def squeeze(cost: Cost, wide: Array, rank: int, monitor: Monitor) -> Array:
    """Solve with spare columns, then press them to zero ever harder and drop them.

    In the spare dimensions, rows can pass each other on the way to a better order.
    """
    point = descend(cost, wide, monitor, tolerance=1e-6, max_legs=1).factor()
    eigenvalues, axes = np.linalg.eigh(point.T @ (cost.row_weights * point))
    point = point @ axes[:, ::-1]
    for share in np.geomspace(0.02, 3, _SQUEEZE_STEPS):
        squeezed = Squeezed(cost, rank, share * max(eigenvalues[-rank - 1], 0.0))
        point = descend(squeezed, point, monitor, tolerance=1e-5, max_legs=1).factor()
        if np.abs(point[:, rank:]).max() < 0.05:
            break
    point = point[:, :rank]
    return unit_rows(np.where(row_norms(point) > 1e-8, point, 1.0))


def hop(point: Array, rng: np.random.Generator) -> Array:
    """Turn one variable and its nearest neighbours by a random orthogonal matrix."""
    n, rank = point.shape
    count = int(np.exp(rng.uniform(0, np.log(max(n / 3, 1) + 1))))
    nearest = np.argsort(-point @ point[rng.integers(n)], kind="stable")[:count]
    rotation, triangle = np.linalg.qr(rng.standard_normal((rank, rank)))
    moved = point.copy(order="F")
    moved[nearest] = point[nearest] @ (rotation * np.sign(triangle.diagonal()))
    return moved
