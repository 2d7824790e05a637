"""The augmented Lagrangian of a distance with fixed entries, bounds and ties."""

from functools import cached_property, partial

import numpy as np

from .. import thresholds
from ..linalg.arrays import EPSILON, Array, Operator, Precision, inner, times
from ..linalg.batched import weighted_grams
from ..problem.constraints.base import Constraints
from ..problem.norms.base import Norm
from .base import Cost, Expansion, Recipe
from .curvature import EntryExpansion, block_work, entry_operations, row_scales
from .preconditioners import own_roots
from .stiff_entries import stiff_operations, with_stiff_entries

# Double precision and the projection make an entry this much dearer than in a distance.
_ENTRY_WORK = 4
# A bound that held in the last round but not now is likely to hold again. It keeps this
# share of its penalty in preconditioners, or steps would keep running into it.
_LAPSED = 0.2
# An entry counts as stiff when its penalty is so many times its weight.
_STIFF = 50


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

    ill_conditioned, eager_work = True, thresholds.EAGER_UNEVEN_WORK

    def __init__(
        self,
        target: Array,
        norm: Norm,
        constraints: Constraints,
        penalty: Array | float,
        multipliers: Array,
        linear: Array | None = None,
    ) -> None:
        self.target, self.norm, self._constraints = target, norm, constraints
        self.penalty, self.shift = penalty, multipliers / penalty
        self.linear, self.tied = linear, np.greater(constraints.ties(), 0)
        self.fixed = constraints.fixed() | self.tied
        self.weights, self.metric = norm.entry_weights(), norm.metric()
        self.total = norm.total + float(np.sum(penalty * constraints.limited()))
        self.negligible = (2 * EPSILON) ** 2 * self.total
        self.row_weights = norm.row_weights
        self.mild = np.maximum(self.weights, norm.typical)

    def excess(self, matrix: Array) -> Array:
        """Return the multipliers that a minimum at ``matrix`` implies, over penalty."""
        shifted = matrix + self.shift
        shifted -= self._constraints.project(shifted, self.penalty)
        return shifted

    def sliding(self, matrix: Array) -> Operator:
        """Return the curvature that ties lack, as their members may move together."""
        constraints, ones = self._constraints, np.ones_like(matrix)
        shares = constraints.project_step(
            0 * ones, matrix + self.shift, ones, ones / self.penalty
        )[1]
        return constraints.coupled(self.penalty * self.tied * shares)

    def operations(self, rank: int) -> float:
        return entry_operations(self.norm.n, rank, _ENTRY_WORK * self.target.size)

    def at(self, point: Array) -> "_PenalisedExpansion":
        return _PenalisedExpansion(self, point)


class _PenalisedExpansion(EntryExpansion):
    def __init__(self, distance: PenalisedDistance, point: Array) -> None:
        self.point, self._distance, self.metric = point, distance, distance.metric
        self.size = _ENTRY_WORK * distance.target.size
        matrix = point @ point.T.copy()
        self._excess, linear = distance.excess(matrix), distance.linear
        cost = 0.0 if linear is None else inner(linear, matrix) / 2
        matrix -= distance.target
        pull, self._weighted = (
            distance.norm.apply(matrix),
            distance.penalty * self._excess,
        )
        squares = (inner(pull, matrix) + inner(self._weighted, self._excess)) / 4
        self._weighted += pull
        self.cost = max(cost + squares, 0.0)
        self.noise = 4 * EPSILON * ((abs(squares) * distance.total) ** 0.5 + squares)
        if linear is not None:
            self._weighted += linear
            self.noise += 4 * EPSILON * np.abs(linear).sum()

    @cached_property
    def weights(self) -> Array:  # type: ignore[override]
        return np.asarray(
            self._distance.weights + self._distance.penalty * self._active
        )

    @cached_property
    def _sliding(self) -> Operator | None:
        if not self._distance.tied.any():
            return None
        return self._distance.sliding(self.point @ self.point.T)

    @cached_property
    def _active(self) -> Array:
        return np.asarray(self._distance.fixed | (self._excess != 0))

    @cached_property
    def _expected(self) -> Array:
        """The weights for preconditioners, which serve for many steps."""
        distance = self._distance
        shares = np.maximum(self._active, _LAPSED * (distance.shift != 0))
        return np.asarray(distance.weights + distance.penalty * shares)

    @cached_property
    def row_weights(self) -> Array:  # type: ignore[override]
        means = self._expected.mean(axis=1, keepdims=True)
        if self.metric is not None:
            diagonal = self.metric.diagonal()[:, None]
            means += diagonal * diagonal.mean()
        return row_scales(means)

    def recipes(self, here: Expansion) -> list[Recipe]:
        recipes, (n, rank) = super().recipes(here), self.point.shape
        stiff = self._expected > _STIFF * self._distance.mild
        count = int(np.count_nonzero(stiff)) // 2
        # With more of them than unknowns, no rows are left that could turn together.
        if self.metric is None and 0 < count < n * (rank - 1):
            extra = stiff_operations(count, rank) / self._distance.operations(rank)
            work = block_work(n, rank, self.size) + extra
            recipes.insert(2, Recipe(partial(self._with_stiff, here, stiff), work))
        return recipes

    def _with_stiff(
        self, here: Expansion, stiff: Array, precision: Precision
    ) -> Operator:
        # The blocks keep a little of each, since the multipliers are taken off them.
        mild = np.where(stiff, 2 * self._distance.mild, self._expected)
        blocks = weighted_grams(partial(times, mild.T), self.point)
        roots = own_roots(here, blocks, row_scales(mild.mean(axis=1, keepdims=True)))
        ends = np.argwhere(np.triu(stiff))
        return with_stiff_entries(
            self.point, roots, ends, self._expected[tuple(ends.T)]
        )

    def weigh(self, block: Array) -> Array:
        return times(self._expected.T, block)

    def weighted_residual(self) -> Array:
        return self._weighted.copy()

    def _differentiate(self) -> Array:
        return times(self._weighted.T, self.point)

    def euclidean_hessian(self, precision: Precision) -> Operator:
        point, weights, metric = self.point, self.weights, self.metric

        def curvature(direction: Array) -> Array:
            change = np.hstack([direction, point]) @ np.hstack([point, direction]).T
            mixed = None if metric is None else metric @ (change @ (metric @ point))
            slack = 0.0 if self._sliding is None else self._sliding(change)
            change *= weights
            change -= slack
            product = times(change.T, point)
            product += times(self._weighted.T, direction)
            if mixed is not None:
                product += mixed
            return product

        return curvature
