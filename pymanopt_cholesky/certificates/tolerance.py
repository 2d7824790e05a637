"""How near its lower bound a distance must be to count as proven."""

from math import sqrt

from ..problem.problem import Problem

RELATIVE_TOLERANCE = 5e-8
ABSOLUTE_TOLERANCE = 1e-8


def distance_tolerance(problem: Problem, cost: float) -> float:
    """Return the tolerance on the distance, in the problem's own units."""
    return (
        RELATIVE_TOLERANCE * 2 * sqrt(cost)
        + ABSOLUTE_TOLERANCE * sqrt(problem.norm.typical)
        + 1e-14 * sqrt(problem.norm.off_diagonal_total())
    )


def allowed_gap(problem: Problem, cost: float) -> float:
    """Return the gap in cost that the tolerance on the distance allows."""
    half, root = distance_tolerance(problem, cost) / 2, sqrt(cost)
    return half * (2 * root - half) if half < root else half**2
