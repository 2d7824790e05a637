"""Answer a problem outright, or make it smaller, before a solver is chosen."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..certificates.certificate import assess
from ..certificates.tolerance import gap_allowed_for
from ..linalg.arrays import Array, unit_rows_or_ones
from ..linalg.eigen import is_semidefinite
from ..linalg.eigensolvers import eigvalsh
from ..problem.constraints.base import InfeasibleError
from ..problem.options import Options
from ..problem.problem import Problem, standard_form
from ..problem.solution import Solution
from ..problem.status import Status
from ..problem.targets.base import DenseTarget
from .monitor import Monitor

Solver = Callable[[Problem, Options, Monitor], Solution]


def presolve(
    problem: Problem, options: Options, monitor: Monitor, solve: Solver
) -> Solution:
    """Return the solution, calling ``solve`` for whatever cannot be reduced."""
    monitor.measure_in(problem)
    if (factor := problem.target.exact_factor(problem.rank)) is not None:
        monitor.record(0.0, 0.0, "descent")
        return Solution(factor, 0.0)
    if problem.is_convex and (valid := _unchanged(problem, monitor)):
        return valid
    if problem.condition:  # The limit links all the variables.
        return solve(problem, options, monitor)
    if problem.is_convex and not options.on_manifold:
        return _by_blocks(problem, options, monitor, solve)
    kept = problem.norm.weighted_variables()
    if kept.any() and not kept.all() and not problem.constraints:
        return _without_unweighted(kept, problem, options, monitor, solve)
    return solve(problem, options, monitor)


def _unchanged(problem: Problem, monitor: Monitor) -> Solution | None:
    """Return the target, if it is valid and meets the constraints."""
    matrix = problem.target.dense().matrix
    inside = (matrix.diagonal() == 1).all() and problem.constraints.contains(matrix)
    if not (inside and is_semidefinite(matrix)):
        return None
    if problem.condition and not problem.condition.admits(eigvalsh(matrix)):
        return None
    monitor.record(0.0, 0.0, "dual")
    whole = matrix.clip(-1, 1)
    return Solution(None, 0.0, whole=whole, multipliers=np.zeros(problem.n))


def _by_blocks(
    problem: Problem, options: Options, monitor: Monitor, solve: Solver
) -> Solution:
    """Solve apart the groups of variables that nothing links.

    Zeros between them keep any matrix semidefinite and feasible, and cost nothing.
    """
    links = problem.norm.links(problem.target.dense().matrix)
    if problem.norm.is_equal and links[0].all():
        del links
        return solve(problem, options, monitor)
    components = _components(links | problem.constraints.links())
    blocks = [problem.norm.ordered(block) for block in components]
    del links
    if np.array_equal(blocks[0], np.arange(problem.n)):
        return solve(problem, options, monitor)
    blocks = [block for block in blocks if len(block) > 1] or blocks[:1]
    whole, multipliers = np.eye(problem.n), np.zeros(problem.n)
    total = Solution(None, 0.0, whole=whole, multipliers=multipliers)
    # Known entries of weight 0 between the blocks have yet to return to their values.
    total.is_filled = problem.unweighted is None
    for block in blocks:
        part = replace(_restricted(problem, block), parent=problem, parts=len(blocks))
        monitor.measure_in(replace(problem, offset=problem.distance(total.cost) ** 2))
        try:
            solution = _unchanged(part, monitor) or solve(
                part, options.restricted(block), monitor
            )
        except InfeasibleError as error:
            raise InfeasibleError(np.sort(block[error.cells]), error.limits) from None
        whole[np.ix_(block, block)] = solution.matrix()
        multipliers[block] = solution.multipliers
        if solution.null is not None:
            null = np.zeros((problem.n, solution.null.shape[1]))
            null[block] = solution.null
            total.null = null if total.null is None else np.hstack([total.null, null])
        total.is_filled &= solution.is_filled
        total.cost += solution.cost
        total.bound += solution.bound
        total.fail(solution.status)
    # An exact block is excused more than the whole is, unless all are exact.
    if total.cost - total.bound > gap_allowed_for(problem, total):
        total.fail(Status.GAP_NOT_CLOSED)
    return total


def _without_unweighted(
    kept: Array, problem: Problem, options: Options, monitor: Monitor, solve: Solver
) -> Solution:
    """Solve for the variables that count, whose norm may be cheaper; place the rest."""
    block = np.flatnonzero(kept)
    part = _restricted(problem, block)
    part = standard_form(part.target, part.norm, problem.unit).at_rank(problem.rank)
    solution = presolve(
        replace(part, offset=problem.offset), options.restricted(block), monitor, solve
    )
    bound = assess(part, solution, tune=options.hops != 0).lower_bound

    factor = solution.factor()
    point = np.zeros((problem.n, factor.shape[1]))
    point[kept] = factor
    # There is no room to make them independent, so let the target place them.
    across = problem.target.dense().matrix[np.ix_(kept, ~kept)]
    rows = np.linalg.lstsq(factor, across, rcond=1e-6)[0].T
    point[~kept] = unit_rows_or_ones(rows, 1e-8)
    cost = part.unit / problem.unit * solution.cost
    return Solution(
        point, cost, status=solution.status, bound=bound**2 / 4 / problem.unit
    )


def _restricted(problem: Problem, block: Array) -> Problem:
    cells = np.ix_(block, block)
    return Problem(
        DenseTarget(problem.target.dense().matrix[cells]),
        problem.norm.restricted(block),
        problem.constraints.restricted(block),
        gaps=None if problem.gaps is None else problem.gaps[cells],
        shift=problem.shift,
    )


def _components(links: Array) -> list[Array]:
    """Return the connected components; SciPy's would first make the graph sparse."""
    unseen, blocks = np.ones(len(links), bool), []
    while unseen.any():
        before, fresh = unseen.copy(), np.arange(len(links)) == unseen.argmax()
        while fresh.any() and (unseen := unseen & ~fresh).any():
            fresh = links[fresh].any(axis=0) & unseen
        blocks.append(np.flatnonzero(before & ~unseen))
    return blocks
