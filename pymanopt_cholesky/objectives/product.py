"""The distance in a product norm, which needs only products with the target."""

import numpy as np

from ..linalg.arrays import EPSILON, HUGE, SINGLE_EPSILON, Array, Operator, inner, times
from ..problem.norms.base import ProductNorm
from ..problem.targets.base import Target
from .base import OVERHEAD, Cost, Local
from .curvature import Curvature, ProductCurvature, entry_hessian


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
        self.row_weights, self.has_dense_hessian = norm.row_weights, norm.is_separable
        self.negligible = (4 * EPSILON) ** 2 * norm.total

    def operations(self, rank: int) -> float:
        n, metric = self.target.n, not self.norm.is_separable
        numbers = self.target.numbers + 4 * metric * n * n
        return OVERHEAD + 2 * numbers * (rank + 8) + n * rank * (800 + 6 * rank)

    def at(self, point: Array) -> Local:
        return _ProductLocal(self, point, self.target.times(self.norm.weigh(point)))


class _ProductLocal(Local):
    cost: ProductDistance

    def __init__(self, cost: ProductDistance, point: Array, product: Array) -> None:
        self.cost, self.point, norm = cost, point, cost.norm
        # The last point whose product with the target was exact, and that product.
        self._anchor, weighed = (point, product), norm.weigh(point)
        self._gram = point.T.dot(weighed)
        own = inner(self._gram, self._gram)
        self.value = (own - 2 * inner(product, weighed) + cost.size) / 4
        self.noise = 4 * EPSILON * (own + cost.size)
        self._is_close = 4 * self.value < cost.close * cost.size
        if self._is_close:
            squared, image = norm.residual(cost.target, point)
            self.value = max(squared / 4, 0.0)
            self.noise = 4 * EPSILON * (self.value * norm.total) ** 0.5
        else:
            image = times(point, self._gram)
            image -= product
        self._set_gradient(norm.weigh(image))

    def moved(self, point: Array, gain: float) -> Local:
        """Multiply the target by the change alone, where single precision will do."""
        cost, (anchor, product) = self.cost, self._anchor
        change = point - anchor
        weighed = cost.norm.weigh(change)
        error = SINGLE_EPSILON * cost.size**0.5 * inner(change, weighed)
        if self._is_close or error >= gain or cost.size > HUGE:
            return cost.at(point)
        more = cost.target.times(weighed.astype(np.float32))
        after = _ProductLocal(cost, point, product + more)
        after._anchor, after.error = self._anchor, error
        if not after._is_close:
            # The anchor's exact product gives the part that is linear in the change.
            exact = inner(product, weighed)
            after.value += (inner(more, cost.norm.weigh(anchor)) - exact) / 2
        return after

    def euclidean_hessian(self) -> Operator:
        point, weigh = self.point, self.cost.norm.weigh

        def curvature(direction: Array) -> Array:
            weighed = weigh(direction)
            overlap = point.T @ weighed
            product = times(point, overlap + overlap.T)
            product += times(direction, self._gram)
            product -= self.cost.target.times(weighed)
            return weigh(product)

        return curvature

    def dense_hessian(self, bases: Array) -> Array:
        norm, point = self.cost.norm, self.point
        if not norm.is_separable:
            return super().dense_hessian(bases)
        slopes = norm.apply(point.dot(point.T) - self.cost.target.dense().matrix)
        weights = None if norm.is_equal else norm.entry_weights()
        return entry_hessian(point, bases, slopes, weights)

    def curvature(self) -> Curvature:
        return ProductCurvature(self.cost.norm)
