"""A descent with few unknowns, where the interpreter's time is all that counts.

Forming and factorising the Hessian then takes less than one quasi-Newton step does. So
the optimizer runs without a memory, and its preconditioner is the damped Hessian.
"""

import math
from functools import lru_cache

import numpy as np
from scipy.linalg.lapack import dposv

from ...linalg.arrays import EPSILON, Array
from ...manifolds.mixed_precision import MixedSpheres
from ...objectives.base import Terms
from ...problem.solution import Solution
from ...problem.status import Status
from ..monitor import Monitor
from .driver import Driver
from .methods import EndOfCycleError

_MAX_ITERATIONS = 2000
_MAX_TRIALS = 40
# The damping, as a multiple of a typical row's gradient: at first, and at least. It has
# to stay above the curvature that the gradient lends to turns of the whole factor.
_FIRST_DAMPING, _LEAST_DAMPING = 1.0, 0.5
# Below this decrement, as a share of the cost, the last two foretell the next.
_QUADRATIC = 1e-7


def dense_newton(
    terms: Terms, start: Array, monitor: Monitor, tolerance: float, enough: float
) -> Solution:
    """Descend until the decrement is ``tolerance`` times the cost, or ``enough``."""
    run = _Run(terms, start, monitor, tolerance, enough)
    run.run(run.point, 0, _MAX_ITERATIONS)
    status = monitor.interruption or Status.STALLED
    return Solution(
        run.point, run.value, run.slope, Status.CONVERGED if run.converged else status
    )


@lru_cache(maxsize=8)
def _layout(n: int, rank: int) -> tuple[Array, Array, Array, Array]:
    """Return each unknown's row, which ones share a row, the later axes, and ones."""
    owners = np.repeat(np.arange(n), rank - 1)
    return (
        owners,
        (owners[:, None] == owners).astype(float),
        np.eye(rank)[1:],
        np.ones(rank),
    )


class _Run(Driver):
    """The state of one descent."""

    _scales: Array | float
    _gradient: Array

    def __init__(
        self,
        terms: Terms,
        start: Array,
        monitor: Monitor,
        tolerance: float,
        enough: float,
    ) -> None:
        n, rank = start.shape
        self.manifold, self.converged = MixedSpheres(n, rank), False
        self._target, self._weights, self._penalties = terms
        self._monitor = monitor
        self._tolerance, self._enough = tolerance, enough
        self._owners, self._own, self._axes, self._ones = _layout(n, rank)
        self._total, self._scales = float(n * n), 1.0
        if (weights := terms.weights) is not None:
            self._by_row = weights[self._owners]
            self._by_unknown, means = (
                self._by_row[:, self._owners],
                weights.mean(axis=1),
            )
            self._total = n * float(means.sum())
            self._scales = np.where(means > 0, means, 1.0)[self._owners]
        self._damping, self._decrement = _FIRST_DAMPING, 0.0
        self._evaluate(np.ascontiguousarray(start))

    def cost(self, point: Array) -> float:
        gradient = self._slack.dot(point)
        if self._penalties is not None:
            gradient += self._penalties * point
        multipliers = (gradient * point).dot(self._ones)
        self._slack.ravel()[:: len(point) + 1] -= multipliers
        gradient -= multipliers[:, None] * point
        self._gradient = gradient
        self.slope = math.sqrt(np.vdot(gradient, gradient))
        monitor = self._monitor
        monitor.record(self.value, self.slope, "descent")
        self.converged |= self.value <= self._enough or not self.slope
        if self.converged or monitor.stopped() or monitor.work > monitor.work_limit:
            raise EndOfCycleError
        return self.value

    def riemannian_gradient(self, point: Array) -> Array:
        return self._gradient

    def preconditioner(self, point: Array, vector: Array) -> Array:
        """Solve with the Hessian, damped until it is positive definite."""
        (n, rank), owners = point.shape, self._owners
        # The reflection that takes a row to the first axis gives it a tangent basis.
        mirrors = point.copy()
        mirrors[:, 0] += np.copysign(1.0, point[:, 0])
        shares = mirrors[:, 1:, None] / np.abs(mirrors[:, :1, None])
        bases = self._axes - shares * mirrors[:, None]
        tangents = bases.reshape(-1, rank)
        along = tangents.dot(point.T)
        across = along.take(owners, 1)
        hessian = across * across.T
        if self._weights is None:
            hessian += self._own * along.dot(along.T)
        else:
            hessian *= self._by_unknown
            hessian += self._own * (along * self._by_row).dot(along.T)
        hessian += tangents.dot(tangents.T) * self._slack.take(owners, 0).take(
            owners, 1
        )
        if self._penalties is not None:
            hessian += self._own * (tangents * self._penalties[owners]).dot(tangents.T)
        right = (bases @ vector[:, :, None]).ravel()
        unit = (self.slope / math.sqrt(n) + 100 * n * EPSILON) * self._scales
        diagonal = hessian.ravel()[:: len(owners) + 1]
        diagonal += self._damping * unit
        for _ in range(_MAX_TRIALS):
            _, solved, failed = dposv(hessian.T, right, lower=True)
            if not failed:
                return np.asarray(solved.reshape(n, 1, -1) @ bases).reshape(n, rank)
            diagonal += 2 * self._damping * unit
            self._damping *= 3
        raise EndOfCycleError

    def move(self, direction: Array, slope: float) -> Array:
        """Take the step or a part of it, and adapt the damping."""
        point, cost, decrement, before = self.point, self.value, -slope, self._decrement
        goal, self._decrement = max(self._tolerance * cost, self._enough), decrement
        if decrement <= goal:
            self.converged = True
            raise EndOfCycleError
        noise, step = 4 * EPSILON * (math.sqrt(cost * self._total) + 4 * cost), 1.0
        for _ in range(_MAX_TRIALS):
            moved = point + direction
            moved /= np.sqrt((moved * moved).dot(self._ones))[:, None]
            self._evaluate(moved)
            if (gain := cost - self.value) > 1e-4 * step * decrement - noise:
                break
            step, direction = step / 3, direction / 3
        else:
            self._evaluate(point)
            raise EndOfCycleError
        if step == 1 and gain > 0.3 * decrement - noise:
            self._damping = max(self._damping / 3, _LEAST_DAMPING)
            foretold = decrement * (decrement / before) ** 2 if before else math.inf
            self.converged = decrement < _QUADRATIC * cost and foretold < goal
        else:
            self._damping *= 2 / step**0.5
        if (
            decrement < noise
            and before / 2 < decrement < 2 * before
            and not self.converged
        ):
            raise EndOfCycleError
        return self.point

    def _evaluate(self, point: Array) -> None:
        self._monitor.work += 1
        self.point, weights = point, self._weights
        residual = point.dot(point.T) - self._target
        self._slack = residual if weights is None else weights * residual
        self.value = float(np.vdot(self._slack, residual)) / 4
        if self._penalties is not None:
            self.value += float(np.vdot(self._penalties * point, point)) / 2
