"""The one way into the solvers, and the table that chooses among them."""

from collections.abc import Callable

from ..problem.options import Options
from ..problem.problem import Problem
from ..problem.solution import Solution
from .convex.plain import solve_plain
from .convex.splitting import solve_by_splitting, solve_under_metric
from .convex.unweighted import settle_unweighted
from .monitor import Monitor
from .presolve import Solver, presolve


def suits_dual_newton(problem: Problem) -> bool:
    """Say whether a problem has a product norm, and no limit on rank or entries."""
    return problem.is_convex and problem.norm.is_product and not problem.constraints


# These three import their solvers when first run, since the others need no pymanopt.


def solve_signs(problem: Problem, options: Options, monitor: Monitor) -> Solution:
    """Solve at rank 1."""
    from .low_rank import signs

    return signs.solve_signs(problem, options, monitor)


def solve_constrained(problem: Problem, options: Options, monitor: Monitor) -> Solution:
    """Solve on the manifold, within constraints."""
    from .low_rank import multistart

    return multistart.solve_constrained(problem, options, monitor)


def solve_unconstrained(
    problem: Problem, options: Options, monitor: Monitor
) -> Solution:
    """Solve on the manifold."""
    from .low_rank import multistart

    return multistart.solve_unconstrained(problem, options, monitor)


# The first row that applies is taken. The convex solvers are passed over when the user
# names an optimizer for the manifold.
_SOLVERS: list[tuple[bool, Callable[[Problem], bool], Solver]] = [
    # On the manifold?, applies to, solver
    (False, suits_dual_newton, solve_plain),
    (False, lambda p: p.is_convex and p.norm.is_separable, solve_by_splitting),
    (False, lambda p: p.is_convex, solve_under_metric),
    (True, lambda p: p.rank == 1, solve_signs),
    (True, lambda p: bool(p.constraints), solve_constrained),
    (True, lambda p: True, solve_unconstrained),
]


def solve(problem: Problem, options: Options, monitor: Monitor) -> Solution:
    """Find the nearest correlation matrix within the rank and the constraints.

    Raises:
        InfeasibleError: If it is proven that no correlation matrix meets them.
    """
    try:
        solution = presolve(problem, options, monitor, _solve_presolved)
        if problem.unweighted is None or not (problem.is_convex and solution.converged):
            return solution
        if options.on_manifold:
            # Only the convex solver knows which matrices are equally near.
            with monitor.trial_run(solution.cost, solution.gradient_norm, "dual"):
                return solve(problem, Options(initial=solution.factor()), monitor)
        return settle_unweighted(problem, solution, monitor)
    finally:
        problem.target.release()


def _solve_presolved(problem: Problem, options: Options, monitor: Monitor) -> Solution:
    solver = next(
        solver
        for on_manifold, applies, solver in _SOLVERS
        if (on_manifold or not options.on_manifold) and applies(problem)
    )
    return solver(problem, options, monitor)
