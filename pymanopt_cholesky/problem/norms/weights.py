"""Weights by variable and by entry. Each turns into the other where that is better."""

from functools import cached_property

import numpy as np

from ...linalg.arrays import Array, Operator, lower_median
from ...linalg.blocks import shared_block
from ..targets.base import Target
from .base import Norm, ProductNorm
from .product_fit import fit_logarithms, tightened


class VariableNorm(ProductNorm):
    """Weights ``W_ij = w_i w_j`` for positive ``w``; without ``w``, equal weights."""

    def __init__(self, n: int, weights: Array | None = None) -> None:
        self.n = n
        self.weights, self.is_equal = weights, weights is None
        if weights is None:
            self.row_weights, self.total = np.ones((n, 1)), float(n * n)
            self.typical = self.lightest = 1.0
        else:
            self.row_weights, self.total = weights[:, None], float(weights.sum() ** 2)
            self.typical = lower_median(weights) ** 2
            self.lightest = float(np.sort(weights)[:2].prod())

    def weigh(self, block: Array, power: float = 1.0) -> Array:
        if self.weights is None:
            return block
        weighed: Array = (self.row_weights**power).astype(block.dtype) * block
        return weighed

    def congruent(self, matrix: Array, power: float) -> Array:
        scaled = self.weigh(matrix, power)
        if self.weights is not None:
            scaled *= self.weights**power
        return scaled

    def of_target(self, target: Target) -> float:
        return target.squared_norm(self.weights)

    def entry_weights(self) -> Array:
        return np.outer(self.row_weights, self.row_weights)

    def diagonal_weights(self) -> Array:
        return self.row_weights[:, 0] ** 2

    def off_diagonal_total(self) -> float:
        if self.weights is None:
            return self.total - self.n
        weights = np.sort(self.weights)
        return 2 * float(weights[1:] @ np.cumsum(weights)[:-1])

    def residual(self, target: Target, point: Array) -> tuple[float, Array]:
        return target.residual(point, self.row_weights)

    def preconditioner(self, normals: Array, gram: Array, shift: float) -> Operator:
        return shared_block(normals, gram, self.row_weights, shift)

    def standardised(self, target: Target, floor: float) -> Target:
        return target.standardised(floor)

    def simplified(self, target: Target) -> tuple[Norm, float]:
        if self.weights is not None and target.is_dense and _is_lopsided(self.weights):
            return EntryNorm(self.entry_weights()).simplified(target)
        return self, 1.0

    def restricted(self, block: Array) -> Norm:
        weights = None if self.weights is None else self.weights[block]
        return VariableNorm(len(block), weights)

    def ordered(self, block: Array) -> Array:
        # LAPACK keeps the digits of a graded matrix if the heaviest come first.
        return block[np.argsort(-self.row_weights[block, 0], kind="stable")]


class EntryNorm(Norm):
    """One weight ``W_ij >= 0`` for each entry."""

    def __init__(self, weights: Array) -> None:
        self.n = len(weights)
        self.weights = weights
        means = weights.mean(axis=1, keepdims=True)
        self.total = float(means.sum() * self.n)
        # A variable without weights has no gradient, so any positive scale suits it.
        self.row_weights = np.where(means > 0, means, 1.0)

    @cached_property
    def typical(self) -> float:  # type: ignore[override]
        positive = self.weights[self.weights > 0]
        return lower_median(positive) if positive.size else 1.0

    @cached_property
    def lightest(self) -> float:  # type: ignore[override]
        return float(self.weights.min(where=self.weights > 0, initial=self.total or 1))

    def apply(self, difference: Array) -> Array:
        return self.weights * difference

    def entry_weights(self) -> Array:
        return self.weights

    def minorant(self) -> VariableNorm | None:
        """Find a large ``u > 0`` with ``u_i u_j <= W_ij`` off the diagonal."""
        weights = self.weights.copy()
        np.fill_diagonal(weights, 1.0)
        if weights.min() <= 0 or self.n < 3:
            return None
        # The least-squares fit of the logarithms is exact for product weights.
        roots = np.exp(fit_logarithms(np.log(weights)))
        np.fill_diagonal(weights, np.inf)
        return VariableNorm(self.n, tightened(roots, weights))

    def product_form(self) -> VariableNorm:
        return VariableNorm(self.n, self.row_weights[:, 0])

    def simplified(self, target: Target) -> tuple[Norm, float]:
        """Drop the diagonal and rescale; spot product weights, which are cheaper."""
        n, weights = self.n, self.weights.copy()
        np.fill_diagonal(weights, 0.0)
        mean = float(weights.sum()) / max(n * (n - 1), 1)
        if mean == 0:
            return (VariableNorm(n) if n == 1 else EntryNorm(weights)), 1.0
        weights /= mean
        if n == 2:
            return VariableNorm(n), mean
        if np.all(weights[0, 1:] > 0) and weights[1, 2] > 0:
            first = np.sqrt(weights[0, 1] * weights[0, 2] / weights[1, 2])
            roots = np.append(first, weights[0, 1:] / first)
            # One row rules most weights out before anything n x n is formed.
            if np.allclose(roots[1] * roots[2:], weights[1, 2:], rtol=1e-14, atol=0):
                product = np.outer(roots, roots)
                np.fill_diagonal(product, 0.0)
                fits = np.allclose(product, weights, rtol=1e-14, atol=0)
                if fits and not _is_lopsided(roots):
                    equal = np.all(roots == first)
                    return VariableNorm(n, None if equal else roots), mean
        return EntryNorm(weights), mean

    def weighted_variables(self) -> Array:
        return np.asarray(self.weights.any(axis=1))

    def links(self, target: Array) -> Array:
        return np.asarray((target != 0) & (self.weights > 0))

    def restricted(self, block: Array) -> Norm:
        return EntryNorm(self.weights[np.ix_(block, block)])


def _is_lopsided(weights: Array) -> bool:
    """Say whether one diagonal entry's rounding error would swamp a product norm."""
    return len(weights) > 1 and bool(weights.max() > 1e6 * np.sort(weights)[:-1].sum())
