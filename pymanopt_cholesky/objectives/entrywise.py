"""The distance under entry weights, which needs the whole residual."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import EPSILON, Array, diagonal_of, inner, rounding_of, times
from ..model.norms import EntryNorm
from . import preconditioners
from .base import HUGE, Cost, Expansion, Operator, Precision

# The most unknowns for which the Hessian is factorised, and the most numbers kept in
# the rows' own blocks.
_WHOLE_LIMIT = 1700
_BLOCKS_LIMIT = 3e7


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

    def __init__(self, target: Array, norm: EntryNorm) -> None:
        self.target, self.norm = target, norm
        self.curvature = Curvature(norm.weights)
        self.row_weights = self.curvature.scales
        self.negligible = (4 * EPSILON) ** 2 * norm.total
        # The mean of uneven weights is far above most of them.
        mean = norm.total / norm.n**2
        light = int(np.count_nonzero(norm.weights < mean / 50)) - norm.n
        self.stiff = light > norm.n**2 / 4 or inner(target, target) > HUGE

    @cached_property
    def _single(self) -> Array:
        return self.target.astype(np.float32)

    def at(self, point: Array) -> "DenseExpansion":
        residual = point @ point.T.copy()
        single = point.dtype == np.float32
        residual -= self._single if single else self.target
        force = residual * (self.curvature.single if single else self.norm.weights)
        cost = inner(force, residual) / 4
        noise = rounding_of(point) * (np.sqrt(cost * self.norm.total) + 16 * cost)
        return DenseExpansion(point, cost, noise, force, self.curvature)


class DenseExpansion(Expansion):
    """A cost of ``X = Y Y'`` whose gradient in ``X`` is ``force / 2``."""

    def __init__(
        self,
        point: Array,
        cost: float,
        noise: float,
        force: Array,
        curvature: Curvature,
    ) -> None:
        self.point, self.cost, self.noise = point, cost, noise
        self.force, self.curvature = force, curvature
        n, rank = point.shape
        # Prices in operations, with a fixed charge for the interpreter.
        product = 8 * n * n * rank + 3e6
        whole = (n * rank) ** 3 / 3 + 400 * (n * rank) ** 2 + 2e7
        blocks = n * (2 * n * rank**2 + 20 * rank**3 + 1e6)
        self._whole = n * rank <= _WHOLE_LIMIT and (
            curvature.metric is not None or rank < 0.8 * n or n <= 20
        )
        if self._whole:
            self.upgrade_price = whole / product
        elif curvature.metric is None and n * rank**2 <= _BLOCKS_LIMIT:
            self.upgrade_price = blocks / product

    def slack(self) -> Array:
        """Return ``S = force - diag(multipliers)``; ``S Y`` is the gradient."""
        slack = self.force.copy()
        diagonal_of(slack)[:] -= self.multipliers[:, 0]
        return slack

    def _differentiate(self) -> Array:
        return times(self.force.T, self.point)

    def euclidean_hessian(self, precision: Precision) -> Operator:
        point = self.point.astype(precision, copy=False)
        force = self.force.astype(precision, copy=False)
        metric = self.curvature.metric
        single = precision is np.float32
        weights = self.curvature.single if single else self.curvature.weights

        def curvature(direction: Array) -> Array:
            change = np.hstack([direction, point]) @ np.hstack([point, direction]).T
            mixed = None if metric is None else metric @ (change @ (metric @ point))
            change *= weights
            product = times(change.T, point)
            product += times(force.T, direction)
            if mixed is not None:
                product += mixed
            return product

        return curvature

    def preconditioner(self, precision: Precision, thorough: bool) -> Operator:
        point, weights = self.point, self.curvature.weights
        if thorough and self._whole:
            metric = self.curvature.metric
            return preconditioners.whole_hessian(point, weights, metric, self.slack())
        if thorough and np.isfinite(self.upgrade_price):
            return preconditioners.own_blocks(point, weights, self.slack())
        scales = self.curvature.scales
        return preconditioners.shared_block(
            point,
            point.T @ (scales * point),
            scales,
            2 * np.sqrt(self.cost),
            precision,
        )
