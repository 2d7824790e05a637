"""A user's function of the matrix, as a cost of its factor.

Nothing is known about it but values and slopes, so its curvature, its scale and its
rounding error are measured. The function sees only valid matrices within the rank.
"""

import math
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from ..linalg.arrays import (
    EPSILON,
    Array,
    Operator,
    correlation_from,
    inner,
    lower_median,
    times,
    unit_rows,
)
from .base import OVERHEAD, Cost, Local
from .curvature import Curvature, EntryCurvature, FisherCurvature, PlainCurvature
from .secant import Secant
from .user_functions import UserFunctions

# The length of the moves over which differences of the gradient are taken.
_PROBE = 1e-7
# Below this share of the scale, a step's gain follows from the slopes at its two ends.
# That saves a call to the cost, and is not lost in the rounding of its value. Over
# longer steps, the error of that rule would show in the history.
_SHORT_STEP = 1e-8
# Beside a barrier, one step may divide the least eigenvalue by so much.
_FALL = 30


class CustomCost(Cost):
    """The user's functions of ``X = Y Y'``.

    Args:
        functions: The functions.
        start: A factor, near which they are probed.
        rng: Draws the directions of probes.

    Attributes:
        barrier: The weight of a term like ``-log det X``, if the slopes grow without
            limit towards singular matrices; else 0. It is infinite if the cost is
            undefined where that is probed.
        is_likelihood: Whether such terms are most of the curvature.
        first_information: For a likelihood, its `Secant.information` at the start.
        scale: What turning each row by a tenth of a radian costs, as last measured.
        entry_weights: How fast each slope changed with its own entry, likewise.
        trusts_slopes: Whether the values after short steps come from the slopes.
    """

    is_quadratic = False

    def __init__(
        self, functions: UserFunctions, start: Array, rng: np.random.Generator
    ) -> None:
        self.functions, self.rng = functions, rng
        self.row_weights = np.ones((len(start), 1))
        self.scale, self.first_information, self.trusts_slopes = 0.0, 0.0, True
        self.entry_weights = np.zeros((len(start), len(start)))
        self.barrier = self._barrier(start) if len(start) == start.shape[1] > 1 else 0.0
        self.is_likelihood = bool(self.barrier)

    def operations(self, rank: int) -> float:
        return 2 * OVERHEAD + len(self.row_weights) ** 2 * (500 + 10 * rank)

    def at(self, point: Array) -> "CustomLocal":
        return CustomLocal(self, point)

    def value_at(self, point: Array) -> float:
        return self.functions.value(correlation_from(point))

    def slopes_at(self, point: Array) -> Array:
        """Return twice the gradient in ``X``, with a zero diagonal."""
        return self.functions.value_and_slopes(correlation_from(point), False)[1]

    def _barrier(self, start: Array) -> float:
        """Flatten a square factor along a random axis, and see how the slopes grow."""
        axis = unit_rows(self.rng.normal(size=(1, len(start))))
        along = start @ axis.T * axis
        near, nearer = (
            self.slopes_at(unit_rows(start - (1 - length) * along))
            for length in (1e-2, 1e-5)
        )
        if not (growth := float(np.linalg.norm(nearer - near))) < math.inf:
            return math.inf
        return 1e-5**2 * growth if growth > np.linalg.norm(near) else 0.0


