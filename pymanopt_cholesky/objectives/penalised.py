"""The augmented Lagrangian of any cost, for fixed entries, bounds and ties."""

from functools import cached_property, partial

import numpy as np

from ..linalg.arrays import EPSILON, SINGLE_EPSILON, Array, Operator, Precision, inner
from ..linalg.tiles import Tile, cover
from ..problem.constraints.base import Constraints
from .base import Cost, Local
from .curvature import Curvature, entry_hessian
from .entrywise import Term, sum_of_squares
from .stiff_entries import StiffCurvature
from .variants import WrappedLocal, Wrapper

# A bound that held in the last round but not now is likely to hold again. It keeps this
# share of its penalty in preconditioners, or steps would keep running into it.
_LAPSED = 0.5


class Penalised(Wrapper):
    """A cost plus ``sum(penalty * excess(X + multipliers / penalty)**2) / 4``.

    Args:
        base: The cost.
        constraints: The constraints.
        multipliers: Their Lagrange multipliers, as far as they are known.
        weights: How much each entry counts in the cost, roughly; all positive.
        factors: The penalty on each entry, over its weight.
        linear: Adds ``<linear, X> / 2``, which holds the factor to their face.
    """

    def __init__(
        self,
        base: Cost,
        constraints: Constraints,
        multipliers: Array,
        weights: Array,
        factors: Array | float,
        linear: Array | None = None,
    ) -> None:
        super().__init__(base)
        self.weights, penalty = weights, factors * weights
        self.constraints, self.penalty, self.linear = constraints, penalty, linear
        self.shift, self.tied = multipliers / penalty, np.greater(constraints.ties(), 0)
        self.fixed = constraints.fixed() | self.tied
        # The penalties that may be active; at first, nothing tells which those are.
        likely = (
            self.fixed | (multipliers != 0)
            if multipliers.any()
            else constraints.limited()
        )
        self.total = float(np.sum(penalty * likely))
        self.negligible += (2 * EPSILON) ** 2 * self.total
        self.has_dense_hessian &= not self.tied.any()
        self._tiles, self._size = cover(
            np.asarray(constraints.limited()), in_one=bool(self.tied.any())
        )
        self._terms: dict[Precision, list[Term]] = {}

    def terms(self, precision: Precision) -> list[Term]:
        """Return the penalty, tile by tile."""

        def term(tile: Tile) -> Term:
            cut = partial(tile.cut, precision=precision)
            weights, limits = (
                tile.weights(self.penalty, precision),
                self.constraints.rearranged(cut),
            )
            return Term(
                tile, weights, partial(_excess, limits, cut(self.shift), weights)
            )

        if precision not in self._terms:
            self._terms[precision] = [term(tile) for tile in self._tiles]
        return self._terms[precision]

    def excess(self, matrix: Array) -> Array:
        """Return the multipliers that a minimum at ``matrix`` implies, over penalty."""
        return _excess(self.constraints, self.shift, self.penalty, matrix.copy())

    def operations(self, rank: int) -> float:
        return self.base.operations(rank) + self._size * (150 + 8 * rank)

    def at(self, point: Array) -> Local:
        return _PenalisedLocal(self, point, self.base.at(point), False)


def _excess(limits: Constraints, shift: Array, weights: Array, matrix: Array) -> Array:
    matrix += shift
    matrix -= limits.project(matrix, weights)
    return matrix


class _PenalisedLocal(WrappedLocal):
    cost: Penalised

    def __init__(self, cost: Penalised, point: Array, base: Local, rough: bool) -> None:
        super().__init__(cost, point, base)
        rows = point.astype(np.float32) if rough else point
        squares, pull = sum_of_squares(cost.terms(rows.dtype.type), rows)
        size = 2 * (squares * cost.total) ** 0.5 + 16 * squares
        self.value += squares
        self.noise += EPSILON * size
        self.error += rough * SINGLE_EPSILON * size
        if cost.linear is not None:
            pull += (image := cost.linear @ point)
            self.value += inner(image, point) / 2
            self.noise += 4 * EPSILON * np.abs(cost.linear).sum()
        self._set_gradient(base.euclidean_gradient + pull)

    def moved(self, point: Array, gain: float) -> Local:
        rough = gain > 10 * SINGLE_EPSILON**2 * self.cost.total
        return _PenalisedLocal(self.cost, point, self.base.moved(point, gain), rough)

    @cached_property
    def _excess(self) -> Array:
        return self.cost.excess(self.point @ self.point.T)

    @cached_property
    def _active(self) -> Array:
        return np.asarray(self.cost.fixed | (self._excess != 0))

    @cached_property
    def _slopes(self) -> Array:
        slopes: Array = self.cost.penalty * self._excess
        return slopes if self.cost.linear is None else slopes + self.cost.linear

    def euclidean_hessian(self) -> Operator:
        point, cost, base = self.point, self.cost, self.base.euclidean_hessian()
        weights, sliding = cost.penalty * self._active, None
        if cost.tied.any():
            # Ties lack the curvature along which their members move together.
            ones = np.ones_like(weights)
            shares = cost.constraints.project_step(
                0 * ones, point @ point.T + cost.shift, ones, ones / cost.penalty
            )[1]
            sliding = cost.constraints.coupled(cost.penalty * cost.tied * shares)

        def curvature(direction: Array) -> Array:
            change = np.hstack([direction, point]) @ np.hstack([point, direction]).T
            force = weights * change - (sliding(change) if sliding else 0.0)
            own = force @ point + self._slopes @ direction
            return np.asarray(base(direction) + own)

        return curvature

    def dense_hessian(self, bases: Array) -> Array:
        if self.cost.tied.any():
            return super().dense_hessian(bases)
        weights = self.cost.penalty * self._active
        own = entry_hessian(self.point, bases, self._slopes, weights)
        return own + self.base.dense_hessian(bases)

    def curvature(self) -> Curvature:
        shares = np.maximum(self._active, _LAPSED * (self.cost.shift != 0))
        shares *= self.cost.penalty
        return StiffCurvature(
            self.base.curvature().entry_weights() + shares, self.cost.weights
        )
