"""The correlations of observations, held as a factor and never formed."""

from functools import cached_property

import numpy as np

from ...linalg.arrays import (
    EPSILON,
    Array,
    diagonal_of,
    inner,
    row_blocks,
    row_dots,
    times,
)
from ...linalg.eigensolvers import eigh, eigvalsh
from .base import Target


class GramTarget(Target):
    """The target ``gain * Z @ Z.T + (1 - gain) * I``, for ``Z`` with unit rows."""

    def __init__(self, scores: Array, gain: float = 1.0) -> None:
        self.scores = scores
        self.gain = gain
        self.n, self.numbers = len(scores), 2 * scores.size

    @cached_property
    def _single(self) -> Array:
        return self.scores.astype(np.float32)

    def times(self, block: Array) -> Array:
        scores = self._single if block.dtype == np.float32 else self.scores
        product = times(scores, self.gain * (scores.T @ block))
        if self.gain != 1:
            product += (1 - self.gain) * block
        return product

    def diagonal(self) -> Array:
        return np.ones(self.n)

    def squared_norm(self, weights: Array | None = None) -> float:
        scores = self.scores
        if weights is not None:
            scores = np.sqrt(weights)[:, None] * scores
        gram, diagonal = scores.T @ scores, row_dots(scores, scores)
        own = inner(diagonal, diagonal)
        return self.gain**2 * (inner(gram, gram) - own) + own

    def standardised(self, floor: float) -> "GramTarget":
        return GramTarget(self.scores, self.gain / (1 - floor))

    def rows(self, block: slice) -> Array:
        rows: Array = self.scores[block] @ self.scores.T
        rows *= self.gain
        diagonal_of(rows[:, block])[:] = 1.0
        return rows

    def exact_factor(self, rank: int) -> Array | None:
        return self.scores if self.gain == 1 and self.scores.shape[1] <= rank else None

    def principal_pairs(self, weights: Array, rank: int) -> tuple[Array, Array] | None:
        """Use the observations' Gram matrix: Lanczos would blur the noise's cluster."""
        roots = np.sqrt(weights)[:, None]
        gram = np.zeros((self.scores.shape[1],) * 2)
        for rows in row_blocks(*self.scores.shape):
            part = roots[rows].astype(np.float32) * self._single[rows]
            gram += part.T @ part
        values, vectors = eigh(gram)
        # Smaller eigenvalues may be rounding error, and the fit exact.
        if rank >= len(values) or values[-rank - 1] < 1e-5 * values[-1]:
            return None
        values, vectors = values[-rank:], vectors[:, -rank:]
        return self.gain * values, roots * times(self.scores, vectors / np.sqrt(values))

    def smallest_eigenvalue(self) -> float:
        if self.scores.shape[1] < self.n:
            return 0.0
        return float(eigvalsh(self.scores.T @ self.scores)[0])

    def residual(self, point: Array, row_weights: Array) -> tuple[float, Array]:
        """Form the heaviest rows, whose diagonal would otherwise cancel the rest."""
        weights = row_weights[:, 0]
        # No larger group can be fitted so well that its own residual is lost.
        cap = np.sort(weights)[max(self.n - 2 * point.shape[1] - 3, 0)]
        capped, heavy = np.minimum(weights, cap), np.flatnonzero(weights > cap)
        squared, image = self._residual(point, capped[:, None])
        rows = point[heavy] @ point.T - self.gain * self.scores[heavy] @ self.scores.T
        rows[np.arange(len(heavy)), heavy] = 0.0
        extra = np.outer(weights[heavy], weights) - cap * capped
        squared += inner(extra * np.where(weights > cap, 1, 2), rows**2)
        return squared, image + times(rows.T, (row_weights[heavy] - cap) * point[heavy])

    def _residual(self, point: Array, row_weights: Array) -> tuple[float, Array]:
        """Split the scores into their part in the factor's range, and a small rest."""
        basis, triangle = np.linalg.qr(row_weights**0.5 * point)
        outside = np.sqrt(self.gain * row_weights) * self.scores
        inside = basis.T @ outside
        for rows in row_blocks(*outside.shape):
            outside[rows] -= basis[rows] @ inside
        core = triangle @ triangle.T - inside @ inside.T
        cross, rest = outside @ inside.T, outside.T @ outside
        # The identity in the target cancels the diagonal of the difference.
        extra = (self.gain - 1) * row_weights
        squared = inner(core, core) + 2 * inner(cross, cross) + inner(rest, rest)
        image = row_weights**-0.5 * times(basis @ core - cross, triangle)
        return squared - inner(extra, extra), image + extra * point

    def most_explained(self, weights: Array, rank: int) -> float:
        """Truncate the spectrum, and keep the trace."""
        scores = weights[:, None] ** 0.5 * self.scores
        spectrum = self.gain * eigvalsh(scores.T @ scores)[::-1]
        leading = np.zeros(rank)
        leading[: len(spectrum)] = spectrum[:rank]
        leading += (1 - self.gain) * weights.min()
        return float(leading @ leading - (weights.sum() - leading.sum()) ** 2 / rank)

    def is_below(
        self, factor: Array, diagonal: Array, weights: Array, margin: float
    ) -> bool:
        """Count the inertia of a diagonal plus low rank, by Haynsworth's formula."""
        diagonal, rank = diagonal - (1 - self.gain) * weights, factor.shape[1]
        if np.abs(diagonal).min() < margin:
            return False
        signs = np.repeat([1.0, -1.0], [rank, self.scores.shape[1]])
        small = np.diag(signs)
        for rows in row_blocks(self.n, len(signs)):
            roots = np.sqrt(self.gain * weights[rows, None])
            columns = np.hstack([factor[rows], roots * self.scores[rows]])
            small += columns.T @ (columns / diagonal[rows, None])
        eigenvalues = eigvalsh(small)
        # Doubtful signs count against the proof.
        doubt = 64 * EPSILON * np.abs(eigenvalues).max()
        return bool(np.sum(diagonal < 0) + np.sum(eigenvalues > -doubt) <= rank)
