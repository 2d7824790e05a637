"""The distance in a product norm, which needs only products with the target."""

import numpy as np

from .. import thresholds
from ..linalg.arrays import (
    EPSILON,
    HUGE,
    Array,
    Operator,
    Precision,
    inner,
    rounding_of,
    times,
)
from ..problem.norms.base import ProductNorm
from ..problem.targets.base import Target
from .base import Cost, Expansion


class ProductDistance(Cost):
    """The cost ``|R (Y Y' - C) R|**2 / 4``, in one pass over ``C``.

    Args:
        target: The matrix ``C``.
        norm: Equal weights, variable weights or a metric.
        close: The one-pass form cancels when the fit is close. Below this share of the
            target's squared norm, the residual is formed instead.
    """

    def __init__(self, target: Target, norm: ProductNorm, close: float = 1e-7) -> None:
        self.target, self.norm, self.close = target, norm, close
        self.size = norm.of_target(target)
        self.row_weights = norm.row_weights
        self.negligible = (4 * EPSILON) ** 2 * norm.total
        self.ill_conditioned = norm.ill_conditioned or self.size > HUGE

    def at(self, point: Array) -> "_ProductExpansion":
        return _ProductExpansion(self, point)


class _ProductExpansion(Expansion):
    def __init__(self, distance: ProductDistance, point: Array) -> None:
        self.point = point
        self.setup_work = (
            0.0 if len(point) >= thresholds.SHIFTED_BLOCKS_FROM else np.inf
        )
        self._target, self._norm = target, norm = distance.target, distance.norm
        self._weighed = norm.weigh(point)
        self._gram = point.T @ self._weighed
        self._image = target.times(self._weighed)
        own = inner(self._gram, self._gram)
        self.cost = (own - 2 * inner(self._image, self._weighed) + distance.size) / 4
        self.noise = 4 * rounding_of(point) * (own + distance.size)
        self._residual_image = None
        close = 4 * self.cost < distance.close * distance.size
        if close and point.dtype == np.float64:
            squared, self._residual_image = norm.residual(target, point)
            self.cost = squared / 4
            self.noise = 4 * EPSILON * np.sqrt(abs(self.cost) * norm.total)
        self.cost = max(self.cost, 0.0)

    def _differentiate(self) -> Array:
        if self._residual_image is not None:
            return self._norm.weigh(self._residual_image)
        return self._norm.weigh(times(self.point, self._gram) - self._image)

    def euclidean_hessian(self, precision: Precision) -> Operator:
        point = self.point.astype(precision, copy=False)
        gram = self._gram.astype(precision, copy=False)
        weigh, multiply = self._norm.weigh, self._target.times

        def curvature(direction: Array) -> Array:
            weighed = weigh(direction)
            overlap = point.T @ weighed
            product = times(point, overlap + overlap.T)
            product += times(direction, gram)
            product -= multiply(weighed)
            return weigh(product)

        return curvature

    def preconditioner(self, precision: Precision, accurate: bool) -> Operator:
        misfit = 2 * np.sqrt(self.cost + self.noise)
        multipliers = self.multipliers if accurate else None
        return self._norm.preconditioner(
            self.point, self._gram, misfit, precision, multipliers
        )
