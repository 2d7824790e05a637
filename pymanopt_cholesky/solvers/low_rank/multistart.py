"""Problems on the manifold: start, descend, and search if no proof turns up."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ... import thresholds
from ...certificates.certificate import is_proven
from ...linalg.arrays import Array, unit_rows
from ...objectives.base import Cost
from ...objectives.distance import distance_cost
from ...problem.options import Options
from ...problem.problem import Problem
from ...problem.solution import Solution
from ...problem.status import Status
from ..monitor import Monitor
from .annealing import WINDOW, anneal
from .constrained import ROUGHLY_MET, AugmentedLagrangian
from .descent import LocalSolver, local_solver
from .moves import hop, lifted_hop, new_axis, rank_continuation
from .search import Search
from .start import principal_start, resize

# The most evaluations for one continuation in the rank, and for annealing one unknown.
_SQUEEZE_WORK, _STEPS_PER_UNKNOWN = 500, 3
# Plain hops in a round of moves, and rounds from one annealing to the next.
_HOPS, _ROUNDS = 3, 5
# The work that moves are sized for, when the user has set the number of trials.
_PLANNED_WORK = 3000


def solve_unconstrained(
    problem: Problem, options: Options, monitor: Monitor
) -> Solution:
    """Find a matrix within a rank limit of at least 2."""
    cost = distance_cost(problem.target, problem.norm)
    local_solve = local_solver(cost, monitor, options.method)
    first = partial(local_solve, rival=None)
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
    rank, initial = problem.rank, options.initial
    rng = np.random.default_rng(options.seed)
    if initial is None:
        first = first_solve(_principal(problem, rank, rng))
    else:
        first = first_solve(resize(initial, rank, rng))
    if problem.is_convex:
        # At full rank every minimum is global, and a spare column shrinks to nothing.
        if not is_proven(problem, first):
            first.fail(Status.GAP_NOT_CLOSED)
        return replace(first, point=None, whole=first.matrix())
    if options.hops == 0:
        return first
    operations = relaxed.operations(rank)
    search = Search(first, monitor, operations, 2 * _squeeze_work(problem))

    def proven(solution: Solution) -> bool:
        # A bound tells how much to search, if it takes less than the search might.
        worth = thresholds.EIGENVALUE_OPERATIONS * problem.n**3 / operations
        return is_proven(problem, solution, bounding=worth < search.remaining())

    starts = _starts(problem, options, relaxed, search, rng, monitor)
    return search.run(starts, local_solve, proven, options.hops)


def _starts(
    problem: Problem,
    options: Options,
    cost: Cost,
    search: Search,
    rng: np.random.Generator,
    monitor: Monitor,
) -> Iterator[Array]:
    """Yield starts that owe nothing to the first, and then changes to the best."""
    n, rank = problem.n, problem.rank

    def share(part: float) -> float:
        return part * (search.remaining() if options.hops is None else _PLANNED_WORK)

    if options.initial is not None:
        yield _principal(problem, rank, rng)
    for columns in sorted({min(rank + extra, n) for extra in (1, 3)}):
        wide, work = (
            _principal(problem, columns, rng),
            min(share(0.4), _squeeze_work(problem)),
        )
        yield rank_continuation(cost, wide, search.best.factor(), work, monitor)
    for count in itertools.count():
        if problem.constraints.infeasibility(search.best.factor()) > ROUGHLY_MET:
            yield unit_rows(rng.normal(size=(n, rank)))
        # Most of these fall straight back, at little cost.
        for _ in range(_HOPS):
            yield hop(search.best.factor(), rng)
        yield new_axis(cost, search.best.factor(), rng)
        yield lifted_hop(cost, search.best.factor(), rng, monitor)
        # The first few hops show how many minima there are, and so set the budget.
        steps = min(int(share(0.85)), _STEPS_PER_UNKNOWN * n * (rank - 1))
        if count % _ROUNDS == 0 and steps > 4 * WINDOW:
            yield anneal(cost, search.best.factor(), steps, rng, monitor)


def _squeeze_work(problem: Problem) -> float:
    return min(_SQUEEZE_WORK, 2 * _STEPS_PER_UNKNOWN * problem.n * (problem.rank - 1))


def _principal(problem: Problem, columns: int, rng: np.random.Generator) -> Array:
    return principal_start(problem.target, problem.norm, columns, rng, rough=True)
