"""Problems on the manifold: start, descend, and search if no proof turns up."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ...certificates.certificate import is_proven
from ...linalg.arrays import Array, unit_rows
from ...objectives.base import Cost
from ...objectives.distance import distance_cost
from ...problem.options import Options
from ...problem.problem import Problem
from ...problem.solution import Solution
from ...problem.status import Status
from ..monitor import Monitor
from .constrained import ROUGHLY_MET, AugmentedLagrangian
from .descent import LocalSolver, local_solver
from .moves import hop, lifted_hop, rank_continuation
from .search import effort, search
from .start import principal_start, resize


def solve_unconstrained(
    problem: Problem, options: Options, monitor: Monitor
) -> Solution:
    """Find a matrix within a rank limit of at least 2."""
    cost = distance_cost(problem.target, problem.norm)
    local_solve = local_solver(cost, monitor, options.method)
    first = partial(local_solve, rough=False)
    return _multistart(problem, options, monitor, cost, first, local_solve)


def solve_constrained(problem: Problem, options: Options, monitor: Monitor) -> Solution:
    """Find such a matrix that meets constraints too."""
    solver = AugmentedLagrangian(problem, options.method, monitor)
    first = partial(solver.first_solve, resumed=options.initial is not None)
    return _multistart(problem, options, monitor, solver.relaxed(), first, solver.solve)


def _multistart(
    problem: Problem,
    options: Options,
    monitor: Monitor,
    relaxed: Cost,
    first_solve: Callable[[Array], Solution],
    local_solve: LocalSolver,
) -> Solution:
    """Descend from the first start, then from others, which ``relaxed`` guides."""
    n, rank, initial = problem.n, problem.rank, options.initial
    rng = np.random.default_rng(options.seed)

    def principal(columns: int) -> Array:
        return principal_start(problem.target, problem.norm, columns, rng, rough=True)

    def starts(best: Callable[[], Array]) -> Iterator[Array]:
        if initial is not None:
            yield principal(rank)
        slowly = max(effort(n), options.hops or 0) >= 10
        for columns in sorted({min(rank + extra, n) for extra in (1, 3)}):
            wide = principal(columns)
            yield rank_continuation(relaxed, wide, rank, monitor, slowly=slowly)
        while True:
            if problem.constraints.infeasibility(best()) > ROUGHLY_MET:
                yield unit_rows(rng.normal(size=(n, rank)))
            yield hop(best(), rng)
            yield lifted_hop(relaxed, best(), rng, monitor)

    start = principal(rank) if initial is None else resize(initial, rank, rng)
    first, proven = first_solve(start), partial(is_proven, problem)
    if not problem.is_convex:
        return search(first, starts, local_solve, proven, monitor, options.hops)
    # At full rank every minimum is global, and a spare column shrinks to nothing.
    if not proven(first):
        first.fail(Status.GAP_NOT_CLOSED)
    return replace(first, point=None, whole=first.matrix())
