"""The augmented Lagrangian of any cost of a factor."""

from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np

from .. import thresholds
from ..linalg.arrays import EPSILON, SINGLE_EPSILON, Array, Operator, Precision, inner
from ..linalg.tiles import Strip, Tile, cover
from .base import Cost, Local
from .curvature import Curvature, entry_hessian
from .entrywise import Term, sum_of_squares
from .penalty import Penalty, excess_of
from .stiff_entries import StiffCurvature
from .variants import WrappedLocal, Wrapper


class Penalised(Wrapper):
    """A cost plus a `Penalty` on ``Y Y'``."""

    def __init__(self, base: Cost, penalty: Penalty) -> None:
        super().__init__(base)
        self.penalty, limits = penalty, penalty.constraints
        self.negligible += (2 * EPSILON) ** 2 * penalty.total
        self.has_dense_hessian &= not penalty.tied.any()
        if limits.forms:
            whole = Strip(*2 * [slice(0, limits.forms.n)])
            self._tiles: Sequence[Tile] = [whole]
            self._size: int = whole.size + thresholds.PROJECTION_ENTRIES
        else:
            self._tiles, self._size = cover(
                np.asarray(limits.entrywise.limited()), in_one=not penalty.is_separable
            )
        self._terms: dict[Precision, list[Term]] = {}

    def terms(self, precision: Precision) -> list[Term]:
        """Return the penalty, tile by tile."""
        penalty = self.penalty

        def term(tile: Tile) -> Term:
            cut = partial(tile.cut, precision=precision)
            weights = tile.weights(penalty.weights, precision)
            if penalty.constraints.forms:
                return Term(
                    tile,
                    weights,
                    lambda x: penalty.excess(x.astype(float)).astype(precision),
                )
            limits = penalty.constraints.entrywise.rearranged(cut)
            excess = partial(excess_of, limits, cut(penalty.shift), weights)
            return Term(tile, weights, excess)

        if precision not in self._terms:
            self._terms[precision] = [term(tile) for tile in self._tiles]
        return self._terms[precision]

    def operations(self, rank: int) -> float:
        return self.base.operations(rank) + self._size * (150 + 8 * rank)

    def at(self, point: Array) -> Local:
        return _PenalisedLocal(self, point, self.base.at(point), False)


class _PenalisedLocal(WrappedLocal):
    cost: Penalised

    def __init__(self, cost: Penalised, point: Array, base: Local, rough: bool) -> None:
        super().__init__(cost, point, base)
        rows, penalty = point.astype(np.float32) if rough else point, cost.penalty
        squares, pull = sum_of_squares(cost.terms(rows.dtype.type), rows)
        size = 2 * (squares * penalty.total) ** 0.5 + 16 * squares
        self.value += squares
        self.noise += EPSILON * size + penalty.noise
        self.error += rough * SINGLE_EPSILON * size
        if penalty.linear is not None:
            pull += (image := penalty.linear @ point)
            self.value += inner(image, point) / 2
            self.noise += 4 * EPSILON * np.abs(penalty.linear).sum()
        self._set_gradient(base.euclidean_gradient + pull)

    def moved(self, point: Array, gain: float) -> Local:
        rough = gain > 10 * SINGLE_EPSILON**2 * self.cost.penalty.total
        return _PenalisedLocal(self.cost, point, self.base.moved(point, gain), rough)

    @cached_property
    def _excess(self) -> Array:
        return self.cost.penalty.excess(self.point @ self.point.T)

    @cached_property
    def _slopes(self) -> Array:
        penalty = self.cost.penalty
        slopes: Array = penalty.weights * self._excess
        return slopes if penalty.linear is None else slopes + penalty.linear

    def euclidean_hessian(self) -> Operator:
        point, base = self.point, self.base.euclidean_hessian()
        force = self.cost.penalty.hessian(point @ point.T, self._excess)

        def curvature(direction: Array) -> Array:
            change = np.hstack([direction, point]) @ np.hstack([point, direction]).T
            own = force(change) @ point + self._slopes @ direction
            return np.asarray(base(direction) + own)

        return curvature

    def dense_hessian(self, bases: Array) -> Array:
        penalty = self.cost.penalty
        if penalty.tied.any():
            return super().dense_hessian(bases)
        matrix = self.point @ self.point.T
        weights = penalty.weights * penalty.active(self._excess, matrix)
        own = entry_hessian(self.point, bases, self._slopes, weights)
        if len(directions := penalty.directions(matrix)):
            vectors = np.einsum("iar,kir->kia", bases, directions @ self.point)
            flat = vectors.reshape(len(vectors), -1)
            own += 2 * flat.T @ flat
        return own + self.base.dense_hessian(bases)

    def curvature(self) -> Curvature:
        matrix = self.point @ self.point.T
        base, penalty = self.base.curvature(), self.cost.penalty
        return StiffCurvature(base, penalty, matrix, self._excess)
