"""Any convex problem: Newton's method on the fixed point of Douglas-Rachford splitting.

A step on the spectrum takes a state ``T`` to a pair ``X, Z``. A step on the entries
takes that pair to ``Y``. The pair is optimal where the residual ``F(T) = Y - X`` is 0.
Plain splitting adds ``F`` to ``T``, and pays an eigendecomposition each time. We solve
``(damping - F') step = F`` instead, by products that cost a small part of one.
"""

import itertools
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...linalg.arrays import HUGE, Array, correlation_from, row_dots
from ...linalg.eigensolvers import eigvalsh
from ...linalg.packed import gram, length, pack
from ...linalg.threads import one_pool
from ...problem.constraints.base import Constraints
from ...problem.entries import entries_of
from ...problem.infeasibility import FaceError
from ...problem.norms.weights import EntryNorm
from ...problem.options import Options
from ...problem.problem import Problem
from ...problem.solution import Solution
from ...problem.status import Status
from ...problem.targets.base import DenseTarget
from ..monitor import Monitor
from .iterate import Iterate
from .metric import MetricIterate
from .newton import FixedPointNewton
from .proof import feasibility_tolerance

# The iterations in which the proof has to come a tenth nearer, and those after which
# it counts as stalled.
_PATIENCE, _STALL = 200, 10
_BALANCE_EVERY = 5
# Single precision has had its chance after this many iterations.
_ROUGH_ITERATIONS = 25
# A cost that still halves below this share of the first is likely to end at 0.
_VANISHING = 1e-4

Completer = Callable[[Problem, Array, Monitor], Solution | None]


def solve_by_splitting(
    problem: Problem,
    options: Options,
    monitor: Monitor,
    complete: Completer | None = None,
) -> Solution:
    """Solve until the duality gap closes, or raise `InfeasibleError` with a proof."""
    with one_pool(problem.n):
        return split(problem, Iterate, options.initial, monitor, complete)


def solve_under_metric(
    problem: Problem, options: Options, monitor: Monitor
) -> Solution:
    """Do as `solve_by_splitting` does, with a third step for the metric."""
    with one_pool(problem.n):
        return split(problem, MetricIterate, options.initial, monitor)


def check_feasible(constraints: Constraints, n: int, monitor: Monitor) -> None:
    """Look for a feasible matrix of any rank; this may raise `InfeasibleError`."""
    target, norm = DenseTarget(np.eye(n)), EntryNorm(np.zeros((n, n)))
    split(Problem(target, norm, constraints), Iterate, None, monitor)


def split(
    problem: Problem,
    kind: type[Iterate],
    initial: Array | None,
    monitor: Monitor,
    complete: Completer | None = None,
) -> Solution:
    """Iterate with some kind of step, from the factor ``initial`` if that helps.

    If the cost heads for 0, ``complete`` is offered the matrix, once, to finish from.
    """
    try:
        return _iterate(problem, kind, initial, monitor, complete)
    except FaceError:
        # Either the face is wrong, or a witness has to be found for the whole cone.
        whole = replace(problem, null=np.zeros((problem.n, 0)))
    return _iterate(whole, kind, initial, monitor, complete)


