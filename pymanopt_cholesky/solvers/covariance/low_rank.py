"""Free variances under a rank limit: trust regions on the factor, and multipliers."""

import itertools
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pymanopt
from pymanopt.manifolds import Euclidean
from pymanopt.optimizers import TrustRegions

from ...certificates.tolerance import gap_allowed_for
from ...linalg.arrays import Array, deviations_of, inner
from ...objectives.penalised import PenalisedDistance
from ...problem.options import Options
from ...problem.problem import Problem
from ...problem.solution import Solution
from ...problem.status import Status
from ..low_rank.methods import EndOfCycleError
from ..monitor import Monitor
from .truncation import truncated_factor

_MAX_ROUNDS, _MAX_STEPS, _HOPS = 30, 500, 6
_FIRST_PENALTY, _LAST_PENALTY = 10.0, 1e9
# The gradient at which a round ends, over the root of the cost and the size of Y.
_SLOPE = 1e-7


def reduce_rank(
    problem: Problem, relaxed: Solution, options: Options, monitor: Monitor
) -> Solution:
    """Descend from the answer without a rank limit, whose bound stays, and search."""
    starts = _starts(problem, relaxed.matrix(), options)
    best = replace(_solve_from(problem, next(starts), monitor), bound=relaxed.bound)
    for start in itertools.islice(
        starts, _HOPS if options.hops is None else options.hops
    ):
        is_proven = best.cost - best.bound <= gap_allowed_for(problem, best)
        if (best.converged and is_proven) or monitor.stopped():
            break
        with monitor.trial_run(best.cost, 0.0, "search"):
            found = replace(_solve_from(problem, start, monitor), bound=relaxed.bound)
        best = min(best, found, key=lambda each: (not each.converged, each.cost))
        monitor.record(best.cost, best.gradient_norm, "search")
        best.status = monitor.interruption or best.status
    return best


def _starts(problem: Problem, relaxed: Array, options: Options) -> Iterator[Array]:
    """Yield truncations of the first guesses, and then random projections."""
    rng = np.random.default_rng(options.seed)
    guesses = [relaxed, problem.target.dense().matrix]
    if options.initial is not None:
        scaled = deviations_of(relaxed)[:, None] * options.initial
        guesses.insert(0, scaled @ scaled.T)
    for guess in guesses:
        root = truncated_factor(problem, guess)[0]
        root = np.pad(root, ((0, 0), (0, problem.rank - root.shape[1])))
        # A column or row of zeros would be a saddle.
        yield root + 1e-6 * rng.standard_normal(root.shape)
    root = truncated_factor(problem.relaxed(), relaxed)[0]
    while True:
        mix = rng.standard_normal((root.shape[1], problem.rank))
        yield root @ mix / problem.rank**0.5 + 1e-6


def _solve_from(problem: Problem, point: Array, monitor: Monitor) -> Solution:
    """Run the method of multipliers."""
    target, norm, constraints = (
        problem.target.dense().matrix,
        problem.norm,
        problem.constraints,
    )
    weights = np.maximum(norm.rough_weights(), norm.typical)
    penalty, multipliers, before = _FIRST_PENALTY, 0 * target, np.inf
    for _ in range(_MAX_ROUNDS):
        cost = PenalisedDistance(
            target, norm, constraints, penalty * weights, multipliers
        )
        point, is_flat = _descend(cost, point, min(_SLOPE, before / 100), monitor)
        whole = point @ point.T
        excess = cost.excess(whole)
        error = float(np.linalg.norm(excess - cost.shift))
        if error <= problem.met or monitor.stopped() or penalty > _LAST_PENALTY:
            break
        multipliers = penalty * weights * excess
        penalty, before = penalty * (10 if error > before / 10 else 1), error
    status = Status.CONVERGED if is_flat else Status.STALLED
    status = status if error <= problem.met else Status.CONSTRAINTS_NOT_MET
    return Solution(
        None, problem.cost_of(whole), 0.0, monitor.interruption or status, whole=whole
    )


def _descend(
    cost: PenalisedDistance, start: Array, accuracy: float, monitor: Monitor
) -> tuple[Array, bool]:
    """Return a stationary point of a cost, or the last one and ``False``."""
    manifold, here, is_flat = Euclidean(*start.shape), cost.at(start), False
    function = pymanopt.function.numpy(manifold)
    reach = (size := inner(start, start) ** 0.5 + 1e-3) * cost.norm.typical**0.5

    def gradient(point: Array) -> Array:
        nonlocal here, is_flat
        here = cost.at(point)
        slope = float(np.linalg.norm(here.euclidean_gradient))
        monitor.record(here.cost, slope, "descent")
        rounding = (
            10 * (cost.negligible * cost.total / cost.target.size) ** 0.5 * size**3
        )
        is_flat = slope <= accuracy * reach * here.cost**0.5 + rounding
        if is_flat or monitor.stopped():
            raise EndOfCycleError
        return here.euclidean_gradient

    def hessian(point: Array, direction: Array) -> Array:
        return here.euclidean_hessian(np.float64)(direction)

    def precondition(point: Array, vector: Array) -> Array:
        gram = point.T @ (cost.row_weights * point)
        gram += (1e-4 * np.trace(gram) + 1e-12) * np.eye(len(gram))
        return np.asarray(np.linalg.solve(gram, vector.T).T / cost.row_weights)

    task = pymanopt.Problem(
        manifold,
        function(lambda point: cost.at(point).cost),
        riemannian_gradient=function(gradient),
        riemannian_hessian=function(hessian),
        preconditioner=precondition,
    )
    optimizer = TrustRegions(
        max_iterations=_MAX_STEPS, max_time=np.inf, min_gradient_norm=0.0, verbosity=0
    )
    with suppress(EndOfCycleError):
        optimizer.run(task, initial_point=start, mininner=0)
    return np.ascontiguousarray(here.point), is_flat
