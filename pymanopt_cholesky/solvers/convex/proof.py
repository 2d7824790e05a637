"""When a convex solver may stop, and the factor that it then hands over."""

import numpy as np

from ...certificates.tolerance import allowed_gap, fits_exactly
from ...linalg.arrays import Array, unit_rows_or_ones
from ...problem.problem import Problem
from ...problem.solution import Solution


def gap_tolerance(
    problem: Problem, cost: float, solution: Solution | None = None
) -> float:
    """Return a block's share of the duality gap allowed; half of it is kept spare.

    Given the ``solution`` that has this cost, more is allowed if it is an exact fit.
    """
    exact = solution is not None and fits_exactly(problem, solution, cost)
    whole, parts = problem.parent or problem, problem.parts
    share = allowed_gap(whole, parts * max(cost, 0.0), exact) / parts / 2
    # Under an ill-conditioned metric, the cost itself is known no better than this.
    return max(share, problem.norm.rounding * cost)


def feasibility_tolerance(problem: Problem) -> float:
    """Return a block's share of the infeasibility allowed."""
    return float(problem.met / problem.parts**0.5)


def unit_factor(root: Array) -> Array:
    """Give unit rows to the factor of a positive part, which may have zero rows."""
    root = root.astype(float, copy=False) if root.size else np.ones((len(root), 1))
    return unit_rows_or_ones(root, 1e-100)
