"""Product norms without bounds or ties: the thin repair, or else dual Newton."""

from ... import thresholds
from ...linalg.arrays import correlation_from, row_dots
from ...linalg.threads import one_pool
from ...problem.options import Options
from ...problem.problem import Problem
from ...problem.solution import Solution
from ..monitor import Monitor
from .dual_newton import dual_newton
from .thin import isolated_pairs, repair_thin


def solve_plain(problem: Problem, options: Options, monitor: Monitor) -> Solution:
    """Solve until the duality gap closes."""
    target, norm, guess = problem.target.dense().matrix, problem.norm, None
    probing = options.method == "auto" and problem.n >= thresholds.PROBE_FROM
    with one_pool(problem.n):
        if problem.constraints:
            return dual_newton(problem, monitor, None)
        if options.initial is not None:
            matrix = correlation_from(options.initial)
            guess = row_dots(norm.apply(matrix - target), matrix)[:, 0]
        elif norm.is_equal and probing:
            pairs = isolated_pairs(target, options.seed)
            if pairs and (solution := repair_thin(target, *pairs, monitor)):
                return solution
        return dual_newton(problem, monitor, guess)
