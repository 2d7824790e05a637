"""Coordinates in which one completion is the identity, however singular it is."""

import numpy as np
from scipy.linalg import lapack

from ...linalg.arrays import Array
from ...linalg.barrier import graded_root
from .interior_point import solve_program
from .maps import map_to_entries


class Frame:
    """Write ``X + shift I = R S R'``, so that ``S = I`` at a given completion.

    The *moves* are the changes of ``S`` that keep the known entries. They are described
    by the gaps or by the known entries, whichever are fewer.

    Args:
        matrix: The completion.
        known: Marks its known entries, with the diagonal.
        shift: What makes it definite.

    Attributes:
        root: ``R``.
        dual_root: The inverse of ``R'``.

    Raises:
        LinAlgError: If the shifted matrix is not definite.
    """

    def __init__(self, matrix: Array, known: Array, shift: float) -> None:
        self.matrix, self.known, self.shift = matrix, known, shift
        vectors, lower = graded_root(matrix, shift)
        self.root = vectors @ lower
        self.dual_root = vectors @ lapack.dtrtri(lower, lower=True)[0].T
        gaps, held = np.triu(~known), np.triu(known)
        self._by_gaps = gaps.sum() <= held.sum()
        self._map = (
            map_to_entries(gaps, self.dual_root)
            if self._by_gaps
            else map_to_entries(held, self.root)
        )

    def move(self, change: Array) -> Array:
        """Project a change of ``S`` on the moves."""
        part = self._map.project(change)
        return part if self._by_gaps else change - part

    def slope(self, cost: Array) -> Array:
        """Return the move that raises ``<cost, X>`` most."""
        return self.move(self.root.T @ cost @ self.root)

    def moved(self, move: Array) -> Array:
        """Return the completion at ``S = I + move``."""
        change = self.root @ move @ self.root.T
        return np.asarray(self.matrix + ~self.known * (change + change.T) / 2)

    def pulled_back(self, dual: Array) -> Array:
        """Return the ``Z`` with ``<Z, X + shift I> = <dual, S>``."""
        whole = self.dual_root @ dual @ self.dual_root.T
        return np.asarray((whole + whole.T) / 2)

    def minimise(self, slope: Array, accuracy: float) -> tuple[Array, Array]:
        """Return the semidefinite ``S`` of least ``<slope, S>``, and its dual."""
        identity, size = np.eye(len(slope)), float(np.linalg.norm(slope)) or 1.0
        order = -1 if self._by_gaps else 1
        cost, inside = (slope / size, identity)[::order]
        pair = solve_program(cost, self._map, self._map.apply(inside), accuracy / size)
        point, dual = pair[::order]
        return point, size * dual
