"""One descent to a local minimum, by pymanopt optimizers.

By default `approach` goes as far as it can. What it leaves, or all of the way for a
method that was asked for, takes a few cycles, each one run of an optimizer. The last
runs on the Cholesky manifold, pivoted where that cycle begins, on which the minimum is
isolated. Earlier ones run on the product of spheres, where the factor turns without
wearing out a pivot.
"""

import math
from functools import partial
from typing import Protocol

import numpy as np

from ... import thresholds
from ...linalg.arrays import Array, Precision
from ...objectives.base import Cost
from ...problem.solution import Solution
from ...problem.status import Status
from ..monitor import Monitor
from .cycles import Cycles
from .dense_newton import dense_newton
from .quasi_newton import quasi_newton
from .rows import jump_rows

# A descent ends when the decrement <g, P g>, twice the gain of a Newton step, is below
# a share of the cost. Neither the scale nor the spread of the weights enters that test.
TIGHT = 1e-14
ROUGH = 1e-8
# Trust regions change to the Cholesky manifold.
_NEAR = 1e-6
_MAX_CYCLES = 30


class LocalSolver(Protocol):
    """Descends from a start; given a rival's cost, just far enough to compare them."""

    def __call__(self, start: Array, rival: float | None) -> Solution: ...


def local_solver(cost: Cost, monitor: Monitor, method: str = "auto") -> LocalSolver:
    """Return the `LocalSolver` of a cost without constraints."""
    run = partial(descend, cost, monitor=monitor, method=method)
    return lambda start, rival: (
        run(start)
        if rival is None
        else run(start, tolerance=ROUGH, max_cycles=2, rival=rival)
    )


def descend(
    cost: Cost,
    start: Array,
    monitor: Monitor,
    *,
    method: str = "auto",
    tolerance: float = TIGHT,
    enough: float = 0.0,
    max_cycles: int = _MAX_CYCLES,
    rival: float = math.inf,
) -> Solution:
    """Minimise a cost from a start with unit rows and at least two columns.

    Args:
        cost: What to minimise.
        start: Where to begin.
        monitor: Told of each iteration; it may stop the descent.
        method: A key of `OPTIMIZERS`, or ``"auto"`` for `approach` and then
            trust regions.
        tolerance: The decrement that counts as none, as a share of the cost.
        enough: A decrement that counts as none whatever the cost.
        max_cycles: The most runs of the optimizer.
        rival: A cost above which the minimum is of no interest.
    """
    if method == "auto":
        # Such weights magnify what is left of the gradient.
        if cost.precision is np.float64 and tolerance == TIGHT:
            tolerance /= 100
        solution = approach(cost, start, monitor, tolerance, enough, rival)
        if solution.converged or monitor.stopped() or monitor.work > monitor.work_limit:
            return solution
        start = solution.factor()
    cycles = Cycles(
        cost, start, monitor, enough, max(cost.eager_work, monitor.allowance)
    )
    if method != "auto":
        monitor.record(cycles.here.expansion.cost, cycles.gradient_norm, "descent")
    method = "trust-regions" if method == "auto" else method
    trusted = method == "trust-regions"
    if trusted and start.size <= thresholds.SPARE_STEP_UNKNOWNS:
        tolerance = _sharpened(tolerance)

    for cycle in range(max_cycles):
        if cycles.converged(tolerance) or monitor.stopped() or cycles.exhausted():
            break
        # Single precision has had its chance by the third cycle.
        single = trusted and cycle < 2 and not cycles.needs_double()
        precision: Precision = np.float32 if single else np.float64
        if trusted and not cycles.converged(_NEAR):
            cycles.run(method, precision, max(tolerance, _NEAR), pivoting=False)
        else:
            # After a stall, the triangle of zeros may be what hides the way down.
            pivoting = cost.invariant and not cycles.stalled
            cycles.run(method, precision, tolerance, pivoting=pivoting)

    status = Status.CONVERGED
    if not cycles.converged(tolerance):
        status = monitor.interruption or Status.STALLED
    here = cycles.here.expansion
    return Solution(here.point, here.cost, cycles.gradient_norm, status)


def approach(
    cost: Cost,
    start: Array,
    monitor: Monitor,
    tolerance: float,
    enough: float = 0.0,
    rival: float = math.inf,
) -> Solution:
    """Go as far as `quasi_newton` does, or with few unknowns `dense_newton`."""
    n, rank = start.shape
    few = n * (rank - 1) <= thresholds.DENSE_NEWTON_UNKNOWNS
    if not (terms := few and cost.terms(rank)):
        return quasi_newton(cost, start, monitor, tolerance, enough, rival)
    tolerance, enough = _sharpened(tolerance), max(enough, cost.negligible)
    while True:
        solution = dense_newton(terms, start, monitor, tolerance, enough)
        if cost.row_work(rank) == math.inf or not solution.converged:
            return solution
        if (moved := jump_rows(cost, cost.at(solution.factor()), monitor)) is None:
            return solution
        start = moved


def _sharpened(tolerance: float) -> float:
    """Ask for one more Newton step, where that is too cheap to save."""
    return 1e-4 * TIGHT if 0 < tolerance <= TIGHT else tolerance
