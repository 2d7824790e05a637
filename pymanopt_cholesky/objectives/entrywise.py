"""The distance under entry weights, which needs the residual wherever they count."""

from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike

from .. import thresholds
from ..linalg.arrays import (
    EPSILON,
    HUGE,
    SINGLE_EPSILON,
    Array,
    Operator,
    Precision,
    inner,
    rounding_of,
)
from ..linalg.batched import weighted_grams
from ..linalg.tiles import Tiling
from ..problem.norms.base import Norm
from .base import Cost, Terms
from .curvature import EntryExpansion, block_work, entry_operations, row_scales


class EntryDistance(Cost):
    """The cost ``sum(W * (Y Y' - C)**2) / 4``."""

    def __init__(self, target: Array, norm: Norm) -> None:
        self.target, self.norm, self.weights = target, norm, norm.entry_weights()
        self.row_weights = row_scales(self.weights.mean(axis=1, keepdims=True))
        self.negligible = (4 * EPSILON) ** 2 * norm.total
        # Most of the rounding in the entries lies in directions that no factor takes.
        self.blur = 0.3 * SINGLE_EPSILON**2 * norm.total
        # The mean of uneven weights is far above most of them.
        self._mean = norm.total / norm.n**2
        light = int(np.count_nonzero(self.weights < self._mean / 50)) - norm.n
        huge = inner(target, target) > HUGE
        self.ill_conditioned = light > norm.n**2 / 4 or huge
        self.precision = np.float64 if huge else np.float32
        self.eager_work = (
            thresholds.EAGER_UNEVEN_WORK
            if self.ill_conditioned
            else thresholds.EAGER_WORK
        )

    def tiling(self, precision: DTypeLike) -> Tiling:
        """Return the weights and the target in single or double precision."""
        return self._single if np.dtype(precision).itemsize == 4 else self._double

    @cached_property
    def _single(self) -> Tiling:
        # Lighter weights can wait for double precision; here they could underflow.
        return Tiling(self.weights, self.target, np.float32, 1e-9 * self._mean)

    @cached_property
    def _double(self) -> Tiling:
        return Tiling(self.weights, self.target, np.float64)

    def operations(self, rank: int) -> float:
        return entry_operations(self.norm.n, rank, self.tiling(self.precision).size)

    def row_work(self, rank: int) -> float:
        return block_work(self.norm.n, rank, self.tiling(self.precision).size)

    def terms(self, rank: int) -> Terms:
        return Terms(self.target, self.weights)

    def at(self, point: Array) -> "_TiledExpansion":
        return _TiledExpansion(self, point)


class _TiledExpansion(EntryExpansion):
    def __init__(self, distance: EntryDistance, point: Array) -> None:
        self.point, self._distance = point, distance
        self.weights, self.row_weights = distance.weights, distance.row_weights
        self._gradient = np.zeros(point.shape, point.dtype, order="F")
        self.cost, self._tiling = 0.0, distance.tiling(point.dtype)
        self.size = self._tiling.size
        for tile in self._tiling.tiles:
            residual = tile.products(point, point)
            residual -= tile.target
            weighted = residual * tile.weights
            self.cost += tile.copies * float(np.vdot(weighted, residual)) / 4
            tile.add_times(weighted, point, self._gradient)
        self.noise = rounding_of(point) * (
            (self.cost * distance.norm.total) ** 0.5 + 16 * self.cost
        )

    def weigh(self, block: Array) -> Array:
        return self._tiling.times(block)

    def row_blocks(self) -> Array:
        return weighted_grams(self.weigh, self.point)

    def weighted_residual(self) -> Array:
        return self._distance.norm.apply(
            self.point @ self.point.T - self._distance.target
        )

    def _differentiate(self) -> Array:
        return self._gradient

    def euclidean_hessian(self, precision: Precision) -> Operator:
        point = self.point.astype(precision, copy=False)
        tiles = self._distance.tiling(precision).tiles
        forces = [
            (tile.products(point, point) - tile.target) * tile.weights for tile in tiles
        ]

        def curvature(direction: Array) -> Array:
            left, right = np.hstack([direction, point]), np.hstack([point, direction])
            product = np.zeros(point.shape, precision, order="F")
            for tile, force in zip(tiles, forces, strict=True):
                change = tile.products(left, right)
                change *= tile.weights
                tile.add_times(change, point, product)
                tile.add_times(force, direction, product)
            return product

        return curvature
