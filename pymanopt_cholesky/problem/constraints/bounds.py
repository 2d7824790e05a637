"""Fixed entries and bounds, as one interval for each entry."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...linalg.arrays import Array, Operator, inner
from .base import MET, UNCONSTRAINED, Entrywise, Pins, Projection
from .face import null_vectors


@dataclass(frozen=True)
class Bounds(Entrywise):
    """Symmetric ``(n, n)`` limits; infinite on the diagonal and where there is none."""

    lower: Array
    upper: Array

    def __bool__(self) -> bool:
        return self._is_limited

    @cached_property
    def _is_limited(self) -> bool:
        return bool(self.limited().any())

    def project(self, matrix: Array, weights: Array | float = 1.0) -> Array:
        return np.minimum(np.maximum(matrix, self.lower), self.upper)

    def projection(
        self, step: Array, matrix: Array, outer: Array, slopes: Array
    ) -> Projection:
        clipped = np.maximum(step, outer * self.lower - matrix)
        np.minimum(clipped, outer * self.upper - matrix, out=clipped)
        return Projection(clipped, (clipped == step) & (self.lower < self.upper))

    def greatest(self, direction: Array) -> float:
        lower, upper = self._finite()
        return inner(direction, np.where(direction > 0, upper, lower))

    def rearranged(self, function: Operator) -> Entrywise:
        return Bounds(function(self.lower), function(self.upper)) or UNCONSTRAINED

    def divided(self, divisor: float) -> "Bounds":
        return Bounds(self.lower / divisor, self.upper / divisor)

    def limited(self) -> Array:
        return np.isfinite(self.lower) | np.isfinite(self.upper)

    def fixed(self) -> Array:
        return self.lower >= self.upper

    def links(self) -> Array:
        return (self.lower > 0) | (self.upper < 0)

    def forced_signs(self) -> tuple[Array, Array]:
        return self.lower > -1 + 1e-12, self.upper < 1 - 1e-12

    def intervals(self) -> tuple[Array, Array]:
        return self.lower, self.upper

    def holding(self, marked: Array, matrix: Array) -> "Bounds":
        return Bounds(*(np.where(marked, matrix, end) for end in self.intervals()))

    def pins(self, matrix: Array, met: float = MET) -> Pins | None:
        # An active bound is met to the solver's tolerance, from either side.
        for reach in (met, 1e-15):
            pinned = self.project(matrix)
            for limit in (self.lower, self.upper):
                pinned = np.where(np.abs(pinned - limit) < reach, limit, pinned)
            if np.linalg.norm(pinned - matrix) <= 2 * met:
                active = (pinned == self.lower) | (pinned == self.upper)
                rows, columns = np.nonzero(np.triu(active))
                return rows, columns, pinned[rows, columns]
        return None

    @cached_property
    def face(self) -> Array | None:
        lower, upper = self._finite()
        return null_vectors(upper <= lower, lower)

    def _finite(self) -> tuple[Array, Array]:
        """Add the limits that every correlation matrix meets."""
        lower, upper = np.maximum(self.lower, -1.0), np.minimum(self.upper, 1.0)
        np.fill_diagonal(lower, 1.0)
        return lower, upper
