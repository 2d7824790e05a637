"""What one step shows about the curvature of a cost, from its slopes alone."""

from typing import NamedTuple

import numpy as np

from ...linalg.arrays import EPSILON, Array, inner
from ...linalg.blocks import factorise


class Secant(NamedTuple):
    """The changes over one step.

    Attributes:
        step: That of the factor ``Y``.
        move: That of the matrix ``X``.
        change: That of the slopes in ``X``.
    """

    step: Array
    move: Array
    change: Array

    def contrary_share(self) -> float:
        """Return the share of the slopes that changed against their own entries.

        In a sum of convex functions of single entries, none does.
        """
        return float(np.mean(self.move * self.change < 0))

    def entry_weights(self, earlier: Array) -> Array:
        """Return each slope's change over its entry's.

        A very heavy entry stops moving, and then keeps the weight that it had.
        """
        lengths = np.abs(self.move)
        has_moved = lengths > 100 * EPSILON
        weights = earlier.copy()
        np.divide(np.abs(self.change), lengths, out=weights, where=has_moved)
        return weights

    def common_weight(self) -> float:
        """Return the one weight for all entries that gives a change of this size."""
        squares = inner(self.change, self.change) / (inner(self.move, self.move) or 1.0)
        return float(squares**0.5)

    def information(self, point: Array) -> float:
        """Return the multiple of Fisher's information at a square factor that fits."""
        # This is the move, as seen in axes in which X is the identity.
        half = np.linalg.solve(point, self.step)
        move = half + half.T
        return abs(inner(self.move, self.change)) / (inner(move, move) or 1.0)

    def fisher_fit(self, matrix: Array) -> tuple[float, float]:
        """Return that multiple at any definite matrix, and the cosine of the fit."""
        inverse = factorise(matrix.copy())(np.eye(len(matrix)))
        predicted = inverse @ self.move @ inverse
        size = abs(inner(self.move, self.change)) / (inner(self.move, predicted) or 1.0)
        np.fill_diagonal(predicted, 0.0)
        return size, _cosine(predicted, self.change)

    def plain_fit(self) -> float:
        """Return the cosine of the fit with one weight for all entries."""
        return _cosine(self.move, self.change)


def _cosine(left: Array, right: Array) -> float:
    lengths = inner(left, left) ** 0.5 * inner(right, right) ** 0.5
    return float(abs(inner(left, right)) / (lengths or 1.0))