def _iterate(
    problem: Problem,
    kind: type[Iterate],
    initial: Array | None,
    monitor: Monitor,
    complete: Completer | None,
) -> Solution:
    newton = FixedPointNewton(_start(problem, kind, initial), monitor.stopped)
    met, bound, mark, marked = feasibility_tolerance(problem), 0.0, np.inf, 0
    best, record, closed = Solution(None, np.inf), (True, np.inf, np.inf), False
    costs: list[float] = []
    for count in itertools.count(1):
        solution, infeasibility = newton.here.solution()
        monitor.record(solution.cost, newton.here.size, "dual")
        bound = max(bound, solution.bound)
        costs.append(solution.cost)
        if complete and bound <= 0 and _is_vanishing(costs):
            if completed := complete(problem, solution.matrix(), monitor):
                monitor.record(0.0, 0.0, "dual")
                return completed
            complete = None
        allowed = newton.here.allowed_gap(solution)
        # The last digits of feasibility can take long, and the gap may have room.
        if closed and newton.is_slow and infeasibility > met and record[0]:
            inside = newton.here.restored(solution)
            if inside.cost - bound <= allowed:
                return replace(inside, bound=bound)
            del inside
        gap = (solution.cost - bound) / allowed
        excess = (
            max(gap, infeasibility / met)
            if newton.here.precision is np.float64
            else np.inf
        )
        # The best matrix is a proven one, or else the least infeasible, or the nearest.
        if (
            rank := (excess > 1, max(infeasibility, met), solution.cost)
        ) <= record or excess <= 1:
            best, record = solution, rank
        if excess < 0.9 * mark:
            mark, marked = excess, count
        # While steps are good they go on past the proof, for the digits of the entries.
        done = not record[0] and (newton.is_slow or newton.here.is_sharp(met))
        if done or monitor.stopped() or count > marked + _PATIENCE:
            break
        del solution
        factor = newton.advance(fine=count > _ROUGH_ITERATIONS)
        # Weights below the gap that is allowed are not worth a penalty of their size.
        least, scales = allowed**0.25, newton.here.scales
        # If it is the limits that hold us up, that takes high and even penalties.
        stalled = count > marked + _STALL and abs(gap) < excess < np.inf
        closed = (abs(gap) <= 1 or stalled) and newton.is_slow
        if count % _BALANCE_EVERY == 0:
            even = np.sqrt(scales.max() * scales)
            fresh = even if closed else newton.here.balanced(least)
            if np.ptp(np.log(fresh / scales)) > np.log(1.2 if closed else 2):
                newton.rescale(fresh / scales)
        if closed or factor > 1 or (factor < 1 and scales.max() > least):
            newton.rescale(max(factor, 1.22) if closed else factor)
    if record[0]:
        best = _conditioned(problem, best)
        best.cost = problem.cost_of(best.matrix())
        best.status = monitor.interruption or Status.GAP_NOT_CLOSED
    return replace(best, bound=bound)


def _is_vanishing(costs: list[float]) -> bool:
    return len(costs) > 1 and costs[-1] < min(_VANISHING * costs[0], costs[-2] / 2)


def _conditioned(problem: Problem, solution: Solution) -> Solution:
    """Blend an unfinished matrix with the identity, until it meets that limit."""
    if (limit := problem.solved_condition) is None:
        return solution
    matrix = solution.matrix()
    least, most = eigvalsh(matrix)[[0, -1]]
    excess = most - limit.ratio * least - limit.offset
    if excess <= 0:
        return solution
    mean = matrix.trace() / problem.n
    share = excess / (excess + max((limit.ratio - 1) * mean + limit.offset, 0.0))
    matrix += share * (mean * np.eye(problem.n) - matrix)
    return replace(solution, point=None, whole=matrix)


def _start(problem: Problem, kind: type[Iterate], initial: Array | None) -> Iterate:
    """Start from the target, or from ``initial`` if that is nearer a fixed point."""
    entries, scales = entries_of(problem), kind.first_scales(problem)
    if problem.condition:
        scales = np.full(problem.n, np.exp(np.log(scales).mean()))
    outer = gram(scales[:, None])
    nearest = entries.clip(entries.target, entries.weights + 1e-300)
    state = np.tile(outer * nearest, kind.halves)
    single = 1 / HUGE < length(state) ** 2 < HUGE
    cold = kind(problem, entries, scales, state, np.float32 if single else np.float64)
    if initial is None:
        return cold
    matrix = correlation_from(initial)
    pull = problem.norm.apply(matrix - problem.target.dense().matrix)
    state = np.tile(outer * pack(matrix), kind.halves)
    state[: len(outer)] -= pack(pull - np.diagflat(row_dots(pull, matrix))) / outer
    warm = cold.sibling(scales, state, np.float64)
    return warm if warm.size < cold.size else cold