class CustomLocal(Local):
    """The user's cost at one factor ``Y``, with the chain rule through ``Y @ Y.T``.

    Args:
        cost: The cost.
        point: The factor.
        before: The point from which a step led here, if one did.
        is_short: Whether to take the value from the slopes along that step.
    """

    cost: CustomCost
    _matrix: Array
    _slopes: Array

    def __init__(
        self,
        cost: CustomCost,
        point: Array,
        before: "CustomLocal | None" = None,
        is_short: bool = False,
    ) -> None:
        self.cost, self.point, self._is_estimate = cost, point, is_short
        self._matrix = matrix = correlation_from(point)
        self._least = _least_eigenvalue(matrix) if cost.barrier else 1.0
        # The least eigenvalue that a step from here may reach. Next to a singular
        # matrix a likelihood is noise, and one that has led there has no minimum.
        is_cornered = before and self._least < min(100 * EPSILON, before._least)
        self._floor: float = math.inf if is_cornered else self._least / _FALL
        if self._least < max(10 * EPSILON, before._floor if before else 0.0):
            self.value, self._slopes = math.inf, matrix * np.nan
        else:
            self.value, self._slopes = cost.functions.value_and_slopes(
                matrix, not is_short
            )
        self._set_gradient(times(self._slopes.T, point))
        self._other = (before.point, before._matrix, before._slopes) if before else None
        if before and is_short and self.value < math.inf:
            move = point - before.point
            first, last = inner(before.gradient, move), inner(self.gradient, move)
            # A steep end shows that the step was longer than it seemed.
            if abs(last) <= 10 * _SHORT_STEP * cost.scale:
                self.value = before.value + (first + last) / 2
            else:
                self.value = cost.functions.value(matrix)
        self.noise = 8 * EPSILON * abs(self.value)

    @property
    def scale(self) -> float:
        # One stiff term can inflate the curvature, and a constant the value.
        return min(abs(self.value), self.cost.scale)

    def moved(self, point: Array, gain: float) -> Local:
        cost = self.cost
        is_short = cost.trusts_slopes and gain <= _SHORT_STEP * cost.scale
        if self._is_estimate and not is_short:
            self.value, self._is_estimate = cost.value_at(self.point), False
        return CustomLocal(cost, point, self, is_short)

    def measured_noise(self) -> float:
        # A difference of large terms is far noisier than its size says.
        spread = self._spread(3)
        return self.noise + 4 * spread if spread < math.inf else 0.0

    def is_all_noise(self) -> bool:
        # The scale may itself come from noise, which a real move would show.
        change = abs(self.cost.value_at(self._nearby(0.1)) - self.value)
        scale = min(change if change < math.inf else abs(self.value), self.cost.scale)
        return not self._spread(8) + self.noise <= 1e-6 * scale

    def _spread(self, count: int) -> float:
        """Return the range of the values at points that differ only by rounding."""
        values = [self.cost.value_at(self._nearby(4 * EPSILON)) for _ in range(count)]
        return max(values) - min(values)

    def euclidean_hessian(self) -> Operator:
        point, exact = self.point, self.cost.functions.change_of_slopes(self._matrix)

        def hessian(direction: Array) -> Array:
            if exact is None:
                step = _PROBE / (np.linalg.norm(direction) or 1.0)
                moved = self.cost.slopes_at(unit_rows(point + step * direction))
                change = (moved - self._slopes) / step
            else:
                velocity = direction @ point.T
                np.fill_diagonal(velocity, 0.0)
                change = exact(velocity + velocity.T)
            return np.asarray(self._slopes @ direction + change @ point)

        return hessian

    def curvature(self) -> Curvature:
        return self._curvature

    @cached_property
    def _curvature(self) -> Curvature:
        """Fit a model to the change in the slopes, and measure the scale by it."""
        cost, (n, rank) = self.cost, self.point.shape
        secant = self._secant()
        cost.entry_weights = weights = secant.entry_weights(cost.entry_weights)
        # An entry that hardly moved can seem n**2 times as heavy as most, but no more.
        is_stiff = weights.max() > 1e3 * n * n * lower_median(weights)
        # What stopped the probe may be limits on the entries, and no determinant.
        if cost.barrier == math.inf and secant.contrary_share() < 0.01:
            cost.barrier, cost.is_likelihood = 0.0, False
        size = secant.information(self.point) if cost.is_likelihood else 0.0
        if not cost.first_information:
            cost.is_likelihood = cost.barrier > size / 20 > 0
            cost.first_information = size
        if cost.is_likelihood and size > 0 and not is_stiff:
            # Next to a singular matrix, at the start or later, the size is inflated.
            cost.scale = n * min(size, cost.first_information) / 100
            cost.negligible = (4 * EPSILON) ** 2 * 100 * n * cost.scale
            return FisherCurvature(n, size)
        bending = float(np.abs(self.multipliers).sum())
        if secant.contrary_share() > 0.1 and not is_stiff:
            weight = secant.common_weight()
            total, typical = n * n * weight, n * weight
            model: Curvature = PlainCurvature(n, weight * n / rank + bending / n)
        else:
            total, typical = float(weights.sum()), lower_median(weights.sum(axis=1))
            model = EntryCurvature(weights)
        cost.scale = (n * typical / rank + bending) / 100
        cost.negligible = (4 * EPSILON) ** 2 * total
        return model

    def _secant(self) -> Secant:
        """Return the changes over the step that led here, or else over a probe."""
        if self._other is None or np.array_equal(self._other[1], self._matrix):
            probe = self._nearby(_PROBE)
            self._other = probe, correlation_from(probe), self.cost.slopes_at(probe)
        point, matrix, slopes = self._other
        change = slopes - self._slopes
        change[~np.isfinite(change)] = 0.0
        return Secant(point - self.point, matrix - self._matrix, change)

    def _nearby(self, length: float) -> Array:
        """Move the factor at random; for a likelihood, in proportion to each axis."""
        move = self.cost.rng.random(self.point.shape[::-1]).T - 0.5
        move = times(self.point, move) if self.cost.is_likelihood else move
        return unit_rows(self.point + length * move)


def _least_eigenvalue(matrix: Array) -> float:
    """Estimate the least eigenvalue of a correlation matrix, from below."""
    root, failed = lapack.dpotrf(matrix.T, clean=False)
    return 0.0 if failed else float(lapack.dpocon(root, 1.0)[0])
