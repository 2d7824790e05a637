"""Lower bounds that take a solve: that of an easier problem below the true one."""

from functools import partial

import numpy as np

from .. import thresholds
from ..certificates.certificate import Certificate, assess
from ..certificates.relaxations import relaxations
from ..objectives.distance import distance_cost
from ..problem.constraints.base import InfeasibleError
from ..problem.options import Options
from ..problem.problem import Problem
from ..problem.solution import Solution
from ..problem.status import Status
from .dispatch import solve
from .engine.descent import descend
from .engine.progress import Goal
from .monitor import Monitor

# A descent only has to rank the relaxations, and give multipliers for the best.
_TOLERANCE, _WORK = 1e-9, 150
# No relaxation is likely to beat a bound that is this share of the cost.
_GOOD = 0.999
_HURRIED = (Status.TIME_LIMIT, Status.ITERATION_LIMIT, Status.INTERRUPTED)


def certificate_of(
    problem: Problem,
    solution: Solution,
    *,
    tune: bool,
    measured: float | None = None,
    missed: bool = False,
) -> Certificate:
    """Run `assess`, and without a proof, solve easier problems for a better bound."""
    improve = partial(_improve, problem, solution, tune)
    return assess(
        problem, solution, tune=tune, measured=measured, missed=missed, improve=improve
    )


def _improve(problem: Problem, solution: Solution, tune: bool, bound: float) -> float:
    is_plain = problem.norm.is_product and not problem.constraints
    if problem.is_convex or problem.free_variances or is_plain:
        return bound
    if not problem.norm.is_product and bound < _GOOD * solution.cost:
        bound = _by_product_weights(problem, solution, bound, tune)
    if problem.n <= thresholds.MAX_CONVEX_BOUND and solution.status not in _HURRIED:
        bound = _without_rank_limit(problem, bound)
    return bound


def _by_product_weights(
    problem: Problem, solution: Solution, bound: float, tune: bool
) -> float:
    """Descend on each relaxation, bound it, and tune the best bound."""
    kept = np.flatnonzero(problem.norm.weighted_variables())
    if len(kept) <= max(problem.rank, 2):
        return bound
    cells, start = np.ix_(kept, kept), solution.factor()[kept]
    start = np.pad(start, ((0, 0), (0, problem.rank - start.shape[1])))
    target, weights = problem.target.dense().matrix, problem.norm.entry_weights()
    best, highest = None, 0.0
    for relaxed, constant in relaxations(target[cells], weights[cells], start):
        cost = distance_cost(relaxed.target, relaxed.norm)
        found, needed = Solution(start, cost.value_at(start)), max(highest, bound / 2)
        # No bound exceeds a cost that has been reached.
        if problem.rank > 1 and relaxed.unit * found.cost + constant > needed:
            with (monitor := Monitor(None)).limited(_WORK):
                found = descend(cost, start, monitor, Goal(_TOLERANCE))
        if relaxed.unit * found.cost + constant > needed:
            least = partial(_least_cost, relaxed, found, constant)
            if (value := least(tune=False)) > highest:
                best, highest = least, value
    return max(bound, highest, best(tune=True) if best and tune else 0.0)


def _least_cost(
    problem: Problem, found: Solution, constant: float, tune: bool
) -> float:
    distance = assess(problem, found, tune=tune).lower_bound
    return (1 - 1e-12) * distance**2 / 4 + constant


def _without_rank_limit(problem: Problem, bound: float) -> float:
    """Solve the convex problem, unless a valid matrix shows that it cannot help."""
    # On the way, a matrix may miss the constraints and so cost too little.
    useless = bound / 2 if problem.constraints else bound
    monitor = Monitor(
        None, thresholds.RELAXED_ITERATIONS, lambda step: step.cost < useless
    )
    try:
        return max(bound, solve(problem.relaxed(), Options(), monitor).bound)
    except InfeasibleError:
        return bound
