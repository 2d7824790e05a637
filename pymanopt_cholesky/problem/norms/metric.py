"""A positive definite metric, which mixes all the entries."""

import numpy as np

from ...linalg.arrays import (
    EPSILON,
    Array,
    Operator,
    inner,
    lower_median,
    times,
)
from ...linalg.blocks import metric_block
from ..targets.base import DenseTarget, Target
from .base import Norm, ProductNorm


class MetricNorm(ProductNorm):
    """The weighted Frobenius norm, ``tr(E Omega E Omega)``, from an eigensystem."""

    is_separable = False

    def __init__(self, eigenvalues: Array, eigenvectors: Array) -> None:
        self.n = len(eigenvalues)
        self._eigenvalues, self._eigenvectors = eigenvalues, eigenvectors
        self._powers: dict[float, Array] = {}
        self.row_weights = (eigenvectors**2 @ eigenvalues)[:, None]
        self.total = float(eigenvalues.sum() ** 2)
        self.typical = lower_median(eigenvalues) ** 2
        self.lightest = float(eigenvalues.min() ** 2)

    @property
    def rounding(self) -> float:
        # The least eigenvalue is known only to the rounding of the largest.
        condition = float(self._eigenvalues.max() / self._eigenvalues.min())
        return super().rounding + 10 * EPSILON * condition

    def squared(self, difference: Array) -> float:
        # Unlike <E, Omega E Omega>, a sum of squares does not cancel.
        return inner(half := self.congruent(difference, 0.5), half)

    def _power(self, power: float) -> Array:
        if power not in self._powers:
            half = self._eigenvectors * self._eigenvalues ** (power / 2)
            self._powers[power] = half @ half.T
        return self._powers[power]

    def metric(self) -> Array:
        return self._power(1.0)

    def weigh(self, block: Array, power: float = 1.0) -> Array:
        return times(self._power(power), block).astype(block.dtype, copy=False)

    def of_target(self, target: Target) -> float:
        return self.squared(target.dense().matrix)

    def residual(self, target: Target, point: Array) -> tuple[float, Array]:
        residual = point @ point.T - target.dense().matrix
        return self.squared(residual), times(residual, self.weigh(point))

    def preconditioner(self, normals: Array, gram: Array, shift: float) -> Operator:
        return metric_block(normals, gram, self._power(-1.0), shift)

    def entry_weights(self) -> Array:
        return np.zeros((self.n, self.n))

    def rough_weights(self) -> Array:
        return np.outer(self.row_weights, self.row_weights)

    def standardised(self, target: Target, floor: float) -> Target:
        # The diagonal pulls on the other entries, so it cannot be set aside.
        shifted = target.dense().matrix - floor * np.eye(self.n)
        return DenseTarget(shifted / (1 - floor))

    def links(self, target: Array) -> Array:
        return np.ones(target.shape, bool)

    def restricted(self, block: Array) -> Norm:
        return self
