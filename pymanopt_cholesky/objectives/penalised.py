"""The augmented Lagrangian of a distance with fixed entries and bounds."""

import numpy as np

from ..arrays import EPSILON, Array, inner
from ..model.box import Box
from ..model.norms import MetricNorm, Norm
from .base import Cost
from .entrywise import Curvature, DenseExpansion


class PenalisedDistance(Cost):
    """The distance plus ``penalty * |excess(X + forces / penalty)|**2 / 4``.

    Args:
        target: The matrix to approach.
        norm: The norm.
        box: The limits.
        penalty: The weight of a missed limit, one for all entries or one for each.
        forces: The current Lagrange multipliers of the limits.
        tilt: Adds ``<tilt, X> / 2``, which holds the factor to the face of the box.
    """

    def __init__(
        self,
        target: Array,
        norm: Norm,
        box: Box,
        penalty: Array | float,
        forces: Array,
        tilt: Array | None = None,
    ) -> None:
        self._target, self._norm, self._box = target, norm, box
        self._penalty, self._shift, self._tilt = penalty, forces / penalty, tilt
        self._metric = norm.power(1.0) if isinstance(norm, MetricNorm) else None
        weights = norm.entry_weights()
        self._weights = np.zeros_like(target) if weights is None else weights
        self._fixed = box.lower == box.upper
        self._total = norm.total + float(np.sum(penalty * box.limited()))
        self.negligible = (2 * EPSILON) ** 2 * self._total
        self.row_weights = norm.row_weights
        self.stiff = True

    def forces(self, matrix: Array) -> Array:
        """Return the multipliers that a minimum at ``matrix`` implies."""
        return self._penalty * self._box.excess(matrix + self._shift)

    def at(self, point: Array) -> DenseExpansion:
        matrix = point @ point.T
        residual, push = matrix - self._target, self.forces(matrix)
        pull = self._norm.apply(residual)
        cost = (inner(pull, residual) + inner(push, push / self._penalty)) / 4
        force = pull + push
        noise = 4 * EPSILON * (np.sqrt(abs(cost) * self._total) + cost)
        if self._tilt is not None:
            force += self._tilt
            cost += inner(self._tilt, matrix) / 2
            noise += 4 * EPSILON * np.abs(self._tilt).sum()
        weights = self._weights + self._penalty * (self._fixed | (push != 0))
        curvature = Curvature(weights, self._metric)
        return DenseExpansion(point, max(cost, 0.0), noise, force, curvature)
