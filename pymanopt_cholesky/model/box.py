"""Fixed entries and bounds, as one interval for each entry."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.linalg

from ..arrays import Array, inner

# Limits count as met when the misses have this Frobenius norm, so that moving the
# entries onto their limits shifts no eigenvalue by more.
MET = 2e-11


class InfeasibleError(Exception):
    """No correlation matrix lies in the box, and that is proven.

    Attributes:
        cells: Rows and columns of the entries that the proof rests on, heaviest first.
    """

    def __init__(self, cells: Array) -> None:
        super().__init__(cells)
        self.cells = cells


@dataclass(frozen=True)
class Box:
    """Symmetric ``(n, n)`` limits; infinite on the diagonal and where there is none."""

    lower: Array
    upper: Array

    def clip(self, matrix: Array) -> Array:
        """Return the nearest matrix within the limits."""
        return np.minimum(np.maximum(matrix, self.lower), self.upper)

    def excess(self, matrix: Array) -> Array:
        """Return by how much each entry misses its limits, with its sign."""
        return matrix - self.clip(matrix)

    def limited(self) -> Array:
        """Return the mask of the entries that have a limit."""
        return np.isfinite(self.lower) | np.isfinite(self.upper)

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
        and those of ``X @ N = 0`` stand in for them.
        """
        box = self.finite()
        held, values = box.upper <= box.lower, box.lower
        pairs = np.argwhere(np.triu(held & (abs(values) == 1), 1))
        projector = np.zeros(held.shape)
        for block in [*pairs, *_cliques(held, held & (values != 0))]:
            cells = np.ix_(block, block)
            eigenvalues, vectors = np.linalg.eigh(values[cells])
            # A block that is valid only to the tolerance on limits is singular too.
            zero = (eigenvalues > -MET / 4) & (eigenvalues < 1e-14 * len(block))
            projector[cells] += vectors[:, zero] @ vectors[:, zero].T
        return scipy.linalg.orth(projector, 1e-8) if projector.any() else None


def _cliques(edges: Array, wanted: Array) -> Iterator[list[int]]:
    """Yield maximal cliques of a graph with loops, to cover the wanted edges.

    Each variable starts three at most: that covers blocks, but not a random graph.
    """
    wanted = wanted & ~np.eye(len(edges), dtype=bool)
    for first in np.repeat(np.flatnonzero(wanted.any(axis=1)), 3):
        clique, member = [], int(first)
        joinable, votes = edges[first] & wanted[first].any(), np.ones(len(edges), int)
        while joinable[member]:
            clique.append(member)
            joinable &= edges[member]
            joinable[member] = False
            votes += wanted[member]
            member = int(np.argmax(joinable * votes))
        if clique:
            wanted[np.ix_(clique, clique)] = False
            yield clique
