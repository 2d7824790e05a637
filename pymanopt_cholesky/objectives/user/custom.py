"""A user's function of the matrix, as a cost of its factor.

Its curvature is measured, and fitted by one of a few models. The function sees only
valid matrices within the rank and above the floor.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import lapack

from ...linalg.arrays import (
    EPSILON,
    Array,
    Operator,
    correlation_from,
    lower_median,
    row_dots,
    times,
    unit_rows,
)
from ..base import OVERHEAD
from ..curvature import Curvature, EntryCurvature, PlainCurvature
from .fisher import FisherCurvature
from .measured import PROBE, Functions, MeasuredCost, MeasuredLocal
from .secant import Secant

# Beside a barrier, one step may divide the least eigenvalue by so much.
_FALL = 30


class Floored:
    """Functions of ``floor * I + (1 - floor) * X``, as functions of ``X``."""

    def __init__(self, functions: Functions, floor: float) -> None:
        self._functions, self._share = functions, 1 - floor

    def _raised(self, matrix: Array) -> Array:
        raised = self._share * matrix
        np.fill_diagonal(raised, 1.0)
        return raised

    def value(self, matrix: Array) -> float:
        return self._functions.value(self._raised(matrix))

    def value_and_slopes(self, matrix: Array, with_value: bool) -> tuple[float, Array]:
        found = self._functions.value_and_slopes(self._raised(matrix), with_value)
        return found[0], self._share * found[1]

    def change_of_slopes(self, matrix: Array) -> Operator | None:
        change = self._functions.change_of_slopes(self._raised(matrix))
        return change and (lambda move: self._share**2 * change(move))


class CustomCost(MeasuredCost):
    """The user's functions of ``X = Y Y'``.

    Args:
        functions: The functions.
        start: A factor, near which they are probed.
        rng: Draws the directions of probes.
        floor: The functions see ``floor * I + (1 - floor) * X``.

    Attributes:
        shift: That matrix is a multiple of ``X + shift * I``.
        barrier: The weight of a term like ``-log det X``, if the slopes grow without
            limit towards singular matrices; else 0. It is infinite if the cost is
            undefined where that is probed.
        is_likelihood: Whether such terms are most of the curvature.
        first_information: For a likelihood, its `Secant.information` at the start.
        entry_weights: How fast each slope last changed with its own entry.
    """

    def __init__(
        self,
        functions: Functions,
        start: Array,
        rng: np.random.Generator,
        floor: float = 0.0,
    ) -> None:
        n, rank = start.shape
        super().__init__(n, rng)
        self.functions = Floored(functions, floor) if floor else functions
        self.shift, self.first_information = floor / (1 - floor), 0.0
        self.entry_weights = np.zeros((n, n))
        self.barrier = self._barrier(start) if n == rank > 1 and not floor else 0.0
        self.is_likelihood = bool(self.barrier)

    def operations(self, rank: int) -> float:
        return 2 * OVERHEAD + self.entry_weights.size * (500 + 10 * rank)

    def matrix(self, point: Array) -> Array:
        return correlation_from(point)

    def at(self, point: Array) -> "CustomLocal":
        return CustomLocal(self, point)

    def value_at(self, point: Array) -> float:
        return self.functions.value(self.matrix(point))

    def slopes_at(self, point: Array) -> Array:
        """Return twice the gradient in ``X``, with a zero diagonal."""
        return self.functions.value_and_slopes(self.matrix(point), False)[1]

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


class CustomLocal(MeasuredLocal):
    """The user's cost at one factor ``Y``, with the chain rule through ``Y @ Y.T``.

    Attributes:
        matrix: ``X``.
        slopes: Twice the gradient in ``X``, with a zero diagonal.
    """

    cost: CustomCost
    matrix: Array
    slopes: Array
    _least: float
    _floor: float

    def _evaluate(self, before: Any, with_value: bool) -> tuple[float, Array]:
        cost = self.cost
        self.matrix = matrix = cost.matrix(self.point)
        self._least = _least_eigenvalue(matrix) if cost.barrier else 1.0
        # The least eigenvalue that a step from here may reach. Next to a singular
        # matrix a likelihood is noise, and one that has led there has no minimum.
        is_cornered = before and self._least < min(100 * EPSILON, before._least)
        self._floor = math.inf if is_cornered else self._least / _FALL
        if self._least < max(10 * EPSILON, before._floor if before else 0.0):
            value, self.slopes = math.inf, matrix * np.nan
        else:
            value, self.slopes = cost.functions.value_and_slopes(matrix, with_value)
        self._other = (before.point, before.matrix, before.slopes) if before else None
        return value, self._pulled(self.slopes)

    def _pulled(self, slopes: Array) -> Array:
        """Return the gradient at this point of ``<slopes, X> / 2``."""
        return times(slopes.T, self.point)

    def euclidean_hessian(self) -> Operator:
        point, cost = self.point, self.cost
        exact = cost.functions.change_of_slopes(self.matrix)

        def hessian(direction: Array) -> Array:
            if exact is None:
                step = PROBE / (np.linalg.norm(direction) or 1.0)
                moved = cost.slopes_at(cost.geometry.nearest(point + step * direction))
                change = (moved - self.slopes) / step
            else:
                velocity = direction @ point.T
                np.fill_diagonal(velocity, 0.0)
                change = exact(velocity + velocity.T)
            return np.asarray(self.slopes @ direction + change @ point)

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
        contrary = secant.contrary_share()
        if (size := self._information(secant, contrary)) > 0 and not is_stiff:
            return self._fisher(size)
        bending = float(np.abs(row_dots(self.euclidean_gradient, self.point)).sum())
        if contrary > 0.1 and not is_stiff:
            weight = secant.common_weight()
            total, typical = n * n * weight, n * weight
            model: Curvature = PlainCurvature(n, weight * n / rank + bending / n)
        else:
            total, typical = float(weights.sum()), lower_median(weights.sum(axis=1))
            model = EntryCurvature(weights)
        cost.scale = (n * typical / rank + bending) / 100
        cost.negligible = (4 * EPSILON) ** 2 * total
        return model

    def _information(self, secant: Secant, contrary: float) -> float:
        """Return the multiple of Fisher's information that fits, or 0 if none does."""
        cost = self.cost
        if cost.shift:
            # A floor keeps probes away from any barrier, so the fit alone decides.
            matrix = self.matrix + cost.shift * np.eye(len(self.matrix))
            size, fit = secant.fisher_fit(matrix)
            return size * (contrary > 0.01 and fit > secant.plain_fit())
        # What stopped the probe may be limits on the entries, and no determinant.
        if cost.barrier == math.inf and contrary < 0.01:
            cost.barrier, cost.is_likelihood = 0.0, False
        if not cost.is_likelihood:
            return 0.0
        if self.point.shape == self.matrix.shape:
            size = secant.information(self.point)
        else:
            size = secant.fisher_fit(self.matrix)[0]
        if not cost.first_information:
            cost.is_likelihood = cost.barrier > size / 20 > 0
        return size * cost.is_likelihood

    def _fisher(self, size: float) -> FisherCurvature:
        """Return that model, and measure the scale by it."""
        cost, n = self.cost, len(self.matrix)
        # Next to a singular matrix, at the start or later, the size is inflated.
        cost.first_information = cost.first_information or size
        cost.scale = n * min(size, cost.first_information) / 100
        cost.negligible = (4 * EPSILON) ** 2 * 100 * n * cost.scale
        return FisherCurvature(self.matrix, cost.shift, self.slopes, size)

    def _secant(self) -> Secant:
        """Return the changes over the step that led here, or else over a probe."""
        if self._other is None or np.array_equal(self._other[1], self.matrix):
            probe = self._nearby(PROBE)
            self._other = probe, self.cost.matrix(probe), self.cost.slopes_at(probe)
        point, matrix, slopes = self._other
        change = slopes - self.slopes
        change[~np.isfinite(change)] = 0.0
        return Secant(point - self.point, matrix - self.matrix, change)

    def _random_move(self) -> Array:
        """For a likelihood, move in proportion to each axis."""
        move = super()._random_move()
        is_square = self.point.shape == self.matrix.shape
        return (
            times(self.point, move) if self.cost.is_likelihood and is_square else move
        )


def _least_eigenvalue(matrix: Array) -> float:
    """Estimate the least eigenvalue of a correlation matrix, from below."""
    root, failed = lapack.dpotrf(matrix.T, clean=False)
    return 0.0 if failed else float(lapack.dpocon(root, 1.0)[0])
