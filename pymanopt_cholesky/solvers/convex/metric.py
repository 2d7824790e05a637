"""The splitting under a metric, which is separable in neither entries nor spectrum."""

import numpy as np

from ...linalg.arrays import Array, Operator, Precision
from ...linalg.packed import compressed, eigensystem, expanded, length
from ...problem.constraints.base import Projection
from ...problem.problem import Problem
from .iterate import Iterate


class MetricIterate(Iterate):
    """A state in two halves: one is projected on the cone, the other on the limits.

    A third step, in the metric's eigenbasis, draws a matrix ``M`` from the target to
    both reflections. The residual is ``M`` less each projection.
    """

    halves = 2

    @staticmethod
    def first_scales(problem: Problem) -> Array:
        return np.sqrt(problem.norm.row_weights[:, 0])

    def _step(self, state: Array) -> tuple[Array, Projection]:
        entries, outer, second = self._entries, self._outer, state[len(self._outer) :]
        metric = self._problem.norm.metric() / np.outer(self.scales, self.scales)
        values, self._axes = eigensystem(metric.T)
        self._curvature = np.abs(np.outer(values, values)).T
        move = (found := entries.step(second, 0 * outer, outer)).step
        self.matrix = np.append(self.matrix, second + move)
        self.dual = np.append(self.dual, move)
        target = outer * entries.target
        drawn = (self.matrix + self.dual).reshape(2, -1).sum(axis=0) - 2 * target
        turned = compressed(drawn, self._axes, self._axes) / (self._curvature + 2)
        change = expanded(turned / 2, self._axes, self._axes)
        # The cost's tangent at M is its value at 0, and this gradient.
        self._pull, middle = drawn - 2 * change, target + change
        self._tangent = float(np.sum(self._curvature * turned**2)) / 4
        self._tangent -= entries.inner(self._pull, middle)
        return np.tile(middle, 2) - self.matrix, found

    def _within(self) -> Array:
        return self.matrix[len(self._outer) :]

    def linearised(
        self, damping: float, precision: Precision
    ) -> tuple[Operator, Array]:
        derivative, diagonal = self.spectrum.derivative(precision)
        axes, free = self._axes.astype(precision), self._slopes.astype(precision)
        entrywise = self._entries.derivative(self._held, free)
        gains = (0.5 / (self._curvature + 2)).astype(precision)

        def operator(change: Array) -> Array:
            halves = change.reshape(2, -1)
            moves = np.stack([derivative(halves[0]), entrywise(halves[1])])
            drawn = compressed((2 * moves - halves).sum(axis=0), axes, axes)
            moves -= expanded(gains * drawn, axes, axes)
            return np.ravel(moves + damping * halves)

        slopes = np.stack(np.broadcast_arrays(diagonal, free))
        own = expanded(gains, axes**2, axes**2)
        return operator, (slopes + own * (1 - 2 * slopes) + damping).ravel()

    def _cost(self, matrix: Array) -> float:
        residual = self._outer * (matrix - self._entries.target)
        turned = compressed(residual, self._axes, self._axes)
        return float(np.sum(self._curvature * turned**2)) / 4

    def _bound(self, dual: Array, reach: float) -> float:
        rest = super()._bound(dual - self._pull * self._outer, reach)
        return self._tangent + rest - 4 * self.rounding * length(self.matrix)
