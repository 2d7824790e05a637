"""How far a linear function can fall below its value at one correlation matrix.

For slopes ``S`` and ``X = Y Y'``, the multipliers are the diagonal of ``S X``, and the
slack matrix ``Z`` is ``S`` less those. If ``Z + D`` is positive semidefinite for a
diagonal ``D``, no correlation matrix ``X'`` has ``<S, X - X'> / 2`` above
``trace(D) / 2``: that is the gap. A convex cost lies above its tangent, so the gap
bounds it too. Only a Cholesky factorisation counts as a proof, since Lanczos's method
can miss an eigenvalue.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..linalg.arrays import EPSILON, Array, row_dots
from ..linalg.eigen import orthonormal, ritz_pairs
from ..linalg.eigensolvers import eigvalsh
from ..linalg.elimination import Cholesky, OutOfReachError, Symmetric, cholesky

# A test that fails is repeated with a gap so many times as wide.
_WIDER = 8


class Directions(NamedTuple):
    """Columns along which the cost curves down, the steepest first.

    Attributes:
        columns: Unit columns to add to the factor.
        gaps: The gap that each alone leaves open.
    """

    columns: Array
    gaps: Array


class SlackMatrix:
    """The slack matrix at one factor, and the narrowest gap that is proven for it.

    Args:
        slopes: Twice the gradient in ``X``: symmetric, with a zero diagonal.
        factor: ``Y``, with unit rows.
        can_afford: Says whether there is time for so many more operations.

    Attributes:
        gap: The proven gap, rounding included. At first it comes from letting each
            entry go to 1 or -1 on its own, which needs no factorisation.
        is_in_reach: Whether no factorisation has been refused for its memory or time.
    """

    def __init__(
        self,
        slopes: Symmetric,
        factor: Array,
        can_afford: Callable[[float], bool] = lambda _: True,
    ) -> None:
        (n, rank), sums = factor.shape, abs(slopes).sum(axis=1)
        self._size, self._can_afford = float(sums.sum()), can_afford
        multipliers = row_dots(slopes @ factor, factor)[:, 0]
        self._rounding = (n + rank + 8) * EPSILON * self._size
        self.gap = max(float(multipliers.sum()) + self._size, 0.0) / 2 + self._rounding
        self.is_in_reach = math.isfinite(self.gap)
        if not self.is_in_reach:
            self.gap, sums, multipliers = math.inf, np.zeros(n), np.zeros(n)
        # Half of D is spread evenly, and half by the sizes of the rows. Once that is
        # scaled to the identity, an eigenvalue is minus a gap over the size.
        unit = float(sums.sum()) or 1.0
        self._scales = (sums / unit + 1 / n) ** -0.5
        self._slopes, self._unit = slopes, unit
        self._diagonal = -multipliers / unit * self._scales**2
        self._factor = factor / self._scales[:, None]
        self._cholesky: Cholesky | None = None
        self._shift, self._failed = math.inf, 0.0

    def proves(self, gap: float) -> bool:
        """Try to narrow the proven gap to this one plus rounding."""
        if self.gap <= gap:
            return True
        return gap > self._failed and self._factorise(gap)

    def within_span(self) -> float:
        """Return the gap that the factor's own columns leave open.

        It vanishes with the gradient, so it shows whether a descent has to go on.
        """
        if self.gap == math.inf:
            return math.inf
        basis, scales = orthonormal(self._factor), self._scales[:, None]
        images = scales / self._unit * (self._slopes @ (scales * basis))
        least = eigvalsh(basis.T @ (images + self._diagonal[:, None] * basis))[0]
        return max(-float(least), 0.0) * self._size

    def directions(
        self, count: int, guess: float, rng: np.random.Generator
    ) -> Directions:
        """Find up to so many of the lowest eigenvectors outside the factor's span.

        Args:
            count: How many.
            guess: A gap that may be provable. It is widened until it is, and the
                factorisation then sets the lowest eigenvalues well apart.
            rng: Draws the start of Lanczos's method.
        """
        gap = max(guess, _WIDER * self._failed, self._rounding)
        while self._cholesky is None and self.is_in_reach and gap < 99 * self._size:
            self._factorise(gap)
            gap *= _WIDER
        n = len(self._factor)
        if self._cholesky is None:
            return Directions(np.zeros((n, 0)), np.zeros(0))
        solve, span = self._cholesky.solve, self._used_columns()

        def outside(block: Array) -> Array:
            return np.asarray(block - span @ (span.T @ block))

        start = rng.standard_normal((n, min(count + 2, n)))
        values, vectors = ritz_pairs(lambda x: outside(solve(outside(x))), start, 5)
        # The inverse is restricted, not the matrix, so this sees their coupling too.
        gaps = self._shift - self._size / values[values > 0][::-1][:count]
        columns = self._scales[:, None] * vectors[:, ::-1][:, : np.sum(gaps > 0)]
        return Directions(columns / np.linalg.norm(columns, axis=0), gaps[gaps > 0])

    def narrow(self, estimate: float) -> None:
        """Prove a gap a little above an estimate of the true one, or not far above."""
        gap = max(estimate, self._failed, self._rounding)
        for margin in (1.02, 1.2, 2.0, 4.0):
            if self.proves(margin * gap):
                return

    def _factorise(self, gap: float) -> bool:
        if not self.is_in_reach:
            return False
        self._cholesky = None  # Two of them need not fit in memory.
        diagonal = self._diagonal + gap / self._size
        try:
            found = cholesky(self._scaled, diagonal, self._can_afford)
        except OutOfReachError:
            self.is_in_reach = False
            return False
        if found is None:
            self._failed = max(self._failed, gap)
            return False
        self._cholesky, self._shift = found, gap
        self.gap = min(self.gap, gap + found.error * self._size + self._rounding)
        return True

    @cached_property
    def _scaled(self) -> Symmetric:
        slopes, scales = self._slopes, self._scales
        if isinstance(slopes, np.ndarray):
            scaled = np.outer(scales / self._unit, scales)
            scaled *= slopes
            return scaled
        scaled = slopes.tocsr() / self._unit
        scaled.data *= scales[scaled.indices] * scales.repeat(np.diff(scaled.indptr))
        return scaled

    def _used_columns(self) -> Array:
        """Return a basis of the span, less columns too short to grow in a descent."""
        axes, lengths, _ = np.linalg.svd(self._factor, full_matrices=False)
        return np.asarray(axes[:, lengths > 1e-3 * lengths[0]])
