"""Fixed entries and bounds, as one interval for each entry."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.linalg

from ..arrays import Array, inner


class InfeasibleError(Exception):
    """No correlation matrix lies in the box, and that is proven.

    Attributes:
        cells: The entries that the proof rests on, the most important first.
    """

    def __init__(self, cells: list[tuple[int, int]]) -> None:
        super().__init__(cells)
        self.cells = cells


@dataclass(frozen=True)
class Box:
    """Symmetric ``(n, n)`` limits; infinite on the diagonal and where there is none."""

    lower: Array
    upper: Array

    def clip(self, matrix: Array) -> Array:
        """Return the nearest matrix within the limits."""
        clipped: Array = np.minimum(np.maximum(matrix, self.lower), self.upper)
        return clipped

    def excess(self, matrix: Array) -> Array:
        """Return by how much each entry misses its limits, with its sign."""
        excess: Array = matrix - self.clip(matrix)
        return excess

    def limited(self) -> Array:
        """Return the mask of the entries that have a limit."""
        mask: Array = np.isfinite(self.lower) | np.isfinite(self.upper)
        return mask

    def finite(self) -> "Box":
        """Add the limits that every correlation matrix meets."""
        lower, upper = np.maximum(self.lower, -1.0), np.minimum(self.upper, 1.0)
        np.fill_diagonal(lower, 1.0)
        return Box(lower, upper)

    def support(self, direction: Array) -> float:
        """Bound ``<direction, X>`` from above, for correlation matrices in the box."""
        box = self.finite()
        return inner(direction, np.where(direction > 0, box.upper, box.lower))

    @cached_property
    def face(self) -> Array | None:
        """Orthonormal columns ``N`` with ``X @ N = 0`` throughout the box, if any show.

        An entry held at 1 or -1, or a singular block of fixed entries, leaves no matrix
        in the box positive definite. The entries' own multipliers are then unbounded,
        and those of ``X @ N = 0`` stand in for them. One maximal block is examined for
        each variable.
        """
        box = self.finite()
        held = box.upper <= box.lower
        n = len(held)
        blocks = [
            list(pair) for pair in np.argwhere(np.triu(held & (abs(box.lower) == 1), 1))
        ]
        covered = np.eye(n, dtype=bool)
        for first in range(n):
            fresh = np.flatnonzero(held[first] & ~covered[first])
            if len(fresh):
                block, joinable = [first, fresh[0]], held[first] & held[fresh[0]]
                joinable[block] = False
                while joinable.any():
                    block.append(np.argmax(joinable))
                    joinable &= held[block[-1]]
                    joinable[block[-1]] = False
                covered[np.ix_(block, block)] = True
                blocks.append(block)
        projector = np.zeros((n, n))
        for block in blocks:
            cells = np.ix_(block, block)
            eigenvalues, vectors = np.linalg.eigh(box.lower[cells])
            null = vectors[:, np.abs(eigenvalues) < 1e-14 * len(block)]
            projector[cells] += null @ null.T
        return scipy.linalg.orth(projector, 1e-8) if projector.any() else None

    @classmethod
    def free(cls, n: int) -> "Box":
        """Return the box without limits."""
        return cls(np.broadcast_to(-np.inf, (n, n)), np.broadcast_to(np.inf, (n, n)))
