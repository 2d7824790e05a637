"""The search for a better minimum: try other starts, within a budget."""

from collections.abc import Callable, Iterator

import numpy as np

from ..arrays import Array
from ..model.answer import Answer
from .monitor import Monitor

_EFFORT = 70
_LEAST_EFFORT = 3
_MAX_TRIALS = 200
# A descent's set-up, counted in Hessian products, matters most where n is small.
_TRIAL_WORK = 10


def effort(n: int) -> float:
    """Return the default effort, in multiples of the first descent's work."""
    return float(max(_LEAST_EFFORT, _EFFORT * min(1.0, 500 / n) ** 2))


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
        budget = monitor.work + effort(n) * (monitor.work + _TRIAL_WORK)
        hops = _MAX_TRIALS
    supply = starts(lambda: best.factor())
    for _ in range(hops):
        with monitor.aside(best.cost, best.gradient_norm, "search"):
            trial = settle(next(supply), True)
            improved = _beats(trial, best, 1e-7) and _beats(
                trial := settle(trial.factor(), False), best, 0.0
            )
        monitor.work += _TRIAL_WORK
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
