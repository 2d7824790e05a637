"""The one way into the solvers, and the table that chooses among them."""

from collections.abc import Callable

from ..linalg.threads import one_pool
from ..problem.options import Options
from ..problem.problem import Problem
from ..problem.solution import Solution
from ..problem.status import Status
from .completion.fill import complete_from, complete_target, fill_gaps
from .completion.unweighted import settle_unweighted
from .convex.plain import solve_plain
from .convex.splitting import solve_by_splitting, solve_under_metric
from .covariance.solve import solve_covariance
from .low_rank.signs import solve_signs
from .low_rank.solve import solve_low_rank
from .monitor import Monitor
from .presolve import Solver, presolve


def suits_dual_newton(problem: Problem) -> bool:
    """Say whether a problem has a product norm, and only a floor or linear limits."""
    is_limited = problem.constraints.entrywise or problem.condition
    return problem.is_convex and problem.norm.is_product and not is_limited


def solve_by_dual(problem: Problem, options: Options, monitor: Monitor) -> Solution:
    """Solve by dual Newton, unless linear limits leave too little room for that.

    Their multipliers then grow without bound, and the answer would be lost in their
    rounding. The splitting works on the face, and scales the multipliers down.
    """
    if problem.face is None:
        solution = solve_plain(problem, options, monitor)
        if solution.status is not Status.GAP_NOT_CLOSED or not problem.constraints:
            return solution
    split = solve_by_splitting if problem.norm.is_separable else solve_under_metric
    return split(problem, options, monitor)


def solve_with_gaps(problem: Problem, options: Options, monitor: Monitor) -> Solution:
    """Solve by splitting, or fill in the target if that turns out to be enough."""
    return solve_by_splitting(problem, options, monitor, complete_from)


# The first row that applies is taken. The convex solvers are passed over when the user
# names an optimizer for the manifold.
_SOLVERS: list[tuple[bool, Callable[[Problem], bool], Solver]] = [
    # On the manifold?, applies to, solver
    (False, lambda p: suits_dual_newton(p) and not p.free_variances, solve_by_dual),
    (False, lambda p: p.is_convex and p.gaps is not None, solve_with_gaps),
    (False, lambda p: p.is_convex and p.norm.is_separable, solve_by_splitting),
    (False, lambda p: p.is_convex, solve_under_metric),
    (True, lambda p: p.rank == 1, solve_signs),
    (True, lambda p: True, solve_low_rank),
]


def solve(problem: Problem, options: Options, monitor: Monitor) -> Solution:
    """Find the nearest correlation matrix within the rank and the constraints.

    Raises:
        InfeasibleError: If it is proven that no correlation matrix meets them.
    """
    try:
        chooses = problem.is_convex and problem.has_choice
        if chooses and problem.gaps is not None and (whole := complete_target(problem)):
            monitor.measure_in(problem)
            monitor.record(0.0, 0.0, "dual")
            return whole
        prepare = solve_covariance if problem.free_variances else presolve
        solution = prepare(problem, options, monitor, _solve_presolved)
        if not (chooses and solution.converged) or solution.is_filled:
            return solution
        if options.on_manifold:
            # Only the convex solver knows which matrices are equally near.
            with monitor.trial_run(solution.cost, solution.gradient_norm, "dual"):
                return solve(problem, Options(initial=solution.factor()), monitor)
        with one_pool(problem.n):
            if problem.unweighted is not None:
                solution = settle_unweighted(problem, solution, monitor)
            if problem.gaps is not None and solution.converged:
                solution = fill_gaps(problem, solution, monitor)
        return solution
    finally:
        problem.target.release()


def _solve_presolved(problem: Problem, options: Options, monitor: Monitor) -> Solution:
    solver = next(
        solver
        for on_manifold, applies, solver in _SOLVERS
        if (on_manifold or not options.on_manifold) and applies(problem)
    )
    return solver(problem, options, monitor)
