"""The nearest matrix within a rank limit: start, descend, and search for a proof."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ... import thresholds
from ...certificates.certificate import is_proven
from ...linalg.arrays import Array
from ...manifolds.rows import FREE_ROWS
from ...objectives.distance import distance_cost
from ...problem.options import Options
from ...problem.problem import Problem
from ...problem.solution import Iteration, Solution
from ...problem.status import Status
from ..convex.splitting import check_feasible, solve_by_splitting, solve_under_metric
from ..engine.lagrangian import AugmentedLagrangian
from ..engine.moves import rank_continuation
from ..engine.progress import Goal
from ..engine.search import LocalSolver, Search, local_solver
from ..engine.start import resize
from ..monitor import Monitor
from .start import principal_start

# Where no trial finds another minimum, the search makes so many.
_TRIALS = 15
# A step within limits takes longer, so their search gets this share of the steps.
_LIMITED_EFFORT = 0.25
# The most evaluations for one continuation in the rank.
_CONTINUATION_WORK = 500
# A factor may have a column to spare if its least singular value is below this.
_SPARE = 0.3


def solve_low_rank(problem: Problem, options: Options, monitor: Monitor) -> Solution:
    """Find a correlation matrix within a rank limit of at least 2."""
    rng = np.random.default_rng(options.seed)
    principal = partial(
        principal_start, problem.target, problem.norm, rng=rng, rough=True
    )
    start = (
        None if options.initial is None else resize(options.initial, problem.rank, rng)
    )
    best = search_from(problem, start, principal, options, monitor, rng)
    if not problem.is_convex:
        return best
    # At full rank every minimum is global, and a spare column shrinks to nothing.
    if not is_proven(problem, best):
        best.fail(Status.GAP_NOT_CLOSED)
    return replace(best, point=None, whole=best.matrix())


def search_from(
    problem: Problem,
    initial: Array | None,
    principal: Callable[[int], Array],
    options: Options,
    monitor: Monitor,
    rng: np.random.Generator,
    bound: float = 0.0,
) -> Solution:
    """Descend from a first start, and then from others.

    Args:
        problem: The problem, whose variances may be free.
        initial: The user's start, if there is one.
        principal: Returns a start with a given number of columns.
        options: How to solve.
        monitor: Told of each step.
        rng: Draws the other starts.
        bound: A lower bound on the cost.
    """
    n, rank, norm = problem.n, problem.rank, problem.norm
    cost = distance_cost(problem.target, norm)
    solve: LocalSolver
    if problem.free_variances:
        cost.geometry = FREE_ROWS
    start = principal(rank) if initial is None else initial
    if problem.constraints:
        weights = np.maximum(norm.rough_weights(), norm.typical)
        solver = AugmentedLagrangian(
            cost, problem.constraints, weights, monitor, options.method, problem.face
        )
        first = _within_limits(problem, solver, start, initial is not None)
        cost, solve = solver.relaxed(start), solver.solve
    else:
        solve = local_solver(cost, monitor, options.method, Goal())
        first = solve(start, math.inf)
    first.bound = max(first.bound, bound)
    if problem.is_convex or options.hops == 0:
        return first
    effort = _LIMITED_EFFORT if problem.constraints else 1.0
    search = Search(cost, first, monitor, options.hops, _TRIALS, effort)

    def starts() -> Iterator[Array]:
        if initial is not None:
            yield principal(rank)
        for columns in sorted({min(rank + extra, n) for extra in (1, 3)}):
            work = min(0.6 * search.remaining(), _CONTINUATION_WORK, 6 * start.size)
            narrow = search.best.factor()
            yield rank_continuation(cost, principal(columns), narrow, work, monitor)
        yield from search.moves(rng)

    def proven(solution: Solution) -> bool:
        # A bound tells how much to search, if it takes less than the search might.
        work = thresholds.EIGENVALUE_OPERATIONS * n**3 / cost.operations(rank)
        return is_proven(problem, solution, bounding=work < search.remaining())

    return search.run(starts(), solve, proven)


def _within_limits(
    problem: Problem, solver: AugmentedLagrangian, start: Array, is_given: bool
) -> Solution:
    """Solve from the first start, and never give up a feasible one that the user gave.

    Raises:
        InfeasibleError: If no matrix of any rank meets the limits.
    """
    monitor = solver.monitor

    def check(found: Solution) -> None:
        if not problem.free_variances:
            with monitor.trial_run(found.cost, found.gradient_norm, "descent"):
                check_feasible(problem.constraints, problem.n, monitor)

    asks = solver.method == "auto" and not (problem.is_convex or problem.free_variances)
    shortcut = partial(_without_rank_limit, problem, monitor) if asks else None
    return solver.first(start, is_given, check, shortcut)


def _without_rank_limit(
    problem: Problem, monitor: Monitor, current: Solution
) -> Solution | None:
    """Return the convex problem's answer, if it is within the rank.

    Spare columns leave the cost almost flat, and the rounds would be very long.
    """

    def is_futile(step: Iteration) -> bool:
        monitor.record(current.cost, current.gradient_norm, "descent")
        # The first few costs are those of matrices that still miss the limits.
        is_lower = len(inside.history) > 3 and step.cost < 0.9 * current.cost
        return is_lower or monitor.stopped()

    if np.linalg.svd(current.factor(), compute_uv=False)[-1] > _SPARE:
        return None
    inside = Monitor(None, thresholds.RELAXED_ITERATIONS, is_futile)
    solve = solve_by_splitting if problem.norm.is_separable else solve_under_metric
    with monitor.trial_run(current.cost, current.gradient_norm, "descent"):
        found = solve(problem.relaxed(), Options(), inside)
    if not found.converged or (spare := problem.rank - found.factor().shape[1]) < 0:
        return None
    return replace(
        found, point=np.pad(found.factor(), ((0, 0), (0, spare))), whole=None
    )
