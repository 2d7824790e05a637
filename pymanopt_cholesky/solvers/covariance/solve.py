"""Choose how to solve a problem whose variances are free."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...certificates.tolerance import gap_allowed_for
from ...problem.options import Options
from ...problem.problem import Problem
from ...problem.solution import Solution
from ...problem.status import Status
from ..monitor import Monitor
from .truncation import truncate


def solve_covariance(
    problem: Problem,
    options: Options,
    monitor: Monitor,
    solve_convex: Callable[[Problem, Options, Monitor], Solution],
) -> Solution:
    """Return the nearest semidefinite matrix, whole."""
    monitor.measure_in(problem)
    target = problem.target.dense().matrix
    if problem.is_convex and _is_allowed(problem):
        solution = Solution(None, 0.0, whole=target)
        monitor.record(0.0, 0.0, "dual")
    elif problem.norm.is_product and not (problem.constraints or problem.condition):
        solution = truncate(problem)
        monitor.record(solution.cost, 0.0, "dual")
        if solution.cost - solution.bound > gap_allowed_for(problem, solution):
            solution.fail(Status.GAP_NOT_CLOSED)
    elif problem.is_convex:
        solution = solve_convex(problem, Options(), monitor)
    else:
        # Imported late, since nothing else here needs pymanopt.
        from .low_rank import reduce_rank

        convex = replace(problem.relaxed(), unit=problem.unit)
        relaxed = solve_covariance(convex, options, monitor, solve_convex)
        solution = reduce_rank(problem, relaxed, options, monitor)
    return replace(solution, multipliers=np.zeros(problem.n))


def _is_allowed(problem: Problem) -> bool:
    """Say whether the target is an answer as it stands."""
    target = problem.target.dense().matrix
    is_empty = not target[target.diagonal() <= 0].any()
    return is_empty and problem.constraints.contains(target) and problem.admits(target)
