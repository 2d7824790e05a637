"""The augmented Lagrangian of a distance with fixed entries and bounds."""

import numpy as np

from ..linalg.arrays import EPSILON, Array, inner
from ..problem.constraints.base import Constraints
from ..problem.norms.base import Norm
from .base import Cost
from .entrywise import Curvature, DenseExpansion


class PenalisedDistance(Cost):
    """The distance plus ``penalty * |excess(X + multipliers / penalty)|**2 / 4``.

    Args:
        target: The matrix to fit.
        norm: The norm.
        constraints: The constraints.
        penalty: The weight of a violation, one for all entries or one for each.
        multipliers: The current Lagrange multipliers of the constraints.
        linear: Adds ``<linear, X> / 2``, which holds the factor to their face.
    """

    def __init__(
        self,
        target: Array,
        norm: Norm,
        constraints: Constraints,
        penalty: Array | float,
        multipliers: Array,
        linear: Array | None = None,
    ) -> None:
        self._target, self._norm, self._constraints = target, norm, constraints
        self._penalty, self._shift = penalty, multipliers / penalty
        self._linear, self._fixed = linear, constraints.fixed()
        self._weights, self._metric = norm.entry_weights(), norm.metric()
        self._total = norm.total + float(np.sum(penalty * constraints.limited()))
        self.negligible = (2 * EPSILON) ** 2 * self._total
        self.row_weights = norm.row_weights
        self.ill_conditioned = True

    def multipliers(self, matrix: Array) -> Array:
        """Return the multipliers that a minimum at ``matrix`` implies."""
        shifted, penalty = matrix + self._shift, self._penalty
        return penalty * (shifted - self._constraints.project(shifted, penalty))

    def at(self, point: Array) -> DenseExpansion:
        matrix = point @ point.T
        residual, push = matrix - self._target, self.multipliers(matrix)
        pull = self._norm.apply(residual)
        cost = (inner(pull, residual) + inner(push, push / self._penalty)) / 4
        weighted = pull + push
        noise = 4 * EPSILON * (np.sqrt(abs(cost) * self._total) + cost)
        if self._linear is not None:
            weighted += self._linear
            cost += inner(self._linear, matrix) / 2
            noise += 4 * EPSILON * np.abs(self._linear).sum()
        weights = self._weights + self._penalty * (self._fixed | (push != 0))
        curvature = Curvature(weights, self._metric)
        return DenseExpansion(point, max(cost, 0.0), noise, weighted, curvature)
