"""Weighted sums of squares over the entries, which need those of ``Y Y'``."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ..linalg.arrays import (
    EPSILON,
    HUGE,
    SINGLE_EPSILON,
    Array,
    Operator,
    Precision,
    inner,
)
from ..linalg.tiles import Tile, cover
from ..problem.norms.base import Norm
from .base import Cost, Local
from .curvature import Curvature, EntryCurvature, entry_hessian, entry_operations


class Term(NamedTuple):
    """The weights on one tile, and what turns ``Y Y'`` there into the residual."""

    tile: Tile
    weights: Array
    residual: Operator


def sum_of_squares(terms: Sequence[Term], point: Array) -> tuple[float, Array]:
    """Return ``sum(W * residual**2) / 4``, and its gradient."""
    value, gradient = 0.0, np.zeros(point.shape, point.dtype, order="F")
    for tile, weights, residual_of in terms:
        residual = residual_of(tile.products(point, point))
        weighted = residual * weights
        value += float(np.vdot(weighted, residual)) / 2
        tile.add_times(weighted, point, gradient)
    return value, gradient.astype(np.float64, copy=False)


class EntryDistance(Cost):
    """The cost ``sum(W * (Y Y' - C)**2) / 4``."""

    has_dense_hessian = True

    def __init__(self, target: Array, norm: Norm) -> None:
        self.target, self.norm, self.weights = target, norm, norm.entry_weights()
        self.negligible = (4 * EPSILON) ** 2 * norm.total
        self.is_huge = inner(target, target) > HUGE
        self._terms: dict[Precision, list[Term]] = {}
        self.terms(np.float64)
        self.curvature = EntryCurvature(self.weights, self._weigh, self._size)
        self.row_weights = self.curvature.row_weights

    def terms(self, precision: Precision) -> list[Term]:
        """Return the tiles of the weights that count in single or double precision."""
        if precision not in self._terms:
            weights = self.weights
            if precision is np.float32:
                # Lighter weights can wait for double precision; they could underflow.
                weights = weights * (weights > 1e-9 * self.norm.total / weights.size)
            tiles, self._size = cover(weights > 0)
            self._terms[precision] = [
                Term(
                    tile,
                    tile.weights(weights, precision),
                    partial(_less, tile.cut(self.target, precision)),
                )
                for tile in tiles
            ]
        return self._terms[precision]

    def _weigh(self, block: Array) -> Array:
        total = np.zeros(block.shape, block.dtype, order="F")
        for tile, weights, _ in self.terms(block.dtype.type):
            tile.add_times(weights, block, total)
        return total

    def operations(self, rank: int) -> float:
        return entry_operations(self.norm.n, rank, self._size)

    def at(self, point: Array) -> Local:
        return _EntryLocal(self, point, False)


def _less(target: Array, matrix: Array) -> Array:
    matrix -= target
    return matrix


class _EntryLocal(Local):
    cost: EntryDistance

    def __init__(self, cost: EntryDistance, point: Array, rough: bool) -> None:
        self.cost, self.point = cost, point
        rows = point.astype(np.float32) if rough else point
        self.value, gradient = sum_of_squares(cost.terms(rows.dtype.type), rows)
        size = (self.value * cost.norm.total) ** 0.5 + 16 * self.value
        self.noise, self.error = EPSILON * size, rough * SINGLE_EPSILON * size
        self._set_gradient(gradient)

    def moved(self, point: Array, gain: float) -> Local:
        # Most of the rounding in the entries lies in directions that no factor takes.
        rough = gain > 10 * SINGLE_EPSILON**2 * self.cost.norm.total
        return _EntryLocal(self.cost, point, rough and not self.cost.is_huge)

    def euclidean_hessian(self) -> Operator:
        point, terms = self.point, self.cost.terms(np.float64)
        forces = [
            weights * residual(tile.products(point, point))
            for tile, weights, residual in terms
        ]

        def curvature(direction: Array) -> Array:
            left, right = np.hstack([direction, point]), np.hstack([point, direction])
            product = np.zeros(point.shape, order="F")
            for (tile, weights, _), force in zip(terms, forces, strict=True):
                tile.add_times(weights * tile.products(left, right), point, product)
                tile.add_times(force, direction, product)
            return product

        return curvature

    def dense_hessian(self, bases: Array) -> Array:
        point, weights = self.point, self.cost.weights
        slopes = weights * (point.dot(point.T) - self.cost.target)
        return entry_hessian(point, bases, slopes, weights)

    def curvature(self) -> Curvature:
        return self.cost.curvature
