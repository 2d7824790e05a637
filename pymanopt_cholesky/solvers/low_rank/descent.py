"""One descent to a local minimum, by pymanopt's optimizers.

A descent is a few cycles, each one run of an optimizer. The last runs on the Cholesky
manifold, pivoted where that cycle begins, on which the minimum is isolated. Earlier
ones run on the product of spheres, where the factor turns without wearing out a pivot.
"""

from functools import partial
from typing import Protocol

import numpy as np

from ... import thresholds
from ...linalg.arrays import Array, Precision
from ...objectives.base import Cost
from ...problem.solution import Solution
from ...problem.status import Status
from ..monitor import Monitor
from .coarse import coarse_descent
from .cycles import Cycles

# A descent ends when the decrement <g, P g>, twice the gain of a Newton step, is below
# a share of the cost. Neither the scale nor the spread of the weights enters that test.
TIGHT = 1e-14
ROUGH = 1e-8
# Trust regions change to the Cholesky manifold, and take over from `coarse_descent`.
_NEAR = 1e-6
_COARSE = 1e-11
_MAX_CYCLES = 30


class LocalSolver(Protocol):
    """Descends from a start; if ``rough``, just far enough to compare two minima."""

    def __call__(self, start: Array, rough: bool) -> Solution: ...


def local_solver(cost: Cost, monitor: Monitor, method: str = "auto") -> LocalSolver:
    """Return the `LocalSolver` of a cost without constraints."""
    run = partial(descend, cost, monitor=monitor, method=method)
    return lambda start, rough: (
        run(start, tolerance=ROUGH, max_cycles=2) if rough else run(start)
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
) -> Solution:
    """Minimise a cost from a start with unit rows and at least two columns.

    Args:
        cost: What to minimise.
        start: Where to begin.
        monitor: Told of each iteration; it may stop the descent.
        method: A key of `OPTIMIZERS`, or ``"auto"`` for `coarse_descent` and then
            trust regions.
        tolerance: The decrement that counts as none, as a share of the cost.
        enough: A decrement that counts as none whatever the cost.
        max_cycles: The most runs of the optimizer.
    """
    estimated_from = len(monitor.history)
    if method == "auto" and not cost.ill_conditioned:
        start = coarse_descent(cost, start, monitor, max(tolerance, _COARSE))
    method = "trust-regions" if method == "auto" else method
    cycles = Cycles(cost, start, monitor, enough, estimated_from)
    trusted = method == "trust-regions"
    if trusted and tolerance == TIGHT and start.size <= thresholds.SPARE_STEP_UNKNOWNS:
        tolerance = 1e-4 * TIGHT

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
