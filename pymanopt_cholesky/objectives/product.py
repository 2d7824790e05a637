"""The distance in a product norm, which needs only products with the target."""

from functools import partial

import numpy as np

from ..linalg.arrays import (
    EPSILON,
    HUGE,
    SINGLE_EPSILON,
    Array,
    Operator,
    Precision,
    inner,
    rounding_of,
    times,
)
from ..problem.norms.base import ProductNorm
from ..problem.targets.base import Target
from .base import OVERHEAD, Cost, Expansion, Recipe, Terms
from .preconditioners import coupled, coupled_operations, penalised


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
        self.blur = 5 * SINGLE_EPSILON**2 * norm.total
        self.ill_conditioned = norm.ill_conditioned or self.size > HUGE
        self.precision = np.float64 if self.ill_conditioned else np.float32

    def operations(self, rank: int) -> float:
        n, metric = self.target.n, not self.norm.is_separable
        numbers = self.target.numbers + 4 * metric * n * n
        return OVERHEAD + 2 * numbers * (rank + 8) + n * rank * (800 + 6 * rank)

    def terms(self, rank: int) -> Terms | None:
        norm = self.norm
        if not norm.is_separable:
            return None
        weights = None if norm.is_equal else norm.entry_weights()
        return Terms(self.target.dense().matrix, weights)

    def at(self, point: Array) -> "_ProductExpansion":
        return _ProductExpansion(self, point)

    def near(self, anchor: Expansion, point: Array) -> "_ProductExpansion":
        """Multiply the target by the change alone, where single precision will do."""
        assert isinstance(anchor, _ProductExpansion)
        change = self.norm.weigh((point - anchor.point).astype(np.float32))
        here = _ProductExpansion(self, point, anchor.image + self.target.times(change))
        here.noise += 4 * SINGLE_EPSILON * self.size * float(np.abs(change).max())
        return here


class _ProductExpansion(Expansion):
    def __init__(
        self, distance: ProductDistance, point: Array, image: Array | None = None
    ) -> None:
        self.point, self._distance = point, distance
        self._target, self._norm = target, norm = distance.target, distance.norm
        self._weighed = norm.weigh(point)
        self._gram = point.T @ self._weighed
        self.image = target.times(self._weighed) if image is None else image
        own = inner(self._gram, self._gram)
        self.cost = (own - 2 * inner(self.image, self._weighed) + distance.size) / 4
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
        return self._norm.weigh(times(self.point, self._gram) - self.image)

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

    def recipes(self, here: Expansion) -> list[Recipe]:
        (n, rank), norm = self.point.shape, self._norm
        gram, unit = penalised(self._gram, here), self._distance.operations(rank)
        misfit = 2 * np.sqrt(self.cost + self.noise)
        quick = partial(norm.preconditioner, self.point, gram, misfit)
        if not norm.is_separable:
            return [Recipe(quick, n**3 / unit)]
        sharp = partial(coupled, here, gram, norm.row_weights)
        return [Recipe(quick), Recipe(sharp, coupled_operations(n, rank) / unit)]
