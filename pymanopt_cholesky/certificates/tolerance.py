"""How near its lower bound a distance must be to count as proven."""

from math import sqrt

import numpy as np

from .. import thresholds
from ..linalg.arrays import EPSILON, row_blocks
from ..problem.problem import Problem
from ..problem.solution import Solution

RELATIVE_TOLERANCE = 5e-8
# An entry that is this near its target counts as exact.
EXACT = 1e-8
# The error in every entry that is put down to rounding, and to meeting the limits.
_NOISE = 1e-11


def distance_tolerance(problem: Problem, cost: float, exact: bool = False) -> float:
    """Return the tolerance on the distance, in the problem's own units.

    Args:
        problem: The problem.
        cost: The cost that is to be proven.
        exact: Whether the matrix `fits_exactly`. Otherwise the rounding of the heavy
            entries may excuse no more than an error of `EXACT` in the lightest.
    """
    norm = problem.norm
    total = sqrt(norm.off_diagonal_total())
    absolute = min(_NOISE * total, EXACT * sqrt(norm.lightest))
    if exact:
        absolute = EXACT * sqrt(norm.typical) + 1e-14 * total
    return RELATIVE_TOLERANCE * 2 * sqrt(cost) + absolute


def allowed_gap(problem: Problem, cost: float, exact: bool = False) -> float:
    """Return the gap in cost that the tolerance on the distance allows."""
    half, root = distance_tolerance(problem, cost, exact) / 2, sqrt(cost)
    return half * (2 * root - half) if half < root else half**2


def gap_allowed_for(problem: Problem, solution: Solution) -> float:
    """Return the `allowed_gap` of a solution, at its own cost."""
    exact = fits_exactly(problem, solution, solution.cost)
    return allowed_gap(problem, solution.cost, exact)


def fits_exactly(problem: Problem, solution: Solution, cost: float) -> bool:
    """Say whether every entry that has any weight is within `EXACT` of its target."""
    norm, target = problem.norm, problem.target
    if 4 * cost > EXACT**2 * norm.total:
        return False
    # In a sum with far heavier entries, a cost may have lost the light ones.
    if 2 * sqrt(cost) + 4 * EPSILON * sqrt(norm.total) <= EXACT * sqrt(norm.lightest):
        return True
    if not target.is_dense and problem.n > thresholds.MAX_SCANNED:
        return False
    for rows in row_blocks(problem.n, problem.n):
        missed = np.abs(solution.rows(rows) - target.rows(rows)) > EXACT
        if not norm.is_product:
            missed &= norm.entry_weights()[rows] > 0
        if missed.any():
            return False
    return True


def is_swamped(problem: Problem, cost: float) -> bool:
    """Say whether rounding alone can move the distance by a tenth of its tolerance."""
    norm = problem.norm
    error = EPSILON * sqrt(norm.off_diagonal_total()) + norm.rounding * sqrt(cost)
    return error > distance_tolerance(problem, cost) / 10
