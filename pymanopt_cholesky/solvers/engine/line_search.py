"""A line search that usually takes one evaluation, and bears a value that is noisy."""

import math

from ...linalg.arrays import Array, inner
from ...objectives.base import Local
from .progress import Progress

_MAX_TRIALS = 20
# No entry of the factor moves further in one step, which could leave the start's basin.
_LONGEST = 0.4


def line_search(
    progress: Progress, direction: Array, decrement: float, *, exact: bool = False
) -> tuple[Local, float]:
    """Return a point that meets Wolfe's conditions, and the length of the step to it.

    Args:
        progress: Holds the current point, which comes back if none is lower.
        direction: A direction along which the slope is ``-decrement``.
        decrement: The gain that the whole step predicts.
        exact: Whether to evaluate in double precision, however large that is.
    """
    here = best = progress.here
    nearest, best_step, least = here.cost.geometry.nearest, 0.0, 0.0
    # The step that confirms convergence takes no shortcut in precision.
    is_last = decrement <= progress.enough()
    is_clear = not (is_last or exact) and decrement > progress.least_rough_gain
    longest = _LONGEST / (float(abs(direction).max()) or 1.0)
    step = min(1.0, longest)
    for _ in range(_MAX_TRIALS if decrement > 0 else 0):
        move, linear = direction if step == 1 else step * direction, -step * decrement
        trial = here.moved(nearest(here.point + move), -linear * is_clear)
        progress.monitor.work += 1
        rise, slope = trial.value - here.value, inner(trial.gradient, move)
        noise = here.noise + here.error + trial.error
        if not math.isfinite(rise + slope):
            rise = math.inf
        elif abs(rise) <= noise and -linear <= 100 * noise:
            # Small gains drown in the value's rounding error, but slopes show them.
            rise = (linear + slope) / 2
        if rise < min(1e-4 * linear, least):
            best, best_step, least = trial, step, rise
            if slope > 0.9 * linear or 3 * step > longest:
                break
            step *= 3
        elif best_step or is_last:
            break
        else:
            step *= max(0.1, linear / (linear - rise) / 2)
    return best, best_step
