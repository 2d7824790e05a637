"""Choose how to solve a problem whose variances are free."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...certificates.tolerance import gap_allowed_for
from ...linalg.arrays import Array, deviations_of, scales_of
from ...linalg.eigensolvers import eigvalsh
from ...problem.options import Options
from ...problem.problem import Problem
from ...problem.solution import Solution
from ...problem.status import Status
from ..low_rank.solve import search_from
from ..monitor import Monitor
from .truncation import truncate, truncated_factor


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
        convex = replace(problem.relaxed(), unit=problem.unit)
        relaxed = solve_covariance(convex, options, monitor, solve_convex)
        solution = _reduce_rank(problem, relaxed, options, monitor)
    return replace(solution, multipliers=np.zeros(problem.n))


def _reduce_rank(
    problem: Problem, relaxed: Solution, options: Options, monitor: Monitor
) -> Solution:
    """Descend from the answer without a rank limit, whose bound stays, and search."""
    matrix, rng = relaxed.matrix(), np.random.default_rng(options.seed)
    spare = eigvalsh(matrix / scales_of(matrix))[-problem.rank - 1]
    if relaxed.converged and spare < 1e-12:
        return relaxed

    def principal(columns: int, whole: Array = matrix) -> Array:
        root = truncated_factor(problem.at_rank(columns), whole)[0]
        root = np.pad(root, ((0, 0), (0, columns - root.shape[1])))
        # A column or row of zeros would be a saddle.
        return np.asarray(root + 1e-6 * rng.standard_normal(root.shape))

    start = None
    if options.initial is not None:
        scaled = deviations_of(matrix)[:, None] * options.initial
        start = principal(problem.rank, scaled @ scaled.T)
    best = search_from(problem, start, principal, options, monitor, rng, relaxed.bound)
    whole = (root := np.ascontiguousarray(best.factor())) @ root.T
    return replace(best, point=None, whole=whole, cost=problem.cost_of(whole))


def _is_allowed(problem: Problem) -> bool:
    """Say whether the target is an answer as it stands."""
    target = problem.target.dense().matrix
    is_empty = not target[target.diagonal() <= 0].any()
    return is_empty and problem.constraints.contains(target) and problem.admits(target)
