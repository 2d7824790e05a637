"""The scales of the variables in the splitting, which only its speed depends on.

Entry ``(i, j)`` has the penalty ``(scales[i] * scales[j])**2``. That is best near the
ratio of a change in ``Z`` to the change in ``X`` that goes with it.
"""

import numpy as np

from ...linalg.arrays import Array, row_dots
from ...problem.problem import Problem
from .spectrum import Spectrum

# The largest ratio of two scales. An eigendecomposition loses its square in digits.
_SPREAD = 1000


def fitted_scales(problem: Problem) -> Array:
    """Fit the penalties to the logarithms of the weights that count."""
    weights = problem.norm.entry_weights()
    counted = (weights > 0) & ~np.eye(problem.n, dtype=bool)
    counted &= np.logical_not(problem.constraints.entrywise.fixed())
    if not counted.any():
        return np.full(problem.n, problem.norm.typical**0.25)
    logs = np.log(weights, out=np.zeros_like(weights), where=counted)
    counts, sums = counted.sum(axis=1), logs.sum(axis=1)
    rows = (sums - counts * sums.sum() / counts.sum()) / (counts + 2)
    rows = np.clip(rows - np.median(rows), -np.log(100), np.log(100))
    rest = (logs - rows - rows[:, None])[counted]
    level = np.maximum(rest, np.median(rest) - np.log(1e4)).mean()
    return np.asarray(np.exp(rows / 2 + level / 4))


def common_factor(moved: float, pushed: float, usual: float | None) -> float:
    """Return the factor on all scales that the last changes in X and Z ask for."""
    ratio = (0.7 * pushed / moved) ** 0.5 if moved and pushed else 1.0
    if usual is not None:
        # A step along a flat direction says nothing, and would run away with it.
        ratio = min(max(ratio, usual / 100), usual * 100)
    return 1.0 if 0.82 < ratio < 1.22 else float(min(max(ratio, 0.2), 5) ** 0.25)


def balanced(scales: Array, spectrum: Spectrum, least: float) -> Array:
    """Return scales, none below ``least``, that even out the rows of ``Z``."""
    root = spectrum.root(-1).astype(float)
    logs = np.log(row_dots(root, root)[:, 0] / scales**2 + 1e-300) / 8
    fresh = scales * np.clip(np.exp(logs - logs.mean()), 0.3, 3)
    return np.asarray(np.maximum(fresh, max(least, fresh.max() / _SPREAD)))
