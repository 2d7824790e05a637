"""The search for a better minimum: try other starts, within a budget."""

from collections.abc import Callable, Iterator

import numpy as np

from ... import thresholds
from ...linalg.arrays import Array
from ...problem.solution import Solution
from ..monitor import Monitor
from .descent import LocalSolver

_EFFORT = 70
_LEAST_EFFORT = 3
_MAX_TRIALS = 200
# A descent's set-up, counted in Hessian products, matters most where n is small.
_TRIAL_WORK = 10


def effort(n: int) -> float:
    """Return the default effort, in multiples of the first descent's work."""
    return float(
        max(_LEAST_EFFORT, _EFFORT * min(1.0, thresholds.FULL_SEARCH / n) ** 2)
    )


def search(
    first: Solution,
    starts: Callable[[Callable[[], Array]], Iterator[Array]],
    local_solve: LocalSolver,
    is_proven: Callable[[Solution], bool],
    monitor: Monitor,
    hops: int | None,
) -> Solution:
    """Try other starts until one is proven best or the effort is spent.

    Args:
        first: The end of the first descent.
        starts: Yields the starts; its argument returns the best factor so far.
        local_solve: Descends from a start.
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
        with monitor.trial_run(best.cost, best.gradient_norm, "search"):
            trial = local_solve(next(supply), True)
            improved = _beats(trial, best, 1e-7) and _beats(
                trial := local_solve(trial.factor(), False), best, 0.0
            )
        monitor.work += _TRIAL_WORK
        if improved:
            best = trial
        monitor.record(best.cost, best.gradient_norm, "search")
        if improved and is_proven(best):
            return best
        if monitor.stopped() or monitor.work >= budget:
            break
    best.status = monitor.interruption or best.status
    return best


def _beats(trial: Solution, best: Solution, margin: float) -> bool:
    if not trial.converged:
        return False
    if not best.converged and best.constraint_multipliers is not None:
        return True
    return trial.cost < best.cost * (1 - margin)
