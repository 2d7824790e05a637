"""The ways to weigh a difference of matrices: equally, by variable, metric or entry."""

import abc
from functools import cached_property

import numpy as np

from ..arrays import Array, inner, times
from .targets import Target


class Norm(abc.ABC):
    """A squared seminorm ``<E, apply(E)>`` on symmetric matrices.

    Attributes:
        n: Number of variables.
        row_weights: How much each variable counts, roughly; a positive column.
        total: The squared norm of a difference whose entries are of size 1.
        typical: The weight of a typical entry; a few huge weights do not move it.
        is_equal: Whether all weights are 1.
    """

    n: int
    row_weights: Array
    total: float
    typical: float
    is_equal = False

    @abc.abstractmethod
    def apply(self, difference: Array) -> Array:
        """Return ``W * E``, or ``Omega @ E @ Omega``; this may be ``E`` itself."""

    @abc.abstractmethod
    def entry_weights(self) -> Array | None:
        """Return the ``(n, n)`` weights, or ``None`` if the norm mixes entries."""

    @abc.abstractmethod
    def minorant(self) -> "ProductNorm | None":
        """Return a product norm that is nowhere larger, given a zero diagonal."""

    def squared(self, difference: Array) -> float:
        """Return the squared norm."""
        return inner(difference, self.apply(difference))


class ProductNorm(Norm):
    """A norm ``|R E R|_F`` with ``R @ R = Omega``: eigenvalues can truncate in it."""

    @abc.abstractmethod
    def weigh(self, block: Array, power: float = 1.0) -> Array:
        """Return ``Omega**power @ block``, in the precision of ``block``."""

    @abc.abstractmethod
    def of_target(self, target: Target) -> float:
        """Return the squared norm of the target."""

    def congruent(self, matrix: Array, power: float) -> Array:
        """Return ``Omega**power @ matrix @ Omega**power``; it may be ``matrix``."""
        return self.weigh(self.weigh(matrix, power).T, power).T

    def apply(self, difference: Array) -> Array:
        return self.congruent(difference, 1.0)

    def minorant(self) -> "ProductNorm":
        return self


class VariableNorm(ProductNorm):
    """Weights ``W_ij = w_i w_j`` for positive ``w``; without ``w``, equal weights."""

    def __init__(self, n: int, weights: Array | None = None) -> None:
        self.n = n
        self.weights, self.is_equal = weights, weights is None
        self.row_weights = np.ones((n, 1)) if weights is None else weights[:, None]
        self.total = float(self.row_weights.sum() ** 2)
        self.typical = 1.0 if weights is None else _lower_median(weights) ** 2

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


class MetricNorm(ProductNorm):
    """The weighted Frobenius norm, ``tr(E Omega E Omega)``, from an eigensystem."""

    def __init__(self, eigenvalues: Array, eigenvectors: Array) -> None:
        self.n = len(eigenvalues)
        self._eigenvalues, self._eigenvectors = eigenvalues, eigenvectors
        self._powers: dict[float, Array] = {}
        self.row_weights = (eigenvectors**2 @ eigenvalues)[:, None]
        self.total = float(eigenvalues.sum() ** 2)
        self.typical = _lower_median(eigenvalues) ** 2

    def power(self, power: float) -> Array:
        """Return ``Omega**power``."""
        if power not in self._powers:
            half = self._eigenvectors * self._eigenvalues ** (power / 2)
            self._powers[power] = half @ half.T
        return self._powers[power]

    def weigh(self, block: Array, power: float = 1.0) -> Array:
        return times(self.power(power), block).astype(block.dtype, copy=False)

    def of_target(self, target: Target) -> float:
        return self.squared(target.dense().matrix)

    def entry_weights(self) -> None:
        return None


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
        return _lower_median(positive) if positive.size else 1.0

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
        sums = np.log(weights).sum(axis=1)
        roots = np.exp((sums - sums.sum() / (2 * self.n - 2)) / (self.n - 2))
        np.fill_diagonal(weights, np.inf)
        for _ in range(4):
            # Every pair fits after one such step, and more steps take up the slack.
            roots = np.sqrt(roots * (weights / roots).min(axis=1))
        return VariableNorm(self.n, roots)


def _lower_median(values: Array) -> float:
    middle = (values.size - 1) // 2
    return float(np.partition(values, middle, axis=None)[middle])
