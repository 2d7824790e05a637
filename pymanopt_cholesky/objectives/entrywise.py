"""The distance under entry weights, which needs the whole residual."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .. import thresholds
from ..linalg.arrays import (
    EPSILON,
    HUGE,
    Array,
    Operator,
    Precision,
    diagonal_of,
    inner,
    rounding_of,
    times,
)
from ..linalg.blocks import shared_block
from ..problem.norms.base import Norm
from .base import Cost, Expansion
from .preconditioners import own_blocks, whole_hessian


@dataclass
class Curvature:
    """The second derivative in ``X``: ``E -> weights * E + metric @ E @ metric``."""

    weights: Array
    metric: Array | None = None

    @cached_property
    def single(self) -> Array:
        """The weights in single precision."""
        return self.weights.astype(np.float32)

    @cached_property
    def scales(self) -> Array:
        """A positive column ``w`` with ``weights`` roughly equal to ``w @ w.T``."""
        means = self.weights.mean(axis=1, keepdims=True)
        if self.metric is not None:
            diagonal = self.metric.diagonal()[:, None]
            means += diagonal * diagonal.mean()
        # A variable without weights has no gradient, so any positive scale suits it.
        means[means <= 0] = means.mean() or 1.0
        scales: Array = means / np.sqrt(means.mean())
        return scales


class EntryDistance(Cost):
    """The cost ``sum(W * (Y Y' - C)**2) / 4``."""

    def __init__(self, target: Array, norm: Norm) -> None:
        self.target, self.norm = target, norm
        self.curvature = Curvature(weights := norm.entry_weights())
        self.row_weights = self.curvature.scales
        self.negligible = (4 * EPSILON) ** 2 * norm.total
        # The mean of uneven weights is far above most of them.
        mean = norm.total / norm.n**2
        light = int(np.count_nonzero(weights < mean / 50)) - norm.n
        self.ill_conditioned = light > norm.n**2 / 4 or inner(target, target) > HUGE

    @cached_property
    def _single(self) -> Array:
        return self.target.astype(np.float32)

    def at(self, point: Array) -> "DenseExpansion":
        residual = point @ point.T.copy()
        single = point.dtype == np.float32
        residual -= self._single if single else self.target
        weighted = residual * (
            self.curvature.single if single else self.curvature.weights
        )
        cost = inner(weighted, residual) / 4
        noise = rounding_of(point) * (np.sqrt(cost * self.norm.total) + 16 * cost)
        return DenseExpansion(point, cost, noise, weighted, self.curvature)


class DenseExpansion(Expansion):
    """A cost of ``X = Y Y'`` whose gradient in ``X`` is ``weighted / 2``."""

    def __init__(
        self,
        point: Array,
        cost: float,
        noise: float,
        weighted: Array,
        curvature: Curvature,
    ) -> None:
        self.point, self.cost, self.noise = point, cost, noise
        self.weighted, self.curvature = weighted, curvature
        n, rank = point.shape
        # Work in operations, with a fixed charge for the interpreter.
        product = 8 * n * n * rank + 3e6
        whole = (n * rank) ** 3 / 3 + 400 * (n * rank) ** 2 + 2e7
        blocks = n * (2 * n * rank**2 + 20 * rank**3 + 1e6)
        self._whole = n * rank <= thresholds.WHOLE_HESSIAN_UNKNOWNS and (
            curvature.metric is not None
            or rank < thresholds.NEAR_FULL_RANK * n
            or n <= thresholds.WHOLE_HESSIAN_ANY_RANK
        )
        if self._whole:
            self.setup_work = whole / product
        elif curvature.metric is None and n * rank**2 <= thresholds.OWN_BLOCKS_NUMBERS:
            self.setup_work = blocks / product

    def slack(self) -> Array:
        """Return ``S = weighted - diag(multipliers)``; ``S Y`` is the gradient."""
        slack = self.weighted.copy()
        diagonal_of(slack)[:] -= self.multipliers[:, 0]
        return slack

    def _differentiate(self) -> Array:
        return times(self.weighted.T, self.point)

    def euclidean_hessian(self, precision: Precision) -> Operator:
        point = self.point.astype(precision, copy=False)
        weighted = self.weighted.astype(precision, copy=False)
        metric = self.curvature.metric
        single = precision is np.float32
        weights = self.curvature.single if single else self.curvature.weights

        def curvature(direction: Array) -> Array:
            change = np.hstack([direction, point]) @ np.hstack([point, direction]).T
            mixed = None if metric is None else metric @ (change @ (metric @ point))
            change *= weights
            product = times(change.T, point)
            product += times(weighted.T, direction)
            if mixed is not None:
                product += mixed
            return product

        return curvature

    def preconditioner(self, precision: Precision, accurate: bool) -> Operator:
        point, weights = self.point, self.curvature.weights
        if accurate and self._whole:
            metric = self.curvature.metric
            return whole_hessian(point, weights, metric, self.slack())
        if accurate and np.isfinite(self.setup_work):
            return own_blocks(point, weights, self.slack())
        scales = self.curvature.scales
        return shared_block(
            point,
            point.T @ (scales * point),
            scales,
            2 * np.sqrt(self.cost),
            precision,
        )
