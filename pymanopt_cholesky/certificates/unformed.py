"""Bounds on the gap ``f(X) - min f`` that form nothing of size ``(n, n)``."""

from collections.abc import Iterator

import numpy as np

from ..arrays import EPSILON, Array, inner, row_blocks
from ..model.norms import VariableNorm
from ..model.targets import GramTarget, SparseTarget, Target
from ..objectives.product import ProductDistance
from .margin import ceiling


class UnformedGaps:
    """The bounds for one factor, under equal or variable weights.

    Attributes:
        cost: The cost of the factor.
        multipliers: The Lagrange multipliers of the unit diagonal.
    """

    def __init__(
        self, target: Target, norm: VariableNorm, point: Array, cost: float, rank: int
    ) -> None:
        self._target, self._norm, self._point, self._rank = target, norm, point, rank
        self._expansion = ProductDistance(target, norm).at(point)
        self._weights = norm.row_weights[:, 0]
        self.cost = cost
        self.multipliers = self._expansion.multipliers[:, 0]

    def quick(self, allowed: float) -> bool:
        """Say whether the gap is at most ``allowed``; only a Gram target can tell.

        There ``S + t I`` is diagonal plus low rank, and its inertia follows from that
        of one small matrix (Haynsworth's formula).
        """
        target, norm = self._target, self._norm
        if not isinstance(target, GramTarget) or self._point.shape[1] != self._rank:
            return False
        factor = norm.weigh(self._point, 0.5)
        level = ceiling(factor, norm.weigh(self._expansion.gradient, -0.5), allowed)
        if level is None:
            return False
        weights = self._weights
        diagonal = level - self.multipliers / weights - (1 - target.gain) * weights
        if np.abs(diagonal).min() < 1e-6 * level:
            return False
        signs = np.repeat([1.0, -1.0], [self._rank, target.scores.shape[1]])
        small = np.diag(signs)
        for rows in row_blocks(target.n, len(signs)):
            roots = np.sqrt(target.gain * weights[rows, None])
            columns = np.hstack([factor[rows], roots * target.scores[rows]])
            small += columns.T @ (columns / diagonal[rows, None])
        eigenvalues = np.linalg.eigvalsh(small)
        # Doubtful signs count against the proof.
        doubt = 64 * EPSILON * np.abs(eigenvalues).max()
        return bool(np.sum(diagonal < 0) + np.sum(eigenvalues > -doubt) <= self._rank)

    def bounds(self, tuning: int) -> Iterator[float]:
        """Yield a bound that keeps only the rank and the trace of ``X``."""
        target, weights, rank = self._target, self._weights, self._rank
        size, trace = self._norm.of_target(target), weights.sum()
        if isinstance(target, GramTarget):
            scores = self._norm.weigh(target.scores, 0.5)
            spectrum = target.gain * np.linalg.eigvalsh(scores.T @ scores)[::-1]
            leading = np.zeros(rank)
            leading[: len(spectrum)] = spectrum[:rank]
            leading += (1 - target.gain) * weights.min()
            least = size - leading @ leading + (trace - leading.sum()) ** 2 / rank
        else:
            # <C, X> is at most the sum of the |C_ij|, and |X|**2 at least trace**2 / d.
            if isinstance(target, SparseTarget):
                aligned = weights @ (abs(target.matrix) @ weights)
            else:
                aligned = sum(
                    inner(weights[rows], np.abs(target.rows(rows)) @ weights)
                    for rows in row_blocks(target.n, target.n)
                )
            least = size - 2 * aligned + trace**2 / rank
        yield self.cost - float(least - 64 * EPSILON * (size + trace**2 / rank)) / 4
